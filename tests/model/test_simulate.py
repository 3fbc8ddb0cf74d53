import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from neuroselect.errors import InputError
from neuroselect.simulate import simulate


def features(run, paradigm):
    length = 96 if paradigm == "erp" else 384
    x = np.stack([run.data[:, round(event.onset * 128) :][:, :length] for event in run.events])
    if paradigm == "erp":
        return (x - x.mean(axis=-1, keepdims=True)).reshape(len(x), -1, 8).mean(axis=-1)
    power = signal.welch(x, 128, nperseg=128)[1]
    return (
        np.log([power[..., low:high].sum(axis=-1) for low, high in ((8, 13), (13, 14), (17, 18), (18, 26))])
        .transpose(1, 0, 2)
        .reshape(len(x), -1)
    )


@pytest.mark.parametrize("paradigm", ["motor_imagery", "ssvep", "erp", "mental_state"])
@pytest.mark.parametrize(("skill", "low", "high"), [(0, -0.17, 0.17), (1, 0.9, 1)])
def test_skill_spans_chance_to_nearly_perfect_on_a_new_run(paradigm, skill, low, high):
    runs = [
        simulate(paradigm, trials=100 if paradigm == "erp" else 50, channels=6, skill=skill, seed=seed)
        for seed in (0, 1)
    ]
    (x, y), (new_x, new_y) = ((features(run, paradigm), [event.label for event in run.events]) for run in runs)
    accuracy = LinearDiscriminantAnalysis("lsqr", "auto").fit(x, y).score(new_x, new_y)
    assert low <= accuracy - (0 if skill else 1 / len(set(y))) <= high


def test_the_seed_and_the_subject_fix_the_signal():
    same, again, *others = (
        simulate(trials=1, **each).data[:, :500] for each in ({}, {}, {"seed": 1}, {"subject": "b"})
    )
    assert np.array_equal(same, again)
    assert not any(np.allclose(same, other) for other in others)


def test_the_saved_file_says_that_it_is_simulated(tmp_path):
    run = simulate(trials=2)
    raw = mne.io.read_raw_fif(run.save(tmp_path / "run_raw.fif"), verbose="error")
    assert raw.info["description"].startswith("simulated")
    assert list(raw.annotations.description) == [event.label for event in run.events]
    np.testing.assert_allclose(raw.get_data() * 1e6, run.data, atol=1e-3)


def test_an_unknown_paradigm_is_refused():
    with pytest.raises(InputError, match="Choose from motor_imagery"):
        simulate("sleep")
