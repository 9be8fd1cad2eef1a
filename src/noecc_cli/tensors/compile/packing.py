"""Tensors stored by their symmetry-allowed elements.

Each value of an index has an irrep of an Abelian group, numbered so that a product of irreps is a
bitwise exclusive or. A tensor is stored as a block-diagonal matrix: some indices run over the
rows and the others over the columns, and there is one block for each irrep of the rows. The
blocks follow each other in one flat array. Without symmetry there is one block, which is the
tensor in C order.

    irreps of p   0 1 0                 x . x
                              f[p,q] =  . x .     is stored as  f00 f02 f20 f22 | f11
                                        x . x

The values of each index are taken in the order of their irreps. So the elements for which every
index has a given irrep, a *brick*, lie at even strides, and can be moved without a table of places.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noecc_cli.base.arrays import Array, Integers

Axes = tuple[int, ...]

_LEAST_BRICK = 500  # elements, on average; smaller ones are moved quicker by a table of places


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


class Brick(NamedTuple):
    """A view of a packed array, in elements."""

    offset: int
    shape: Axes
    strides: Axes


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
        # For each space, its values in the order in which they are stored.
        self.values = {space: each.argsort(kind="stable") for space, each in self.irreps.items()}
        self._counts = cache(self._count_by_irrep)
        self._block_shapes = cache(self._find_block_shapes)
        self.bricks = cache(self._find_bricks)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Packing, (self.irreps,)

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
        return _added_up(self.dense_offsets(matrix, shape, axes))

    def dense_offsets(
        self, matrix: Matrix, shape: Axes, axes: Axes
    ) -> list[tuple[Integers, Integers]]:
        """For each block, those of its rows and its columns: they add up to `dense_places`."""
        strides = _strides(shape)
        weighted = zip(matrix.spaces, axes, strict=True)
        return self._sums(matrix, [strides[axis] * self.values[space] for space, axis in weighted])

    def packed_places(self, matrix: Matrix, source: Matrix, axes: Axes) -> Integers:
        """Where each stored element lies in `source`, another packing of the same tensor.

        `axes` gives the source's index for each of the matrix's.
        """
        row_starts, column_offsets = self._addresses(source)
        row_strides = _strides(self.shape(source.rows)) + [0] * len(source.columns)
        column_strides = [0] * len(source.rows) + _strides(self.shape(source.columns))

        def look_up(table: Integers, strides: list[int]) -> Integers:
            weighted = zip(self.shape(matrix.spaces), axes, strict=True)
            terms = [strides[axis] * np.arange(length) for length, axis in weighted]
            return table.take(_added_up(self._sums(matrix, terms)), mode="wrap")

        places = look_up(row_starts, row_strides)
        if source.columns:
            places += look_up(column_offsets, column_strides)
        return places

    def has_large_bricks(self, matrix: Matrix) -> bool:
        """Whether to reorder it brick by brick, and not by `packed_places`."""
        count = prod(np.count_nonzero(self._counts(space)) for space in matrix.spaces)
        return bool(self.size(matrix) > _LEAST_BRICK * max(1, count / self.order))

    def _find_bricks(self, matrix: Matrix) -> dict[Axes, Brick]:
        """Those that are not empty, by the irrep of each index."""
        bricks = {}
        start = 0
        for row_irrep, (height, width) in enumerate(self.block_shapes(matrix)):
            all_rows = self._side_bricks(matrix.rows, row_irrep)
            all_columns = self._side_bricks(matrix.columns, row_irrep ^ self.irrep(matrix))
            for (upper, rows), (lower, columns) in product(all_rows, all_columns):
                bricks[upper + lower] = Brick(
                    start + width * rows.offset + columns.offset,
                    rows.shape + columns.shape,
                    (*(width * stride for stride in rows.strides), *columns.strides),
                )
            start += height * width
        return bricks

    def _side_bricks(self, spaces: str, irrep: int) -> list[tuple[Axes, Brick]]:
        """Among the values of these indices that together have this irrep."""
        if not spaces:
            return [] if irrep else [((), Brick(0, (), ()))]
        found = []
        start = 0
        for own, length in enumerate(self._counts(spaces[0])):
            stride = self._counts(spaces[1:])[irrep ^ own]
            for irreps, rest in self._side_bricks(spaces[1:], irrep ^ own) if length else ():
                brick = Brick(start + rest.offset, (length, *rest.shape), (stride, *rest.strides))
                found.append(((own, *irreps), brick))
            start += length * stride
        return found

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
            own = np.sort(self.irreps[space]).astype(np.int8)
            labels = np.bitwise_xor.outer(own, labels).ravel()
        return labels

    def _sums(self, matrix: Matrix, terms: list[Integers]) -> list[tuple[Integers, Integers]]:
        """For the rows and for the columns of each block, the sum of a term for each index."""
        split = len(matrix.rows)
        rows, columns = _every_sum(terms[:split]), _every_sum(terms[split:])
        row_labels = self._labels(matrix.rows)
        column_labels = self._labels(matrix.columns) ^ self.irrep(matrix)
        group = range(self.order)
        return [(rows[row_labels == each], columns[column_labels == each]) for each in group]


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


def _every_sum(terms: list[Integers]) -> Integers:
    sums = np.zeros(1, np.int64)
    for each in terms:
        sums = np.add.outer(sums, each).ravel()
    return sums


def _added_up(sides: list[tuple[Integers, Integers]]) -> Integers:
    """Row plus column, for each stored element."""
    shapes = [(len(rows), len(columns)) for rows, columns in sides]
    result = np.empty(sum(map(prod, shapes)), np.int64)
    for (rows, columns), block in zip(sides, carve(result, shapes), strict=True):
        np.add(rows[:, None], columns, out=block)
    return result
