"""Smoothing of successive predictions."""

import numpy as np

from .errors import InputError
from .ops import Array

SMOOTHERS = ("mean", "vote")
# The mean's share in a vote: enough to break a tie, too little to show.
TIE_BREAK = 1e-7


def smooth(probabilities: Array, length: int, how: str = "mean") -> Array:
    """(n, classes) -> (n, classes): each row with the `length - 1` before it, or fewer at the start.

    `mean` averages the probabilities. `vote` gives each class its share of the rows' labels.
    """
    if how not in SMOOTHERS:
        raise InputError(f"The smoother is 'mean' or 'vote', not {how!r}.")
    rows = np.asarray(probabilities, dtype=np.float64)
    if length <= 1 or not len(rows):
        return rows
    if how == "vote":
        rows = (1 - TIE_BREAK) * np.eye(rows.shape[1])[rows.argmax(axis=1)] + TIE_BREAK * rows
    totals = np.cumsum(rows, axis=0)
    totals[length:] = totals[length:] - totals[:-length]
    return totals / totals.sum(axis=1, keepdims=True)
