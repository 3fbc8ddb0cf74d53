"""Labels from wherever they are kept, and their place in time."""

import json

import numpy as np
import pytest

from neuroselect.errors import InputError
from tests.readers import writers
from tests.readers.writers import DATA, EVENTS, NAMES, ROWS, SFREQ, START, TIMES, codes, events_of, lines, load, save

SECONDS = np.array([sample / SFREQ for sample, _ in EVENTS])
KEPT = np.r_[0:300, 450:1500]
"""The rows that are left when 0.6 s is lost."""
SHIFTED = [(250, "1"), (360, "2"), (627, "1"), (1050, "2")]


def signal(folder, keep=ROWS, times=START + TIMES):
    rows = np.array(lines(times, *DATA))[keep]
    return save(folder / "take.csv", [",".join(["timestamp", *NAMES]), *rows])


def cues(folder, heading, onsets):
    return save(folder / "cues.csv", [f"{heading},label", *lines(onsets, [label for _, label in EVENTS])])


@pytest.mark.parametrize(
    ("heading", "onsets"),
    [
        ("onset", SECONDS),
        ("Time (ms)", SECONDS * 1000),
        ("timestamp", START + SECONDS),
        ("timestamp", (START + SECONDS) * 1000),
        ("time", writers.clock("%H:%M:%S.%f", SECONDS)),
        ("time", writers.clock("%d.%m.%Y %H:%M:%S.%f", SECONDS + 3600)),  # in another time zone
    ],
)
def test_an_events_table_is_not_shifted_by_a_gap(heading, onsets, tmp_path):
    recording = load(signal(tmp_path, KEPT), cues(tmp_path, heading, onsets))
    assert events_of(recording) == SHIFTED
    assert [(gap.sample, round(gap.seconds, 3)) for gap in recording.header.gaps] == [(300, 0.6)]
    assert "gap" in codes(recording)


def test_events_in_samples(tmp_path):
    assert events_of(load(signal(tmp_path), cues(tmp_path, "sample", [sample for sample, _ in EVENTS]))) == EVENTS


def test_events_as_a_json_list(tmp_path):
    listing = json.dumps([{"onset": sample / SFREQ, "label": label} for sample, label in EVENTS])
    assert events_of(load(signal(tmp_path), save(tmp_path / "cues.json", [listing]))) == EVENTS


def test_the_rate_shows_through_coarse_or_shaky_timestamps(tmp_path):
    assert load(signal(tmp_path, times=np.floor(START + TIMES))).header.sfreq == SFREQ
    shaky = START + TIMES + np.random.default_rng(0).normal(0, 0.001, len(TIMES)) + 0.15 * (ROWS >= 700)
    header = load(signal(tmp_path, times=shaky)).header
    assert (header.sfreq, [gap.sample for gap in header.gaps]) == (SFREQ, [700])


def test_onsets_that_may_be_samples_or_milliseconds_are_asked_about(tmp_path):
    paths = signal(tmp_path), cues(tmp_path, "onset", [100, 200, 300, 400])
    with pytest.raises(InputError, match="samples or milliseconds") as refusal:
        load(*paths)
    assert refusal.value.needs == ("event_unit",)
    assert events_of(load(*paths, event_unit="milliseconds"))[0] == (25, "1")


