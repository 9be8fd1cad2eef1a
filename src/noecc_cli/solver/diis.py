"""Pulay's direct inversion in the iterative subspace."""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.run import blas


class Diis:
    def __init__(self, capacity: int, workspace: Workspace) -> None:
        self._capacity, self._workspace = capacity, workspace
        self._vectors: list[Vector] = []
        self._errors: list[Vector] = []
        self._overlaps = np.zeros((0, 0))

    def extrapolate(self, vector: Array, error: Array) -> Array:
        """The combination of the vectors so far, with weights that sum to one, whose error is least."""
        if self._capacity < 2 or not error.any():
            return vector
        full = len(self._vectors) == self._capacity
        for history, values in ((self._vectors, vector), (self._errors, error)):
            history.append(history.pop(0) if full else self._workspace.vector(len(values)))
            history[-1].write(0, values)
        overlaps = np.zeros((len(self._errors), 1, 1))
        for overlap, other in zip(overlaps, self._errors, strict=True):
            for where, values in other.chunks():
                blas.product(values[None], error[where, None], overlap, add=True)()
        self._overlaps = np.pad(self._overlaps[int(full) :, int(full) :], (0, 1))
        self._overlaps[-1] = self._overlaps[:, -1] = overlaps.ravel()

        result = np.zeros_like(vector)
        for weight, stored in zip(self._weights(), self._vectors, strict=True):
            for where, values in stored.chunks():
                blas.add_multiple(values, result[where], weight)()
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
