"""The array types that pass between stages, and linear algebra that several of them need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Precision = type[Any]  # np.float64; or np.float32, for work that need not be exact

_FLUSH = np.float32(1e-5)


def flush_tiny(values: Array) -> None:
    """In single precision, round to multiples of 1e-12. Products of smaller numbers are denormal, and slow."""
    if values.dtype == np.float32:
        values += _FLUSH
        values -= _FLUSH


def orthonormal_to(basis: Array, vector: Array) -> Array:
    """The vector less its part along the rows of `basis`, normalised. Twice, since little of it may be left."""
    for _ in range(2):
        vector = vector - (basis @ vector) @ basis
        vector /= np.linalg.norm(vector)
    return vector
