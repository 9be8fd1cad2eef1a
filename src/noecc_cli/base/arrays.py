"""The array types that pass between stages, and linear algebra that several of them need."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool]
Precision = type[Any]  # np.float64; or np.float32, for work that need not be exact

BYTES_PER_VALUE = 8  # of an Array

# Single-precision numbers near this one are about 1e-12 apart.
_FLUSH = np.float32(1e-5)


def flush_tiny(values: Array) -> None:
    """Round single-precision values, in place, to multiples of about 1e-12.

    Products of smaller numbers are denormal, and slow. Double precision is left as it is.

    >>> values = np.array([1e-20, 0.5], dtype=np.float32)
    >>> flush_tiny(values)
    >>> values.tolist()
    [0.0, 0.5]
    """
    if values.dtype == np.float32:
        values += _FLUSH
        values -= _FLUSH


def orthonormal_to(basis: Array, vector: Array) -> Array:
    """The vector less its part along the orthonormal rows of `basis`, normalised.

    >>> orthonormal_to(np.array([[1.0, 0.0, 0.0]]), np.array([7.0, 3.0, 4.0]))
    array([0. , 0.6, 0.8])
    """
    # Twice, since so little of the vector may be left that rounding errors matter.
    for _ in range(2):
        vector = vector - (basis @ vector) @ basis
        vector /= np.linalg.norm(vector)
    return vector


def rotate_axes(array: Array, matrices: Sequence[Array]) -> Array:
    """The array in other orbitals. Each of its axes has a matrix, as [old orbital, new orbital].

    >>> swap = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> rotate_axes(np.array([[1.0, 2.0], [3.0, 4.0]]), [swap, np.eye(2)]).tolist()
    [[3.0, 4.0], [1.0, 2.0]]
    """
    # Each product turns the leading axis and puts it last, so the last one restores the order.
    for matrix in matrices:
        array = np.tensordot(array, matrix, (0, 0))
    return array


def diagonalise_by_group(matrix: Array, groups: Integers) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors that mix no two groups, such as irreps, even if degenerate.

    >>> diagonalise_by_group(np.diag([3.0, 2.0, 1.0]), groups=np.array([0, 1, 0]))[0]
    array([1., 2., 3.])
    """
    values = np.empty(len(matrix))
    vectors = np.zeros_like(matrix)
    for group in set(groups):
        members = np.flatnonzero(groups == group)
        block = np.ix_(members, members)
        values[members], vectors[block] = np.linalg.eigh(matrix[block])
    return values, vectors
