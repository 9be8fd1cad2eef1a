"""Constant tensors that are stored by their nonzero elements."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class SparseTensor:
    shape: tuple[int, ...]
    places: Integers  # in C order
    values: Array

    @classmethod
    def of(cls, matrix: sparse.sparray, shape: tuple[int, ...]) -> "SparseTensor":
        """From a matrix whose rows are the leading indices."""
        entries = matrix.tocoo()
        kept = np.abs(entries.data) > 1e-14
        places = entries.row[kept].astype(np.int64) * matrix.shape[1] + entries.col[kept]
        return cls(shape, places, entries.data[kept])

    def dense(self) -> Array:
        array = np.zeros(self.shape)
        array.flat[self.places] = self.values
        return array

    def matrix(self, rows: Sequence[int], columns: Sequence[int]) -> sparse.sparray:
        """With these axes as the rows and the columns. Axes of length one may be left out."""
        shape = [prod(self.shape[axis] for axis in axes) for axes in (rows, columns)]
        # Compressed along the shorter side, as the longer one can far outnumber the elements.
        layout = sparse.csr_array if shape[0] <= shape[1] else sparse.csc_array
        width = np.int32 if max(shape) < 2**31 else np.int64
        return layout(
            (self.values, tuple(self._combined(axes).astype(width) for axes in (rows, columns))),
            shape=shape,
        )

    def _combined(self, axes: Sequence[int]) -> Integers:
        result = np.zeros_like(self.places)
        for axis in axes:
            result = (
                result * self.shape[axis]
                + self.places // prod(self.shape[axis + 1 :]) % self.shape[axis]
            )
        return result
