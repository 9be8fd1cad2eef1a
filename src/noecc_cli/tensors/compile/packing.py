"""Tensors stored by their symmetry-allowed elements.

Each value of an index has an irrep of an Abelian group, numbered so that a product of irreps is a
bitwise exclusive or. A tensor is stored as a block-diagonal matrix: some indices run over the
rows and the others over the columns, and there is one block for each irrep of the rows. The
blocks follow each other in one flat array. Without symmetry there is one block, which is the
tensor in C order.

    irreps of p   0 1 0                 x . x
                              f[p,q] =  . x .     is stored as  f00 f02 f20 f22 | f11
                                        x . x
"""

from collections.abc import Mapping, Sequence
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noecc_cli.base.arrays import Array, Integers

Axes = tuple[int, ...]


class Matrix(NamedTuple):
    """How a tensor is stored: the spaces of its row indices and of its column indices.

    Indices of length one are left out of both, so that they never force a copy. They still have
    an irrep, which the rows and the columns must make up for.
    """

    rows: str
    columns: str
    hidden: str = ""  # the spaces of the indices of length one
    slab_irrep: int = 0  # for a slab of a tensor, the irrep of the index that is held fixed

    @property
    def spaces(self) -> str:
        return self.rows + self.columns

    def transposed(self) -> "Matrix":
        """With the rows and the columns exchanged."""
        return self._replace(rows=self.columns, columns=self.rows)


