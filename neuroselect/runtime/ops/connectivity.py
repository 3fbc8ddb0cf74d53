"""Features of pairs of channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import signal

from .base import TINY, Array
from .feature import Feature, centred


@dataclass(frozen=True)
class PhaseLocking(Feature):
    """How steady the phase difference of each pair of channels is over time, from 0 to 1 (Lachaux et al. 1999).

    Filter to the band of interest first. A single channel gives no features.
    """

    name = "phase_locking"

    def measure(self, x: Array, sfreq: float) -> Array:
        phases = signal.hilbert(centred(x), axis=-1)
        phases /= np.abs(phases) + TINY
        first, second = np.triu_indices(x.shape[1], 1)
        return np.asarray(np.abs((phases @ phases.conj().transpose(0, 2, 1))[:, first, second]) / x.shape[-1])

    def columns(self, channels: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"{first} to {second} phase locking" for first, second in combinations(channels, 2)]
