"""Matrices that fall into small blocks, once their rows and columns are put in the right order.

Excitations to different occupations do not overlap, so a matrix whose columns are excited states is
of this kind. Dense linear algebra is then done a block at a time.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from noecc_cli.base.arrays import Array, Integers

# Excited vectors have lengths of order one, so this absolute bound on a singular value separates
# them from rounding noise.
NOISE = 1e-7


class MatrixBlock(NamedTuple):
    """The elements of a matrix in some of its rows and columns, each in rising order."""

    rows: Integers
    columns: Integers
    values: Array


def independent_blocks(matrix: Array | sparse.csr_array) -> Iterator[MatrixBlock]:
    """Those that the nonzero elements tie together.

    >>> for block in independent_blocks(np.array([[0.0, 1.0, 0.0], [2.0, 0.0, 3.0]])):
    ...     print(*block)
    [0] [1] [[1.]]
    [1] [0 2] [[2. 3.]]
    """
    height, width = matrix.shape
    entries = sparse.coo_array(matrix)
    entries.eliminate_zeros()
    if not entries.nnz:
        return
    # A vertex for each row, then one for each column; an edge for each nonzero element.
    edges = (entries.row, height + entries.col)
    graph = sparse.coo_array((np.ones(entries.nnz), edges), shape=2 * (height + width,))
    _, labels = connected_components(graph, directed=False)
    order = np.argsort(labels[entries.row], kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(labels[entries.row[order]])) + 1):
        rows, row_places = np.unique(entries.row[members], return_inverse=True)
        columns, column_places = np.unique(entries.col[members], return_inverse=True)
        values = np.zeros((len(rows), len(columns)))
        values[row_places, column_places] = entries.data[members]
        yield MatrixBlock(rows, columns, values)


def side_by_side(blocks: Iterable[tuple[Integers, Array]], height: int) -> sparse.csc_array:
    """A matrix with the columns of each block in turn. A block is its rows, and its values."""
    values = [np.zeros(0)]
    rows = [np.zeros(0, np.int64)]
    lengths = [0]
    for block_rows, block in blocks:
        values.append(block.T.ravel())
        rows += block.shape[1] * [block_rows]
        lengths += block.shape[1] * [len(block_rows)]
    compressed = np.concatenate(values), np.concatenate(rows), np.cumsum(lengths)
    return sparse.csc_array(compressed, shape=(height, len(lengths) - 1))


def block_span(vectors: Array, cutoff: float = NOISE) -> Array:
    """An orthonormal basis, as columns, of the space that the columns of one block span."""
    left, values, _ = np.linalg.svd(vectors, full_matrices=False)
    return np.asarray(left[:, values > cutoff])


def sparse_span(vectors: Array | sparse.csr_array, cutoff: float = NOISE) -> sparse.csc_array:
    """`block_span` of each block. So it mixes no vectors that do not overlap."""
    bases = ((rows, block_span(values, cutoff)) for rows, _, values in independent_blocks(vectors))
    return side_by_side(bases, vectors.shape[0])


def span(vectors: Array, cutoff: float = NOISE) -> Array:
    """`sparse_span`, as a dense array."""
    return np.asarray(sparse_span(vectors, cutoff).toarray())
