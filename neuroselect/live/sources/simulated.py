"""A simulated subject, for trying things out without a headset. Its scores say nothing about real EEG."""

import zlib
from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from neuroselect.live.clock import Clock
from neuroselect.live.sources.base import Chunk, Source, check_settings, number

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8")
# How strongly each rhythm shows at each channel, in microvolts: left and right motor cortex, then three others.
RHYTHMS = np.array(
    [
        [2, 1, 14, 3, 4, 1],
        [1, 2, 3, 14, 1, 4],
        [8, 8, 2, 2, 0, 0],
        [0, 0, 2, 1, 10, 3],
        [0, 0, 1, 2, 3, 10],
    ]
).T
BACKGROUND_UV = 9.0
REACTION_S = 0.25
SUPPRESSION = 0.7  # of a rhythm's amplitude, at full skill


class SimulatedSubject(Source):
    """Imagining a hand weakens the rhythm over the opposite motor cortex. With `skill=0`, nothing changes."""

    simulated = True

    def __init__(self, settings: Mapping[str, str], clock: Clock) -> None:
        check_settings("The simulated subject", settings, ("skill", "seed", "sfreq"))
        super().__init__("a simulated subject", CHANNELS, number(settings, "sfreq", 250, 100, 4000), clock)
        self._skill = number(settings, "skill", 1, 0, 1)
        seed = int(number(settings, "seed", 0, 0, 2**31)) if "seed" in settings else None
        self._random = np.random.default_rng(seed)
        self._rhythms = _Filter(signal.butter(2, (9, 16), "bandpass", fs=self.sfreq), RHYTHMS.shape[1])
        self._background = _Filter(signal.butter(1, 4, fs=self.sfreq), len(CHANNELS))
        self._start = clock.now()
        self._sent = 0
        self._label: str | None = None
        self._gains = self._gains_for(None)
        self._changes: deque[tuple[float, NDArray[np.float64]]] = deque()

    def cue(self, label: str | None) -> None:
        if label != self._label:
            self._label = label
            self._changes.append((self.now() + REACTION_S, self._gains_for(label)))

    def _pull(self) -> Chunk:
        start, self._sent = self._sent, int((self.now() - self._start) * self.sfreq)
        times = self._start + np.arange(start, self._sent) / self.sfreq
        if not len(times):
            return Chunk(np.empty((len(CHANNELS), 0), np.float32), times)
        gains = np.repeat(self._gains[:, None], len(times), axis=1)
        while self._changes and self._changes[0][0] <= times[-1]:
            when, self._gains = self._changes.popleft()
            gains[:, times >= when] = self._gains[:, None]
        # Drawn sample by sample, so that a seed gives one signal however it is read.
        noise = self._random.standard_normal((len(times), len(gains) + len(CHANNELS))).T
        rhythms, background = self._rhythms(noise[: len(gains)]), self._background(noise[len(gains) :])
        return Chunk((RHYTHMS @ (rhythms * gains) + BACKGROUND_UV * background).astype(np.float32), times)

    def _gains_for(self, label: str | None) -> NDArray[np.float64]:
        weakened = np.zeros(RHYTHMS.shape[1])
        if label in ("left", "right"):
            weakened[int(label == "left")] = 1
        elif label not in (None, "middle", "rest"):
            # Any other class has a pattern of its own, which is the same in every run.
            weakened = np.random.default_rng(zlib.crc32(str(label).encode())).uniform(-1, 1, len(weakened))
        return 1 - SUPPRESSION * self._skill * weakened


class _Filter:
    """Colours white noise chunk by chunk, and keeps its variance at 1."""

    def __init__(self, design: tuple[NDArray[np.float64], NDArray[np.float64]], rows: int) -> None:
        b, self._a = design
        self._b = b / np.linalg.norm(signal.lfilter(b, self._a, signal.unit_impulse(8192)))
        self._state = np.zeros((rows, len(self._a) - 1))

    def __call__(self, noise: NDArray[np.float64]) -> NDArray[np.float64]:
        coloured, self._state = signal.lfilter(self._b, self._a, noise, zi=self._state)
        return np.asarray(coloured)
