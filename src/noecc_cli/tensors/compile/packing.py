"""Tensors stored by their symmetry-allowed elements.

Each value of an index has an irrep of an Abelian group, numbered so that a product is a bitwise exclusive or.
A tensor is stored as a block-diagonal matrix: some indices run over the rows, the others over the columns, and
there is one block for each irrep of the rows. Without symmetry there is one block, which is the array in C order.
"""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from math import prod
from operator import xor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noecc_cli.base.arrays import Array, Integers

Axes = tuple[int, ...]


class Matrix(NamedTuple):
    """Axes of length one are left out, so that they never force a copy; their irreps go into `irrep`."""

    rows: str  # the spaces of the indices
    columns: str
    irrep: int  # of a row times a column

    @property
    def spaces(self) -> str:
        return self.rows + self.columns


class Packing:
    def __init__(self, irreps: Mapping[str, Sequence[int]]) -> None:
        self.irreps = {space: np.array(labels, dtype=np.int64) for space, labels in irreps.items()}
        self.sizes = {space: len(labels) for space, labels in irreps.items()}
        self.order = (
            1 << max(int(labels.max(initial=0)) for labels in self.irreps.values()).bit_length()
        )
        self.dense = self.order == 1
        self.counts = cache(self._counts)

    def _counts(self, spaces: str) -> tuple[int, ...]:
        """How many values of these indices together have each irrep."""
        group = range(self.order)
        if len(spaces) < 2:
            return tuple(
                np.bincount(self.irreps[spaces] if spaces else [0], minlength=self.order).tolist()
            )
        rest, last = self.counts(spaces[:-1]), self.counts(spaces[-1])
        return tuple(sum(rest[h ^ g] * last[g] for g in group) for h in group)

    def shape(self, spaces: str) -> Axes:
        return tuple([self.sizes[space] for space in spaces])

    def hidden_irrep(self, spaces: str) -> int:
        """Of the axes of length one."""
        return (
            0
            if self.dense
            else reduce(xor, (int(self.irreps[s][0]) for s in spaces if self.sizes[s] == 1), 0)
        )

    def size(self, matrix: Matrix) -> int:
        return self.counts(matrix.spaces)[matrix.irrep]

    def block_shapes(self, matrix: Matrix) -> list[tuple[int, int]]:
        columns = self.counts(matrix.columns)
        return [
            (rows, columns[h ^ matrix.irrep]) for h, rows in enumerate(self.counts(matrix.rows))
        ]

    def blocks(self, values: Array, matrix: Matrix) -> list[Array]:
        """By the irrep of the rows."""
        return carve(values, self.block_shapes(matrix))

    def dense_places(self, matrix: Matrix, shape: Axes, axes: Axes) -> Integers:
        """Where each stored element lies in a C-ordered array; `axes` says which of its axes each index is."""
        strides = _strides(shape)
        return self._linear(matrix, [strides[axis] for axis in axes])

    def packed_places(self, matrix: Matrix, source: Matrix, axes: Axes) -> Integers:
        """Where each stored element lies in another packing of the same tensor."""
        row_strides = _strides(self.shape(source.rows)) + [0] * len(source.columns)
        column_strides = [0] * len(source.rows) + _strides(self.shape(source.columns))
        row_labels, column_labels, start = (
            self._labels(source.rows),
            self._labels(source.columns),
            0,
        )
        starts, offsets = (
            np.zeros(len(row_labels), dtype=np.int64),
            np.zeros(len(column_labels), dtype=np.int64),
        )
        for h, (height, width) in enumerate(self.block_shapes(source)):
            starts[row_labels == h] = start + width * np.arange(height)
            offsets[column_labels == h ^ source.irrep] = np.arange(width)
            start += height * width
        places = starts.take(
            self._linear(matrix, [row_strides[axis] for axis in axes]), mode="wrap"
        )
        if source.columns:
            places += offsets.take(
                self._linear(matrix, [column_strides[axis] for axis in axes]), mode="wrap"
            )
        return places

    def _labels(self, spaces: str) -> NDArray[np.int8]:
        labels = np.zeros(1, dtype=np.int8)
        for space in reversed(spaces):  # so that the inner loop is the long one
            labels = np.bitwise_xor.outer(self.irreps[space].astype(np.int8), labels).ravel()
        return labels

    def _linear(self, matrix: Matrix, strides: Sequence[int]) -> Integers:
        """The sum of index times stride, for each stored element."""
        sides = []
        for spaces, steps in (
            (matrix.rows, strides),
            (matrix.columns, strides[len(matrix.rows) :]),
        ):
            sums = np.zeros(1, dtype=np.int64)
            for space, step in zip(spaces, steps, strict=False):
                sums = np.add.outer(sums, step * np.arange(self.sizes[space])).ravel()
            sides.append((sums, self._labels(spaces)))
        (rows, row_labels), (columns, column_labels) = sides
        result = np.empty(self.size(matrix), dtype=np.int64)
        for h, block in enumerate(carve(result, self.block_shapes(matrix))):
            np.add(
                rows[row_labels == h, None], columns[column_labels == h ^ matrix.irrep], out=block
            )
        return result


def carve(values: NDArray[Any], shapes: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
    """Consecutive matrices."""
    matrices, start = [], 0
    for rows, columns in shapes:
        matrices.append(values[start : start + rows * columns].reshape(rows, columns))
        start += rows * columns
    return matrices


def _strides(shape: Axes) -> list[int]:
    return [prod(shape[axis + 1 :]) for axis in range(len(shape))]
