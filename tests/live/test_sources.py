import sys

import numpy as np
import pytest

from neuroselect.errors import InputError, MissingExtraError
from neuroselect.live.check import check_signal
from neuroselect.live.clock import SimulatedClock
from neuroselect.live.sources import make_source
from neuroselect.live.sources.base import Timeline
from tests.live.helpers import invoke


def listen(source, seconds, tick):
    chunks = []
    for _ in range(round(seconds / tick)):
        source.clock.sleep(tick)
        chunks.append(source.read().data)
    return np.hstack(chunks)


def subject(**settings):
    return make_source("simulated", settings={"seed": 1, **settings}, clock=SimulatedClock())


def test_a_seed_gives_one_signal_however_it_is_read():
    np.testing.assert_array_equal(listen(subject(), 2, 1 / 512), listen(subject(), 2, 1))


@pytest.mark.parametrize(
    ("label", "skill", "low", "high"), [("left", 1, 1.3, 2), ("right", 1, 0.5, 0.8), ("left", 0, 0.9, 1.1)]
)
def test_the_simulated_subject_weakens_the_opposite_side_as_far_as_its_skill_goes(label, skill, low, high):
    source = subject(skill=skill)
    source.cue(label)
    c3, c4 = listen(source, 60, 1)[2:4].std(axis=1)
    assert low < c3 / c4 < high


def test_channels_are_picked_by_name_or_number_and_renamed():
    source = make_source("simulated", channels=["c4", "1=Oz", "P7=Pz"], settings={"seed": 1}, clock=SimulatedClock())
    assert source.channels == ["C4", "Oz", "Pz"]
    np.testing.assert_array_equal(listen(source, 1, 1), listen(subject(), 1, 1)[[3, 0, 4]])


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("simulated", {"channels": ["Oz"]}, "no channel 'Oz'; it has Fp1"),
        ("simulated", {"channels": ["7=Oz"]}, "no channel '7'"),
        ("simulated", {"channels": ["1=A", "2=a"]}, "only once"),
        ("simulated", {"channels": ["1=A\nB"]}, "plain text"),
        ("simulated", {"settings": {"skil": 1}}, "no setting 'skil'"),
        ("simulated", {"settings": {"skill": "nan"}}, "from 0 to 1"),
        ("replay:x.edf", {}, "readers"),
        ("synthetic", {"clock": SimulatedClock()}, "faster than real time"),
    ],
)
def test_a_source_that_cannot_work_says_why(name, options, words):
    with pytest.raises(InputError, match=words):
        make_source(name, **options)


def test_samples_that_arrive_in_bursts_are_dated_back_and_only_a_real_break_is_a_gap():
    timeline = Timeline(100, jitter=0.25)
    times, gaps = timeline.place(np.repeat([0.49, 0.99, 3.49], 50), now=3.5)
    np.testing.assert_allclose(times, np.r_[0:100, 300:350] / 100, atol=1e-9)
    assert gaps == (100,)
    assert timeline.place(np.array([3.5]), now=3.5)[1] == ()
    assert timeline.place(np.array([5.0]), now=5.0)[1] == (0,)


@pytest.mark.parametrize(("stamp", "time"), [(1.7e9, 50), (50.8, 50), (3, 50), (49.7, 49.7)])
def test_only_stamps_from_another_clock_are_moved_onto_ours(stamp, time):
    assert Timeline(100, jitter=0.25).place(np.array([stamp]), now=50)[0] == pytest.approx([time])


def test_the_signal_check_names_each_fault():
    noise = np.random.default_rng(0).normal(0, 15, 750)
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(750) / 250)
    cases = [
        ("good", noise),
        ("good", noise + 40_000 + np.linspace(0, 900, 750)),
        ("flat", np.zeros(750)),
        ("flat", noise * 1e-6),
        ("railed", np.full(750, -187_500.0)),
        ("railed", np.clip(noise * 100, -1000, 1000)),
        ("noisy", noise * 30),
        ("mains hum", noise + hum),
        ("missing", np.where(noise > 30, np.nan, noise)),
    ]
    checks = check_signal(np.array([row for _, row in cases], np.float32), 250, list("abcdefghi"))
    assert [check.verdict for check in checks] == [verdict for verdict, _ in cases]


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("brainflow.board_shim", ["record", "ada", "--no-upload", "--source", "synthetic"]),
        ("pylsl", ["record", "ada", "--no-upload", "--source", "lsl"]),
        ("pygame", ["play"]),
    ],
)
def test_without_the_extra_a_command_says_how_to_install_it(module, arguments, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=r'pip install "\.\[live\]"'):
        invoke(*arguments)
