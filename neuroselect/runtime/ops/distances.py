"""The parts of classifiers that rest on distances to stored points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .base import Array, Op


@dataclass(frozen=True, eq=False)
class Rbf(Op):
    """The Gaussian kernel between each row and the `centres` (points, features)."""

    name = "rbf"
    takes = "table"
    centres: Array
    gamma: float

    def __call__(self, x: Array, sfreq: float) -> Array:
        return np.asarray(np.exp(-self.gamma * cdist(x, self.centres, "sqeuclidean")))


@dataclass(frozen=True, eq=False)
class Neighbours(Op):
    """The mean of `votes` (points, classes) over the `count` nearest `points` (points, features)."""

    name = "neighbours"
    takes = "table"
    points: Array
    votes: Array
    count: int

    def __call__(self, x: Array, sfreq: float) -> Array:
        nearest = np.argsort(cdist(x, self.points, "sqeuclidean"), axis=1, kind="stable")[:, : self.count]
        return np.asarray(self.votes[nearest].mean(axis=1))


@dataclass(frozen=True, eq=False)
class Gaussians(Op):
    """Each class's log density, up to a constant.

    `means` is (classes, features). `whiteners` is (classes, features, features), or (classes, features) where
    features are taken as independent. `offsets` (classes,) holds the whiteners' log determinants.
    """

    name = "gaussians"
    takes = "table"
    means: Array
    whiteners: Array
    offsets: Array

    def __call__(self, x: Array, sfreq: float) -> Array:
        deviations = x - self.means[:, None]
        white = deviations @ self.whiteners if self.whiteners.ndim == 3 else deviations * self.whiteners[:, None]
        return np.asarray(self.offsets - 0.5 * np.einsum("knf,knf->nk", white, white))
