"""Constant tensors that are stored by their nonzero elements."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array, Integers

_ROUNDING_NOISE = 1e-14  # elements no larger than this count as zero
_INT32_LIMIT = 2**31
_BYTES_PER_NONZERO = 12  # of a sparse matrix: a value and a 32-bit index

WORTH_DENSE = 0.3  # the share of nonzero elements from which a dense product is quicker


@dataclass(frozen=True, eq=False)
class SparseTensor:
    """A tensor of any number of axes, which can be cast as a matrix for a product.

    >>> tensor = SparseTensor((2, 2, 2), places=np.array([1, 6]), values=np.array([3.0, 4.0]))
    >>> print(tensor.dense()[0, 0, 1], tensor.dense()[1, 1, 0])
    3.0 4.0
    >>> tensor.matrix(rows=[2], columns=[0, 1]).toarray()
    array([[0., 0., 0., 4.],
           [3., 0., 0., 0.]])
    """

    shape: tuple[int, ...]
    places: Integers  # of the nonzero elements, in the tensor flattened in C order
    values: Array

    @classmethod
    def of(cls, matrix: sparse.sparray, shape: tuple[int, ...]) -> "SparseTensor":
        """From a matrix whose rows are the leading axes of `shape`. Rounding noise is dropped."""
        entries = matrix.tocoo()
        kept = np.abs(entries.data) > _ROUNDING_NOISE
        places = entries.row[kept].astype(np.int64) * matrix.shape[1] + entries.col[kept]
        return cls(shape, places, entries.data[kept])

    def dense(self) -> Array:
        """A new array of the whole `shape`, zeros included."""
        array = np.zeros(self.shape)
        array.flat[self.places] = self.values
        return array

    @property
    def matrix_bytes(self) -> int:
        """Of what `matrix` gives."""
        if self._is_nearly_dense:
            return BYTES_PER_VALUE * prod(self.shape)
        return _BYTES_PER_NONZERO * len(self.values)

    def matrix(self, rows: Sequence[int], columns: Sequence[int]) -> sparse.sparray | Array:
        """With these axes as the rows and the columns. Axes of length one may be left out.

        It is a dense array if there are too few zeros to gain by them.
        """
        height = prod(self.shape[axis] for axis in rows)
        width = prod(self.shape[axis] for axis in columns)
        if self._is_nearly_dense:
            axes = [*rows, *columns]
            moved = np.moveaxis(self.dense(), axes, range(len(axes)))
            return np.ascontiguousarray(moved).reshape(height, width)
        # Compressed along the shorter side, as the longer one can far outnumber the elements.
        layout = sparse.csr_array if height <= width else sparse.csc_array
        index_type = np.int32 if max(height, width) < _INT32_LIMIT else np.int64
        row = self._places_along(rows).astype(index_type)
        column = self._places_along(columns).astype(index_type)
        return layout((self.values, (row, column)), shape=(height, width))

    @property
    def _is_nearly_dense(self) -> bool:
        return len(self.values) > WORTH_DENSE * prod(self.shape)

    def _places_along(self, axes: Sequence[int]) -> Integers:
        """Each element's place when these axes alone are flattened, the first one slowest."""
        result = np.zeros_like(self.places)
        for axis in axes:
            length = self.shape[axis]
            stride = prod(self.shape[axis + 1 :])
            result = result * length + (self.places // stride) % length
        return result
