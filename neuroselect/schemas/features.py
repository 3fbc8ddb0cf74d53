"""What a feature job is asked."""

from pydantic import ConfigDict, Field

from neuroselect.schemas.recipes import Features, FeatureStep, Step
from neuroselect.schemas.search import TrialRequest


class FeatureRequest(TrialRequest):
    """A table with a row for each window, made of the same steps as a recipe. `{}` gives band powers."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {},
                {
                    "steps": [{"step": "butterworth", "low": 8, "high": 30}],
                    "features": [{"step": "wavelet_energy", "levels": 4}, {"step": "hjorth"}],
                },
            ]
        }
    )

    steps: list[Step] = Field([], max_length=16)
    """From signal to signal, in order."""
    features: Features = [FeatureStep(step="band_power")]
    """These all read the signal, and stand side by side.

    A step that learns, such as `csp`, is fitted on all rows: its columns are for looking at, and a score
    cross-validated on them would be too high.
    """
