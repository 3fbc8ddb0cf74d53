"""Simulated EEG, for trying things out. A score on it says nothing about accuracy on real people."""

import os
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from neuroselect.errors import InputError
from neuroselect.schemas.recordings import Event

Array = NDArray[np.float64]
Place = tuple[float, float]  # on the scalp from above: to the right and to the front, each from -1 to 1

MONTAGE = ("C3", "C4", "Cz", "Pz", "O1", "O2", "Fp1", "Fp2", "F3", "F4", "P3", "P4", "Fz", "Oz", "T7", "T8")
ROWS = {"fp": 0.95, "af": 0.75, "f": 0.5, "fc": 0.25, "ft": 0.25, "c": 0.0, "t": 0.0}
ROWS |= {"cp": -0.25, "tp": -0.25, "p": -0.5, "po": -0.75, "o": -0.95}
# Imagined movement damps the rhythm of the opposite hemisphere.
MOTOR: dict[str, Place] = {"left": (0.5, 0.0), "right": (-0.5, 0.0), "feet": (0.0, 0.1), "tongue": (-0.9, 0.2)}
IDLE = ("rest", "middle", "neutral")


@dataclass(frozen=True)
class Protocol:
    """A paradigm's default classes and number of trials, and the seconds of a trial and of the pause after it."""

    classes: tuple[str, ...]
    trials: int
    duration: float
    pause: float


PROTOCOLS = {
    "motor_imagery": Protocol(("left", "right"), 20, 4.0, 1.5),
    "ssvep": Protocol(("13Hz", "17Hz", "21Hz"), 10, 4.0, 1.5),
    "erp": Protocol(("other", "target"), 40, 0.2, 0.6),
    "mental_state": Protocol(("relaxed", "focused"), 5, 30.0, 0.0),
}


