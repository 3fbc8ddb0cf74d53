"""A model's computation: operations in order, each reading the outputs of earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .ops import Array, Op


@dataclass(frozen=True)
class Node:
    """`inputs` count from 1 through the graph's nodes; 0 is the window itself."""

    op: Op
    inputs: tuple[int, ...]


def join(parts: Sequence[Array]) -> Array:
    """Several inputs are set side by side: the features of tables, or the channels of signals."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


@dataclass(frozen=True)
class Graph:
    """Work that several members of a blend share stands once. The last node gives the probabilities."""

    nodes: tuple[Node, ...]

    def __call__(self, windows: Array, sfreq: float) -> Array:
        """(n, channels, samples) -> (n, classes). Holds every node's output, so pass windows in batches."""
        values, rates = [np.asarray(windows, dtype=np.float64)], [sfreq]
        for node in self.nodes:
            rate = rates[node.inputs[0]]
            values.append(node.op(join([values[i] for i in node.inputs]), rate))
            rates.append(node.op.rate(rate))
        return values[-1]
