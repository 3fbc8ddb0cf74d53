"""What every operation of a model has in common.

Array shapes use the same names everywhere:

    signal       (n, channels, samples)
    covariance   (n, channels, channels)
    table        (n, features); class scores and probabilities are tables of shape (n, classes)
"""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Kind = Literal["signal", "covariance", "table"]

# Added before a logarithm or a division, so that a flat channel gives finite numbers.
TINY = 1e-20

OPS: dict[str, type["Op"]] = {}


class Op:
    """A pure function of each window: no row of the output depends on another row of the input.

    A subclass is a frozen dataclass. Its fields are JSON values (tuples for lists), NumPy arrays, or
    the bytes of an ONNX graph; one that holds arrays or bytes sets `eq=False`. Its `name` and fields
    are written to model files, so neither they nor their meaning may ever change.
    """

    name: ClassVar[str]
    takes: ClassVar[Kind] = "signal"
    gives: ClassVar[Kind] = "table"

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            OPS[cls.name] = cls

    def __call__(self, x: Array, sfreq: float) -> Array:
        """Apply to a batch whose signal is, or was, sampled at `sfreq`. Never changes `x`."""
        raise NotImplementedError

    def rate(self, sfreq: float) -> float:
        """The sampling rate of the output."""
        return sfreq
