"""Davidson's method for one eigenpair of a symmetric matrix that is known by its action alone.

Each iteration diagonalises the matrix within a small subspace and picks one of the roots there.
That root's residual, once preconditioned, is the direction that joins the subspace next. The
caller chooses the root, the preconditioner and the restart, and decides when to stop.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, orthonormal_to


class RitzPair(NamedTuple):
    """The subspace's approximation to an eigenvalue of the matrix A and its eigenvector."""

    value: float
    vector: Array  # normalised
    residual: Array  # A vector - value vector
    weight: float  # the vector's squared overlap with the start


class Restart(NamedTuple):
    """When the subspace is cut back, and to what. `size` must exceed twice `kept`, plus one."""

    size: int  # the most vectors that the subspace holds
    kept: int  # this many of the lowest roots stay, and as many of those most like the start

    def survivors(self, weights: Array, root: int) -> list[int]:
        """The roots that span the subspace afterwards, the chosen `root` among them.

        >>> Restart(size=5, kept=1).survivors(np.array([0.0, 0.1, 0.0, 0.7, 0.2]), root=3)
        [0, 3]
        """
        most_like = np.argsort(-weights)[: self.kept].tolist()
        # The roots below must stay, or they would have to be found again.
        lowest = range(self.kept)
        return sorted({root, *most_like, *lowest})


def lowest_root(weights: Array) -> int:
    """Choose the least eigenvalue, whatever its weight."""
    return 0


def root_most_like_start(weights: Array) -> int:
    """Choose by overlap, which follows an excited state as lower ones enter the subspace."""
    return int(weights.argmax())


def davidson(
    apply: Callable[[Array], Array],
    start: Array,
    choose_root: Callable[[Array], int],
    precondition: Callable[[RitzPair], Array],
    restart: Restart | None = None,
) -> Iterator[RitzPair]:
    """Ever better approximations, for one product with the matrix each.

    `apply` multiplies a vector by the matrix, and `start` must be normalised. `choose_root` gets
    the weight of `start` in each root of the subspace, lowest root first, and returns an index.
    `precondition` turns a pair's residual into the next direction.

    The sequence has no end. Stop by the time the residual vanishes or the subspace is the whole
    space, for then no new direction is left.

    >>> matrix = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> start = np.array([1.0, 0.0])
    >>> pairs = davidson(matrix.dot, start, lowest_root, lambda pair: pair.residual)
    >>> round(next(pairs).value, 9), round(next(pairs).value, 9)
    (0.0, -1.0)
    """
    basis = start[None]  # [vector of the subspace, element], orthonormal
    images = apply(start)[None]  # the matrix times each of them
    while True:
        values, rotation = np.linalg.eigh(basis @ images.T)
        weights = (basis @ start @ rotation) ** 2
        root = choose_root(weights)
        vector = rotation[:, root] @ basis
        residual = rotation[:, root] @ images - values[root] * vector
        pair = RitzPair(float(values[root]), vector, residual, float(weights[root]))
        yield pair

        if restart is not None and len(basis) == restart.size:
            survivors = rotation[:, restart.survivors(weights, root)].T
            basis = survivors @ basis
            images = survivors @ images
        direction = orthonormal_to(basis, precondition(pair))
        basis = np.vstack([basis, direction])
        images = np.vstack([images, apply(direction)])
