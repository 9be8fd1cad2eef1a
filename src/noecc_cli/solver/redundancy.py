"""Choose among the amplitudes that give one and the same T|0>."""

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.solver.method import Redundancy

# Excited vectors have lengths of order one, so this absolute bound separates them from rounding noise.
_NULL = 1e-7


def _decompose(vectors: Array) -> tuple[Array, Array]:
    """An orthonormal basis of the span of the columns, and their pseudo-inverse."""
    left, values, right = np.linalg.svd(vectors, full_matrices=False)
    kept = values > _NULL
    return left[:, kept], (right[kept].T / values[kept]) @ left[:, kept].T


def span(vectors: Array) -> Array:
    return _decompose(vectors)[0]


def least_amplitudes(singles: Array, doubles: Array, copies: float, targets: Array, rule: Redundancy) -> Array:
    """The amplitudes (t1, t2) with singles @ t1 + doubles @ t2 = target, for each column of `targets`.

    Each of these doubles occurs `copies` times in the whole array, over which the norm is taken.
    """
    if rule == "minimum-norm":
        scale = np.repeat([1, copies**-0.5], [singles.shape[1], doubles.shape[1]])
        return np.asarray(scale[:, None] * (_decompose(np.hstack([singles, doubles]) * scale)[1] @ targets))
    reached, invert_singles = _decompose(singles)
    t2 = _decompose(doubles - reached @ (reached.T @ doubles))[1] @ targets
    return np.vstack([invert_singles @ (targets - doubles @ t2), t2])
