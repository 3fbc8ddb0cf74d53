"""What the feature families have in common."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from .base import TINY, Array, Op


class Feature(Op):
    """A few numbers for each channel. The table lists them channel after channel."""

    def measure(self, x: Array, sfreq: float) -> Array:
        """(n, channels, samples) -> (n, channels, parts)."""
        raise NotImplementedError

    def parts(self, samples: int, sfreq: float) -> Sequence[str]:
        """What each of a channel's numbers is called."""
        return [self.name]

    def columns(self, channels: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"{channel} {part}" for channel in channels for part in self.parts(samples, sfreq)]

    def __call__(self, x: Array, sfreq: float) -> Array:
        if x.shape[-1] < 4:
            raise InputError(f"{self.name} needs 4 samples or more, but gets {x.shape[-1]}. Use a longer window.")
        values = self.measure(x, sfreq)
        return values.reshape(len(x), math.prod(values.shape[1:]))


def centred(x: Array) -> Array:
    """Without its mean. The first sample goes first, so that a flat channel gives exactly 0."""
    x = x - x[..., :1]
    x -= x.mean(axis=-1, keepdims=True)
    return x


def mean_square(x: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", x, x) / x.shape[-1])


def logged(power: Array, log: bool) -> Array:
    return np.log(power + TINY) if log else power


def entropy(amounts: Array) -> Array:
    """Shannon's entropy of the shares along the last axis, from 0 (all in one) to 1 (all equal)."""
    shares = amounts / (amounts.sum(axis=-1, keepdims=True) + TINY)
    return np.asarray(-(shares * np.log(shares + TINY)).sum(axis=-1) / np.log(max(2, amounts.shape[-1])))


def within(what: str, value: float, low: float, high: float) -> None:
    """Checks a setting. Upper limits keep a recipe, or a model file, from exhausting memory."""
    if not low <= value <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value:g}.")