def test_events_find_their_sample_when_timestamps_come_in_bursts(tmp_path):
    arrivals = START + (ROWS // 100 * 100 + 99) / SFREQ
    recording = load(signal(tmp_path, times=arrivals), cues(tmp_path, "timestamp", START + SECONDS))
    assert (recording.header.sfreq, events_of(recording), recording.header.gaps) == (SFREQ, EVENTS, [])


def test_brief_losses_shift_no_event(tmp_path):
    keep = np.delete(ROWS, [100, 101, 600, 900])
    rows = np.array(lines(ROWS % 256, *DATA))[keep]
    path = save(tmp_path / "take.csv", [",".join(["counter", *NAMES]), *rows])
    recording = load(path, cues(tmp_path, "onset", SECONDS), sfreq=SFREQ)
    assert [keep[sample] for sample, _ in events_of(recording)] == [sample for sample, _ in EVENTS]
    assert (codes(recording), recording.header.gaps) == ({"lost_samples"}, [])


def test_a_gap_in_xdf_shifts_no_marker(tmp_path):
    recording = load(*writers.xdf(tmp_path, KEPT))
    assert (events_of(recording), [gap.sample for gap in recording.header.gaps]) == (SHIFTED, [300])


def test_a_gap_in_edf_shifts_no_annotation(tmp_path):
    (path,) = writers.edf(tmp_path, labels=[(250, "before"), (1200, "after")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in ((b"+5\x14\x14", b"+9\x14\x14"), (b"+4\x14\x14", b"+8\x14\x14"), (b"+4.8\x14", b"+8.8\x14")):
        content = content.replace(old, new)
    path.write_bytes(content)
    recording = load(path)
    assert events_of(recording) == [(250, "before"), (1200, "after")]
    assert [(gap.sample, gap.seconds) for gap in recording.header.gaps] == [(1000, 4)]


@pytest.mark.parametrize("states", [["rest", "left", "rest"], ["0", "1", "0"]])
def test_a_label_on_every_row_gives_an_event_for_each_stretch(states, tmp_path):
    path = save(tmp_path / "take.csv", ["time,C3,label", *lines(TIMES, DATA[0], np.repeat(states, 500))])
    events = load(path).header.events
    assert [(e.onset, e.label, e.duration) for e in events] == [(2 * k, state, 2) for k, state in enumerate(states)]


def test_numbered_trials_of_one_class_stay_apart(tmp_path):
    rows = lines(TIMES, DATA[0], np.repeat(["a", "a", "b"], 500), ROWS // 500)
    assert events_of(load(save(tmp_path / "t.csv", ["time,C3,label,trial", *rows]))) == [
        (0, "a"),
        (500, "a"),
        (1000, "b"),
    ]


def test_one_label_on_all_rows_labels_the_recording(tmp_path):
    header = load(save(tmp_path / "take.csv", ["time,C3,state", *lines(TIMES, DATA[0], "calm")])).header
    assert (header.label, header.events) == ("calm", [])


def test_the_choice_between_label_columns_is_told_and_can_be_changed(tmp_path):
    rows = lines(TIMES, DATA[0], writers.MARKERS, np.repeat(["a", "b"], 750))
    path = save(tmp_path / "take.csv", ["time,C3,marker,label", *rows])
    assert "labels_guessed" in codes(load(path))
    assert events_of(load(path, label_column="Marker")) == EVENTS


def test_spellings_of_one_word_are_one_class(tmp_path):
    paths = writers.edf(tmp_path, labels=[(10, "left"), (300, "LEFT"), (600, "left"), (900, "a"), (1200, "A")])
    assert [label for _, label in events_of(load(*paths))] == ["left", "left", "left", "a", "A"]


def test_options_replace_and_rename_events(tmp_path):
    paths = writers.edf(tmp_path)
    assert load(*paths, events=[]).header.events == []
    assert events_of(load(*paths, events=[{"onset": 2, "label": "x"}])) == [(500, "x")]
    assert [label for _, label in events_of(load(*paths, label_map={"1": "fists"}))] == ["fists", "2", "fists", "2"]
    with pytest.raises(InputError, match="T1, but the labels are: 1, 2"):
        load(*paths, label_map={"T1": "fists"})
    with pytest.raises(InputError, match="outside the recording"):
        load(*paths, events=[{"onset": 1200, "label": "x"}])


def test_a_corrected_rate_leaves_events_on_their_samples(tmp_path):
    recording = load(*writers.edf(tmp_path), sfreq=500)
    assert (recording.header.sfreq, events_of(recording)) == (500, EVENTS)


def test_bids_sidecars_overrule_the_recording(tmp_path):
    (path,) = writers.edf(tmp_path)
    kinds = [f"{name}\t{'EOG' if name == 'Fz' else 'EEG'}\tuV\t{'bad' if name == 'Oz' else 'n/a'}" for name in NAMES]
    events = ["\ufeffonset\tduration\ttrial_type\tvalue", "1.5\tn/a\tcue\tleft", "3\t0.5\tcue\tright"]
    recording = load(
        path.rename(tmp_path / "sub-01_task-move_eeg.edf"),
        save(tmp_path / "sub-01_task-move_channels.tsv", ["name\ttype\tunits\tstatus", *kinds]),
        save(tmp_path / "sub-01_task-move_events.tsv", events),
        save(tmp_path / "sub-01_task-other_events.tsv", [events[0], "2\t0\tcue\twrong"]),
        save(tmp_path / "sub-01_task-move_eeg.json", ['{"SamplingFrequency": 256}']),
    )
    assert (recording.header.channels, recording.header.bad_channels) == (NAMES[1:], ["Oz"])
    assert events_of(recording) == [(375, "left"), (750, "right")]
    assert codes(recording) == {"events_replaced", "sidecar_conflict", "marked_bad"}
