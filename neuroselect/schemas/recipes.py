"""A recipe: a pipeline written as data. Which steps and classifiers exist is checked where they are known."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, JsonValue

from neuroselect.schemas.base import Reply, Request

Title = Annotated[str, Field(min_length=1, max_length=80, pattern=r"^[^\x00-\x1f\x7f]+$")]
Seconds = Annotated[float, Field(ge=0, le=3600)]


class Step(Request):
    """A step's name, and beside it the step's settings."""

    model_config = ConfigDict(
        extra="allow", json_schema_extra={"examples": [{"step": "butterworth", "low": 8, "high": 30}]}
    )
    __pydantic_extra__: dict[str, JsonValue] = Field(init=False)

    step: Title


class SignalStep(Step):
    optional: bool = False
    """The recipe is tried with this step and without it."""


class FeatureStep(Step):
    then: list[Step] = Field([], max_length=8)
    """Steps that follow this one, where it does not give features itself."""


Features = Annotated[list[FeatureStep], Field(min_length=1, max_length=32)]


class ClassifierChoice(Request):
    id: Title
    settings: dict[str, JsonValue] = Field({}, max_length=32)
    """Changes to the classifier's defaults."""
    grid: dict[str, Annotated[list[JsonValue], Field(min_length=1, max_length=32)]] | None = Field(None, max_length=32)
    """The values that tuning tries, in place of the classifier's own. `{}` means no tuning."""
    optional: bool = False
    """The recipe runs without this classifier where its library is not installed."""


class RecipeDefaults(Request):
    """Fields of a search request. The request's own take precedence."""

    paradigm: Literal["motor_imagery", "erp", "mental_state"] | None = None
    tmin: float | None = Field(None, ge=-3600, le=3600)
    tmax: float | None = Field(None, ge=-3600, le=3600)
    trim: tuple[Seconds, Seconds] | None = None
    """Seconds to drop from the start and the end of each trial, unless `tmin` or `tmax` is given."""
    window: float | None = Field(None, gt=0, le=3600)
    step: float | None = Field(None, gt=0, le=3600)
    reject: bool | None = None
    smoothing: int | None = Field(None, ge=1, le=1000)
    smoother: Literal["mean", "vote"] | None = None


class Recipe(Request):
    """Each set of features is tried with each classifier. Neural networks take the signal, after `steps`."""

    name: Title = "custom"
    description: str = Field("", max_length=2000)
    defaults: RecipeDefaults = RecipeDefaults()
    steps: list[SignalStep] = Field([], max_length=16)
    """From signal to signal, in order."""
    features: dict[Title, Features] = Field({}, max_length=16)
    """Named sets of features to compare. The entries of a set all read the signal, and stand side by side."""
    selection: list[Step] = Field([], max_length=8)
    """From features to features, in order."""
    classifiers: list[ClassifierChoice] = Field(min_length=1, max_length=32)
    tune: int = Field(0, ge=0, le=16)
    """How many of the leaders are tuned."""
    tuning: Literal["grid", "random"] = "random"
    iterations: int = Field(10, ge=1, le=256)
    """How many settings random tuning tries."""
    ensemble: Literal["none", "blend", "stack"] = "none"
    """`none` delivers the best candidate; with `stack`, stacking and bagging compete with the blend."""
    folds: int = Field(5, ge=2, le=20)
    repeats: int = Field(1, ge=1, le=20)
    commands: dict[Title, Title | int] = Field({}, max_length=256)
    """What a game gets for each class, by the class's name or its event label."""

    def commands_for(self, classes: Mapping[str, str]) -> dict[str, str | int]:
        """Class name to command, for a map of event labels to class names. Empty unless every class has a command."""
        for keys in ({name: name for name in classes.values()}, classes):
            if all(key in self.commands for key in keys):
                return {name: self.commands[key] for key, name in keys.items()}
        return {}


def _parsed(value: Any) -> Any:
    """Keeps the union from adding "should be a string" to the faults of a recipe."""
    return value if value is None or isinstance(value, str) else Recipe.model_validate(value)


NameOrRecipe = Annotated[Title | Recipe | None, BeforeValidator(_parsed)]


class StepInfo(Reply):
    name: str = Field(examples=["band_power"])
    description: str
    takes: str = Field(examples=["signal"])
    """`signal`, `covariance` or `table`."""
    gives: str = Field(examples=["table"])
    learns: bool
    """Fitted on training windows, inside each fold."""
    settings: dict[str, JsonValue]
    """Each setting's default."""
    required: list[str]
    """The settings that have no default."""


class ClassifierInfo(Reply):
    id: str = Field(examples=["rf"])
    title: str = Field(examples=["random forest"])
    takes: str = Field(examples=["table"])
    installed: bool
    settings: dict[str, JsonValue]
    """Each setting's default."""
    grid: dict[str, list[JsonValue]]
