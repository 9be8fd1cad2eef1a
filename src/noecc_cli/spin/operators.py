"""Spin-free one- and two-body operators between determinants.

The operator is sum h[u,v] E^u_v + 1/2 sum g[u,v,w,x] E^{uv}_{wx}, with g[u,v,w,x] = <uv|wx>. It
need not be Hermitian, so it may be a cluster operator. For each rank and each choice of spins:

1. Take the electrons out of the determinants in every way, and note what remains.
2. Two determinants that can leave the same remainder are joined by the integral over the orbitals
   that were emptied in each.

So there is no need for the Slater-Condon rules.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.spin.vectors import SPINS, Vectors
from noecc_cli.tensors.sparse import WORTH_DENSE

_MOST_JOINED = 2_000_000  # pairs of determinants at once


def operator_matrix(determinants: Integers, one_body: Array, two_body: Array) -> sparse.csr_array:
    """The operator's matrix between these determinants, in the order given.

    With integrals of shapes (n, n) and (n, n, n, n), it acts on their lowest n orbitals. Two
    electrons in one orbital have the energy 2h + g:

    >>> one_body = np.full((1, 1), -1.0)
    >>> two_body = np.full((1, 1, 1, 1), 0.5)
    >>> operator_matrix(np.array([0b11]), one_body, two_body).toarray()
    array([[-1.5]])
    """
    count = len(determinants)
    orbitals = len(one_body)
    total = sparse.csr_array((count, count))
    pieces: list[tuple[Array, Integers, Integers]] = []
    for spins, integrals in _spin_cases(one_body, two_body):
        removed = Vectors.basis(determinants).annihilate([range(orbitals)] * len(spins), spins)
        matters = np.abs(integrals).sum(axis=0) + np.abs(integrals).sum(axis=1) > 0
        removed = removed.entries(matters[removed.columns // count])
        emptied, source = np.divmod(removed.columns, count)
        for left, right in _pairs_alike(removed.bits):
            values = integrals[emptied[left], emptied[right]]
            values *= removed.values[left] * removed.values[right]
            pieces.append((values, source[left], source[right]))
            if sum(len(piece[0]) for piece in pieces) > _MOST_JOINED:
                total += _assembled(pieces, count)
                pieces = []
    return total + _assembled(pieces, count) if pieces else total


def matrix_in_basis(matrix: sparse.csr_array, basis: sparse.sparray) -> Array:
    """basis^T matrix basis, as a dense array."""
    height, width = basis.shape
    if basis.nnz > WORTH_DENSE * height * width:
        dense = basis.toarray()
        return np.asarray(dense.T @ (matrix @ dense))
    return np.asarray(((basis.T @ matrix) @ basis).toarray())


def _spin_cases(one_body: Array, two_body: Array) -> Iterator[tuple[tuple[int, ...], Array]]:
    """The spins of the electrons that move, and the integrals as [filled, emptied]."""
    pairs = one_body.size
    opposite = (two_body + two_body.transpose(1, 0, 3, 2)) / 2
    yield SPINS, opposite.reshape(pairs, pairs)
    # Two electrons of one spin are counted once, with their orbitals in rising order.
    rising = np.triu(np.ones(one_body.shape), 1).ravel()
    parallel = (opposite - opposite.swapaxes(2, 3)).reshape(pairs, pairs) * np.outer(rising, rising)
    for spin in SPINS:
        yield (spin,), one_body
        yield (spin, spin), parallel


def _pairs_alike(keys: Integers) -> Iterator[tuple[Integers, Integers]]:
    """The places of every two equal keys, in both orders and each with itself, in batches.

    >>> [sorted(zip(*np.array(batch).tolist())) for batch in _pairs_alike(np.array([7, 3, 7]))]
    [[(0, 0), (0, 2), (1, 1), (2, 0), (2, 2)]]
    """
    order = np.argsort(keys)
    ordered = keys[order]
    starts = np.searchsorted(ordered, ordered, "left")
    counts = np.searchsorted(ordered, ordered, "right") - starts
    step = max(1, _MOST_JOINED // counts.max(initial=1))
    for first in range(0, len(keys), step):
        batch = slice(first, first + step)
        ends = np.cumsum(counts[batch])
        shifts = np.repeat(starts[batch] + counts[batch] - ends, counts[batch])
        yield np.repeat(order[batch], counts[batch]), order[np.arange(ends[-1]) + shifts]


def _assembled(pieces: list[tuple[Array, Integers, Integers]], count: int) -> sparse.csr_array:
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(count, count))


def sector(orbitals: int, like: int) -> Integers:
    """Every determinant with as many electrons of each spin as the determinant `like`, in order.

    >>> [f"{bits:04b}" for bits in sector(2, like=0b0011)]
    ['0011', '0110', '1001', '1100']
    """
    bits = np.arange(4**orbitals)
    up = (4**orbitals - 1) // 3  # 0b0101...01
    down = up << 1
    same_up = np.bitwise_count(bits & up) == (like & up).bit_count()
    same_down = np.bitwise_count(bits & down) == (like & down).bit_count()
    return np.asarray(bits[same_up & same_down])


def apply_operator(vectors: Vectors, one_body: Array, two_body: Array) -> Vectors:
    """The operator times each vector. They must lie in one `sector` of the operator's orbitals."""
    if not len(vectors.bits):
        return vectors
    rows = sector(len(one_body), int(vectors.bits[0]))
    result = (operator_matrix(rows, one_body, two_body) @ vectors.matrix(rows)).tocoo()
    return Vectors(rows[result.row], result.col.astype(np.int64), result.data, vectors.count)
