"""Choose among the amplitudes that give one and the same T|0>."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Redundancy

# Excited vectors have lengths of order one, so this absolute bound separates them from rounding noise.
_NULL = 1e-7


def _decompose(vectors: Array) -> tuple[Array, Array]:
    """An orthonormal basis of the span of the columns, and the combinations of them that give it.

    Excitations to different occupations do not overlap, so the matrix falls into many small blocks.
    """
    height, width = vectors.shape
    rows, columns = np.nonzero(vectors)
    graph = sparse.coo_array(
        (np.ones(len(rows)), (rows, height + columns)), shape=(height + width,) * 2
    )
    labels = connected_components(graph, directed=False)[1]
    bases, combinations = [np.zeros((height, 0))], [np.zeros((width, 0))]
    for label in np.unique(labels[rows]):
        in_rows, in_columns = labels[:height] == label, labels[height:] == label
        left, values, right = np.linalg.svd(
            vectors[np.ix_(in_rows, in_columns)], full_matrices=False
        )
        kept = values > _NULL
        bases.append(np.zeros((height, kept.sum())))
        combinations.append(np.zeros((width, kept.sum())))
        bases[-1][in_rows], combinations[-1][in_columns] = (
            left[:, kept],
            right[kept].T / values[kept],
        )
    return np.hstack(bases), np.hstack(combinations)


def _least_solution(vectors: Array, targets: Array) -> Array:
    basis, combinations = _decompose(vectors)
    return combinations @ (basis.T @ targets)


def span(vectors: Array) -> Array:
    return _decompose(vectors)[0]


def least_amplitudes(
    singles: Array, doubles: Array, copies: float, targets: Array, rule: Redundancy
) -> Array:
    """The amplitudes (t1, t2) with singles @ t1 + doubles @ t2 = target, for each column of `targets`.

    Each of these doubles occurs `copies` times in the whole array, over which the norm is taken.
    """
    if rule == "minimum-norm":
        scale = np.repeat([1, copies**-0.5], [singles.shape[1], doubles.shape[1]])
        return np.asarray(
            scale[:, None] * _least_solution(np.hstack([singles, doubles]) * scale, targets)
        )
    reached = span(singles)
    t2 = _least_solution(doubles - reached @ (reached.T @ doubles), targets)
    return np.vstack([_least_solution(singles, targets - doubles @ t2), t2])
