"""Operations on each feature, or each channel, by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .base import Array, Op
from .feature import within


@dataclass(frozen=True, eq=False)
class Scale(Op):
    """`(x - centre) * gain`, with both (features,)."""

    name = "scale"
    takes = "table"
    centre: Array
    gain: Array

    def __call__(self, x: Array, sfreq: float) -> Array:
        return (x - self.centre) * self.gain


@dataclass(frozen=True, eq=False)
class ChannelScale(Op):
    """`(x - centre) * gain`, with both (channels,)."""

    name = "channel_scale"
    gives = "signal"
    centre: Array
    gain: Array

    def __call__(self, x: Array, sfreq: float) -> Array:
        return (x - self.centre[:, None]) * self.gain[:, None]


@dataclass(frozen=True, eq=False)
class Select(Op):
    """Keeps the features at these positions."""

    name = "select"
    takes = "table"
    kept: NDArray[np.int64]

    def __call__(self, x: Array, sfreq: float) -> Array:
        return x[:, self.kept]


@dataclass(frozen=True)
class Log(Op):
    """The natural logarithm of `floor` plus each feature's size."""

    name = "log"
    takes = "table"
    floor: float = 1e-12

    def __post_init__(self) -> None:
        within("floor", self.floor, 1e-30, 1e6)

    def __call__(self, x: Array, sfreq: float) -> Array:
        return np.log(np.abs(x) + self.floor)


@dataclass(frozen=True)
class Relu(Op):
    """Sets negative features to 0."""

    name = "relu"
    takes = "table"

    def __call__(self, x: Array, sfreq: float) -> Array:
        return np.maximum(x, 0.0)
