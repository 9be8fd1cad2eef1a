"""The integrals in the orbitals of each spin, as the blocks that PySCF's UCCSD reads.

PySCF's own transformation holds four arrays of size N^4, or else needs a molecule. Here each block
is a vector of the workspace, so it goes to disk if memory is short. It is made in two halves, a few
columns at a time:

    (mn|kl) -> (pq|kl) -> (pq|rs)

A block's name has o for an occupied orbital and v for a virtual one, in capitals for spin down.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import prod

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.machine.workspace import Vector, Workspace

# The small ones lead, since memory is given out in this order.
FOR_AMPLITUDES = (
    *("oooo", "OOOO", "ooOO", "ovoo", "OVOO", "ovOO", "OVoo"),
    *("ovov", "OVOV", "ovOV", "oovv", "OOVV", "ooVV", "OOvv", "ovvo", "OVVO", "ovVO", "OVvo"),
    *("ovvv", "OVVV", "ovVV", "OVvv", "vvvv", "VVVV", "vvVV"),
)
FOR_TRIPLES = (
    *("ovoo", "OVOO", "ovOO", "OVoo", "ovov", "OVOV", "ovOV"),
    *("ovvv", "OVVV", "ovVV", "OVvv"),
)

_ROWS_AT_ONCE = 64

_Pairs = tuple[Integers, Integers]  # the higher orbital of each, and the lower


class StoredBlock:
    """Stands in for the HDF5 dataset that PySCF would read. Do not change what it gives.

    >>> block = StoredBlock((3, 2), Vector.of(np.arange(6.0)))
    >>> block[1:].tolist(), block[:, 1:].tolist()
    ([[2.0, 3.0], [4.0, 5.0]], [[1.0], [3.0], [5.0]])
    """

    dtype = np.dtype(np.float64)

    def __init__(self, shape: tuple[int, ...], values: Vector) -> None:
        self.shape = shape
        self.ndim = len(shape)
        self.values = values

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        return self[:].copy() if copy else self[:]

    def __getitem__(self, where: slice | tuple[slice, ...]) -> Array:
        """A range of the first axis, and perhaps one of the second."""
        ranges = where if isinstance(where, tuple) else (where,)
        rows = range(self.shape[0])[ranges[0]]
        columns = range(self.shape[1])[ranges[1] if len(ranges) > 1 else slice(None)]
        shape = len(rows), len(columns), *self.shape[2:]
        each = prod(self.shape[2:])
        width = self.shape[1] * each
        if len(columns) == self.shape[1]:
            return self.values.read(rows.start * width, rows.stop * width).reshape(shape)
        part = np.empty(shape)
        for target, row in zip(part, rows, strict=True):
            start = row * width + columns.start * each
            target[...] = self.values.read(start, start + target.size).reshape(target.shape)
        return part


def block_shape(name: str, sizes: Mapping[str, int]) -> tuple[int, ...]:
    """As PySCF holds it: with three or four virtual indices, each pair of them is a triangle.

    >>> [block_shape(name, {"o": 2, "v": 3}) for name in ("oovv", "ovvv", "vvvv")]
    [(2, 2, 3, 3), (2, 3, 6), (6, 6)]
    """
    shape = [sizes[letter] for letter in name]
    virtual = name.lower().count("v")
    if virtual >= 3:
        shape[2:] = [pair_count(shape[2])]
    if virtual == 4:
        shape[:2] = [pair_count(shape[0])]
    return tuple(shape)


def transformed_blocks(
    repulsion: Blocked, names: Sequence[str], spaces: Mapping[str, Array], workspace: Workspace
) -> dict[str, StoredBlock]:
    """`spaces` has the orbitals of each letter, as [orbital of `repulsion`, new orbital]."""
    sizes = {letter: orbitals.shape[1] for letter, orbitals in spaces.items()}
    shapes = [block_shape(name, sizes) for name in names]
    vectors = workspace.vectors([prod(shape) for shape in shapes])
    blocks = dict(zip(names, map(StoredBlock, shapes, vectors), strict=True))
    for leading in dict.fromkeys(name[:2] for name in names):
        alike = {name: block for name, block in blocks.items() if name.startswith(leading)}
        _fill(alike, repulsion, spaces, workspace)
    return blocks


def _fill(
    blocks: Mapping[str, StoredBlock],
    repulsion: Blocked,
    spaces: Mapping[str, Array],
    workspace: Workspace,
) -> None:
    """Blocks with the same pairs pq, which therefore share the first half."""
    name, block = next(iter(blocks.items()))
    p, q = (spaces[letter] for letter in name[:2])
    is_triangle = block.ndim == 2
    rows = block.shape[0] if is_triangle else prod(block.shape[:2])
    if not rows:
        return
    size = repulsion.orbitals

    # (pq|kl) is stored as one matrix [pq, kl] after another, each for a few pairs kl.
    half = workspace.vector(rows * pair_count(size), evictable=True)
    matrices: list[tuple[int, _Pairs]] = []
    offset = 0
    for pairs, square in _columns(repulsion):
        matrix = _turned(square, p, q, is_triangle)
        half.write(offset, matrix)
        matrices.append((offset, pairs))
        offset += matrix.size

    for first in range(0, rows, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, rows - first)
        square = np.empty((size, size, count))
        for offset, (high, low) in matrices:
            start = offset + first * len(high)
            values = half.read(start, start + count * len(high))
            square[high, low] = square[low, high] = values.reshape(count, -1).T
        for name, block in blocks.items():
            r, s = (spaces[letter] for letter in name[2:])
            matrix = _turned(square, r, s, is_triangle=block.ndim < 4)
            block.values.write(first * len(matrix), matrix.T)


def _columns(repulsion: Blocked) -> Iterator[tuple[_Pairs, Array]]:
    """A few pairs kl at a time, with (mn|kl) as [m, n, pair]."""
    blocks = repulsion.blocks
    for irrep, (high, low) in enumerate(zip(blocks.high, blocks.low, strict=True)):
        for run in repulsion.runs(irrep):
            pieces = [repulsion.values.read(*piece) for piece in repulsion.pieces(run)]
            square = np.zeros((*blocks.places.shape, run.stop - run.start))
            square[high, low] = square[low, high] = repulsion.whole_columns(run, pieces)
            yield (high[run.start : run.stop], low[run.start : run.stop]), square


def _turned(square: Array, left: Array, right: Array, is_triangle: bool) -> Array:
    """From [m, n, column] to [pair of the new orbitals, column]."""
    turned: Array = right.T @ np.tensordot(left, square, (0, 0))
    if is_triangle:
        return turned[np.tril_indices(len(turned))]
    return turned.reshape(-1, square.shape[2])