@dataclass(frozen=True, eq=False)
class Simulated:
    """`data` is (channels, samples), in microvolts."""

    data: NDArray[np.float32]
    sfreq: float
    channels: list[str]
    events: list[Event]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes a FIF file that says that it is simulated."""
        import mne

        info = mne.create_info(self.channels, self.sfreq, "eeg")
        info["description"] = "simulated by neuroselect: not a recording of a person"
        raw = mne.io.RawArray(self.data.astype(np.float64) * 1e-6, info, verbose="error")
        columns = ([getattr(event, name) for event in self.events] for name in ("onset", "duration", "label"))
        raw.set_annotations(mne.Annotations(*columns), verbose="error")
        raw.save(path, overwrite=True, verbose="error")
        return Path(path)


def simulate(
    paradigm: str = "motor_imagery",
    *,
    classes: Sequence[str] | None = None,
    trials: int | Sequence[int] | None = None,
    channels: int | Sequence[str] = 8,
    sfreq: float = 128.0,
    skill: float = 0.8,
    seed: int = 0,
    subject: int | str = 0,
) -> Simulated:
    """One run of cued trials in shuffled order.

    `trials` counts those of each class. `skill` goes from 0 (the signal holds nothing about the class) to 1
    (nearly every trial can be told). `subject` fixes the head, and `seed` the run. An SSVEP class flickers at
    the number in its name, and the last ERP class is the target.
    """
    if paradigm not in PROTOCOLS:
        raise InputError(f"Cannot simulate {paradigm!r}. Choose from {', '.join(PROTOCOLS)}.")
    if not 0 <= skill <= 1:
        raise InputError(f"The skill is from 0 to 1, not {skill:g}.")
    protocol = PROTOCOLS[paradigm]
    names = list(classes or protocol.classes)
    if trials is None and paradigm == "erp":
        trials = [4 * protocol.trials] * (len(names) - 1) + [protocol.trials]
    identity = zlib.crc32(str(subject).encode())
    rng = np.random.default_rng([identity, seed, 1])

    order = rng.permutation(np.repeat(np.arange(len(names)), protocol.trials if trials is None else trials))
    length = round(protocol.duration * sfreq)
    periods = length + np.round(protocol.pause * sfreq * rng.uniform(0.8, 1.2, len(order))).astype(int)
    starts = round(2 * sfreq) + np.cumsum(periods) - periods
    cued = np.full(int(periods.sum()) + round(4 * sfreq), -1)
    for start, index in zip(starts, order, strict=True):
        cued[start : start + length] = index

    run = _Run(_channel_names(channels), sfreq, cued, np.random.default_rng([identity, 0]), rng)
    data = run.background()
    if paradigm == "motor_imagery":
        data += _imagery(run, names, skill)
    elif paradigm == "ssvep":
        data += _flicker(run, names, skill)
    elif paradigm == "erp":
        data += _evoked(run, starts, order / max(1, len(names) - 1), skill)
    else:
        data += _states(run, len(names), skill)
    events = [
        Event(onset=start / sfreq, label=names[index], duration=length / sfreq)
        for start, index in zip(starts, order, strict=True)
    ]
    return Simulated(data.astype(np.float32), float(sfreq), run.channels, events)


def _channel_names(channels: int | Sequence[str]) -> list[str]:
    if isinstance(channels, int):
        return [*MONTAGE[:channels], *(f"E{number + 1}" for number in range(len(MONTAGE), channels))]
    return list(channels)


class _Run:
    """A head and a stretch of time. `cued` holds each sample's class, and -1 between trials."""

    def __init__(
        self, channels: list[str], sfreq: float, cued: NDArray, head: np.random.Generator, rng: np.random.Generator
    ) -> None:
        self.channels, self.sfreq, self.cued, self.head, self.rng = channels, sfreq, cued, head, rng
        self.places = np.array([self._place(name) for name in channels])
        self.alpha = head.uniform(9.5, 11.5)
        self._length = fft.next_fast_len(len(cued), real=True)
        self.freqs = fft.rfftfreq(self._length, 1 / sfreq)

    def _place(self, name: str) -> Place:
        match = re.fullmatch(r"([a-z]+?)(z|\d+)", name.lower())
        if match is None or match[1] not in ROWS:
            return self.head.uniform(-0.9, 0.9), self.head.uniform(-0.9, 0.9)
        number = 0 if match[2] == "z" else int(match[2])
        return (-1) ** number * 0.25 * ((number + 1) // 2), ROWS[match[1]]

    def spread(self, place: Place) -> Array:
        """(channels, 1): how a source near this place shows at each channel. The nearest sees all of it."""
        distance = np.sum((self.places - place - self.head.normal(0, 0.06, 2)) ** 2, axis=1)
        return np.exp((distance.min() - distance) / 0.3)[:, None]

    def noise(self, spectrum: Array, rows: int = 1) -> Array:
        """(rows, samples) of unit variance, with this amplitude at each of `freqs`."""
        phases = self.rng.standard_normal((rows, 2 * len(self.freqs))).view(np.complex128)
        x = fft.irfft(phases * spectrum, self._length)[:, : len(self.cued)]
        return x / x.std(axis=1, keepdims=True)

    def rhythm(self, frequency: float, width: float) -> Array:
        """(1, samples): an oscillation that waxes and wanes over seconds."""
        waves = self.noise(np.exp(-0.5 * ((self.freqs - frequency) / width) ** 2) + 1e-6)
        return waves * np.exp(0.15 * self.noise(np.exp(-self.freqs / 0.1)))

    def background(self) -> Array:
        """Activity whose power falls as 1/f, partly shared by neighbours, with alpha at the back of the head."""
        pink = 1 / np.sqrt(np.maximum(self.freqs, 0.5))
        mixing = np.hstack([self.spread((x, y)) for x, y in self.head.uniform(-1, 1, (6, 2))])
        data = 6 * mixing @ self.noise(pink, 6) + 6 * self.noise(pink, len(self.channels))
        data += 5 * self.spread((0.0, -0.9)) * self.rhythm(self.alpha - 0.5, 1.0)
        return data + self.rng.normal(0, 30, (len(self.channels), 1))


def _imagery(run: _Run, classes: list[str], skill: float) -> Array:
    spare = [place for name, place in MOTOR.items() if name not in classes]
    data = np.zeros((len(run.channels), len(run.cued)))
    for index, name in enumerate(classes):
        if name in IDLE:
            continue
        place = MOTOR.get(name) or (spare.pop(0) if spare else (run.head.uniform(-1, 1), run.head.uniform(-1, 1)))
        source = 9 * run.rhythm(run.alpha, 1.2) + 4 * run.rhythm(2 * run.alpha, 2.5)
        data += run.spread(place) * (source * np.where(run.cued == index, 1 - 0.6 * skill, 1.0))
    return data


def _flicker(run: _Run, classes: list[str], skill: float) -> Array:
    source = np.zeros(len(run.cued))
    for index, name in enumerate(classes):
        if name in IDLE:
            continue
        number = re.search(r"\d+(\.\d+)?", name)
        frequency = float(number[0]) if number and float(number[0]) >= 5 else 13.0 + 4 * index
        phase = 2 * np.pi * frequency * np.arange(len(source)) / run.sfreq
        harmonic = 0.4 * np.sin(2 * phase) if 4 * frequency < run.sfreq else 0.0
        source += (run.cued == index) * (np.sin(phase) + harmonic)
    return 4 * skill * run.spread((0.0, -0.95)) * source


def _evoked(run: _Run, starts: NDArray, attention: Array, skill: float) -> Array:
    times = np.arange(round(0.7 * run.sfreq)) / run.sfreq
    visual, p300 = np.zeros((2, len(run.cued)))
    for start, weight in zip(starts, attention, strict=True):
        latency = run.rng.normal(0.35, 0.02)
        visual[start : start + len(times)] -= 4 * np.exp(-0.5 * ((times - 0.15) / 0.03) ** 2)
        p300[start : start + len(times)] += 25 * skill * weight * np.exp(-0.5 * ((times - latency) / 0.06) ** 2)
    return run.spread((0.0, -0.9)) * visual + run.spread((0.0, -0.4)) * p300


def _states(run: _Run, classes: int, skill: float) -> Array:
    effort = skill * np.where(run.cued < 0, 0.5, run.cued / max(1, classes - 1))
    alpha = 10 * (1 - 0.6 * effort) * run.rhythm(run.alpha, 1.2)
    beta = 3 * (1 + 0.8 * effort) * run.rhythm(20.0, 4.0)
    return run.spread((0.0, -0.6)) * alpha + run.spread((0.0, 0.5)) * beta
