"""The tangent space of covariance matrices."""

from dataclasses import dataclass

import numpy as np

from neuroselect.runtime.ops import TINY, Array
from neuroselect.runtime.ops.covariance import Tangent, matrix_function
from pipelines.features.view import Labels, Learner


def inverse_root(matrix: Array) -> Array:
    return matrix_function(matrix, lambda values: np.maximum(values, values[-1] * 1e-12 + TINY) ** -0.5)


def robust_mean(matrices: Array) -> Array:
    """(n, channels, channels) -> (channels, channels), with each matrix scaled to the typical power first.

    One burst of noise would otherwise dominate. It serves as well as the Riemannian mean here, which
    would cost several decompositions of every matrix in every fold.
    """
    power = np.einsum("nii->n", matrices) + TINY
    weights = np.minimum(1.0, np.median(power) / power)
    return np.tensordot(weights / len(weights), matrices, axes=1)


@dataclass(frozen=True)
class TangentSpace(Learner):
    """Covariances as vectors, in the tangent space at the mean of the training matrices."""

    name = "tangent_space"
    takes = "covariance"

    def fit(self, x: Array, y: Labels, sfreq: float) -> Tangent:
        return Tangent(inverse_root(robust_mean(x)))
