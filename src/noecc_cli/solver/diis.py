"""Pulay's direct inversion in the iterative subspace."""

import numpy as np

from noecc_cli.arrays import Array


class Diis:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._vectors: list[Array] = []
        self._errors: list[Array] = []
        self._overlaps = np.zeros((0, 0))

    def extrapolate(self, vector: Array, error: Array) -> Array:
        """The combination of the vectors so far, with weights that sum to one, whose error is least."""
        if self._capacity < 2 or not error.any():
            return vector
        if len(self._vectors) == self._capacity:
            del self._vectors[0], self._errors[0]
            self._overlaps = self._overlaps[1:, 1:]
        self._vectors.append(vector)
        self._errors.append(error)
        self._overlaps = np.pad(self._overlaps, (0, 1))
        self._overlaps[-1] = self._overlaps[:, -1] = [error @ other for other in self._errors]

        result = np.zeros_like(vector)
        for weight, stored in zip(self._weights(), self._vectors, strict=True):
            result += weight * stored
        return result

    def _weights(self) -> Array:
        # Errors span many orders of magnitude, so scale them. They become dependent in small systems, where
        # least squares on the bordered matrix still finds the combination with no error.
        norms = np.sqrt(self._overlaps.diagonal())
        scale = norms.min() / norms
        bordered = np.pad(self._overlaps / np.outer(norms, norms), (0, 1))
        bordered[-1, :-1] = bordered[:-1, -1] = scale
        weights = scale * np.linalg.lstsq(bordered, np.eye(len(bordered))[-1], rcond=1e-14)[0][:-1]
        return np.asarray(weights / weights.sum())
