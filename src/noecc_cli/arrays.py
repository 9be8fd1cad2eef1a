"""The array types that pass between stages, and linear algebra that several of them need."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]


def orthonormal_to(basis: Array, vector: Array) -> Array:
    """The vector less its part along the rows of `basis`, normalised. Twice, since little of it may be left."""
    for _ in range(2):
        vector = vector - (basis @ vector) @ basis
        vector /= np.linalg.norm(vector)
    return vector
