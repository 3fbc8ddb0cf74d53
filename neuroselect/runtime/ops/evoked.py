"""Responses that are locked to an event."""

from dataclasses import dataclass

import numpy as np

from .base import Array, Op


@dataclass(frozen=True, eq=False)
class Limit(Op):
    """Divides each channel by its `scale` (channels,) and clips at `limit`, so that a blink counts for little."""

    name = "limit"
    gives = "signal"
    scale: Array
    limit: float

    def __call__(self, x: Array, sfreq: float) -> Array:
        return np.asarray(np.clip(x / self.scale[:, None], -self.limit, self.limit))


@dataclass(frozen=True, eq=False)
class Waves(Op):
    """Sets fixed `waves` (count, samples) above the channels, whose covariance then says how much of each they hold."""

    name = "waves"
    gives = "signal"
    waves: Array

    def __call__(self, x: Array, sfreq: float) -> Array:
        return np.concatenate([np.broadcast_to(self.waves, (len(x), *self.waves.shape)), x], axis=1)