class Packing:
    """The sizes and the irreps of the index spaces, and from them where each element is stored.

    >>> packing = Packing({"p": [0, 1, 0]})
    >>> packing.block_shapes(Matrix("p", "p"))
    [(2, 2), (1, 1)]
    >>> packing.dense_places(Matrix("p", "p"), shape=(3, 3), axes=(0, 1))
    array([0, 2, 6, 8, 4])
    """

    def __init__(self, irreps: Mapping[str, Sequence[int]]) -> None:
        self.irreps = {space: np.array(labels, np.int64) for space, labels in irreps.items()}
        self.sizes = {space: len(labels) for space, labels in irreps.items()}
        highest = max(int(labels.max(initial=0)) for labels in self.irreps.values())
        self.order = 1 << highest.bit_length()  # of the group
        self.dense = self.order == 1
        self._counts = cache(self._count_by_irrep)
        self._block_shapes = cache(self._find_block_shapes)

    def shape(self, spaces: str) -> Axes:
        """Of the dense array over these spaces."""
        return tuple([self.sizes[space] for space in spaces])

    def irrep(self, matrix: Matrix) -> int:
        """That of a row times that of a column, for every stored element."""
        irrep = matrix.slab_irrep
        for space in matrix.hidden:
            irrep ^= int(self.irreps[space][0])
        return irrep

    def size(self, matrix: Matrix) -> int:
        """The number of stored elements."""
        return self._counts(matrix.spaces)[self.irrep(matrix)]

    def block_shapes(self, matrix: Matrix) -> list[tuple[int, int]]:
        """The rows and the columns of each block, by the irrep of the rows."""
        return self._block_shapes(matrix)

    def blocks(self, values: Array, matrix: Matrix) -> list[Array]:
        """Views of the blocks of the flat array `values`, by the irrep of the rows."""
        return carve(values, self._block_shapes(matrix))

    def dense_places(self, matrix: Matrix, shape: Axes, axes: Axes) -> Integers:
        """Where each stored element lies in a C-ordered array of this shape.

        `axes` gives that array's axis for each of the matrix's indices.
        """
        strides = _strides(shape)
        return self._weighted_indices(matrix, [strides[axis] for axis in axes])

    def packed_places(self, matrix: Matrix, source: Matrix, axes: Axes) -> Integers:
        """Where each stored element lies in `source`, another packing of the same tensor.

        `axes` gives the source's index for each of the matrix's.
        """
        row_starts, column_offsets = self._addresses(source)
        row_strides = _strides(self.shape(source.rows)) + [0] * len(source.columns)
        column_strides = [0] * len(source.rows) + _strides(self.shape(source.columns))

        def look_up(table: Integers, strides: list[int]) -> Integers:
            entries = self._weighted_indices(matrix, [strides[axis] for axis in axes])
            return table.take(entries, mode="wrap")

        places = look_up(row_starts, row_strides)
        if source.columns:
            places += look_up(column_offsets, column_strides)
        return places

    def _count_by_irrep(self, spaces: str) -> tuple[int, ...]:
        """How many values of these indices together have each irrep."""
        if len(spaces) < 2:
            labels = self.irreps[spaces] if spaces else [0]
            return tuple(np.bincount(labels, minlength=self.order).tolist())
        rest = self._counts(spaces[:-1])
        last = self._counts(spaces[-1])
        group = range(self.order)
        return tuple(sum(rest[total ^ own] * last[own] for own in group) for total in group)

    def _find_block_shapes(self, matrix: Matrix) -> list[tuple[int, int]]:
        heights = self._counts(matrix.rows)
        widths = self._counts(matrix.columns)
        irrep = self.irrep(matrix)
        return [(height, widths[row_irrep ^ irrep]) for row_irrep, height in enumerate(heights)]

    def _addresses(self, matrix: Matrix) -> tuple[Integers, Integers]:
        """Where each row starts in the flat array, and where each column lies within its row."""
        row_labels = self._labels(matrix.rows)
        column_labels = self._labels(matrix.columns)
        row_starts = np.zeros(len(row_labels), np.int64)
        column_offsets = np.zeros(len(column_labels), np.int64)
        start = 0
        for row_irrep, (height, width) in enumerate(self.block_shapes(matrix)):
            row_starts[row_labels == row_irrep] = start + width * np.arange(height)
            column_offsets[column_labels == row_irrep ^ self.irrep(matrix)] = np.arange(width)
            start += height * width
        return row_starts, column_offsets

    def _labels(self, spaces: str) -> NDArray[np.int8]:
        """The irrep of each value of these indices together, in C order."""
        labels = np.zeros(1, np.int8)
        for space in reversed(spaces):  # so that the inner loop is the long one
            labels = np.bitwise_xor.outer(self.irreps[space].astype(np.int8), labels).ravel()
        return labels

    def _weighted_indices(self, matrix: Matrix, strides: Sequence[int]) -> Integers:
        """The sum of index times stride, for each stored element."""
        split = len(matrix.rows)
        rows = self._weighted_side(matrix.rows, strides[:split])
        columns = self._weighted_side(matrix.columns, strides[split:])
        row_labels = self._labels(matrix.rows)
        column_labels = self._labels(matrix.columns)
        result = np.empty(self.size(matrix), np.int64)
        for row_irrep, block in enumerate(carve(result, self.block_shapes(matrix))):
            in_rows = row_labels == row_irrep
            in_columns = column_labels == row_irrep ^ self.irrep(matrix)
            np.add(rows[in_rows, None], columns[in_columns], out=block)
        return result

    def _weighted_side(self, spaces: str, strides: Sequence[int]) -> Integers:
        sums = np.zeros(1, np.int64)
        for space, stride in zip(spaces, strides, strict=True):
            sums = np.add.outer(sums, stride * np.arange(self.sizes[space])).ravel()
        return sums


def carve(values: NDArray[Any], shapes: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
    """Views of consecutive matrices in a flat array.

    >>> carve(np.arange(3), [(1, 2), (1, 1)])
    [array([[0, 1]]), array([[2]])]
    """
    matrices = []
    start = 0
    for rows, columns in shapes:
        matrices.append(values[start : start + rows * columns].reshape(rows, columns))
        start += rows * columns
    return matrices


def _strides(shape: Axes) -> list[int]:
    return [prod(shape[axis + 1 :]) for axis in range(len(shape))]
