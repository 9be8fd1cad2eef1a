"""Spin-free one- and two-body operators between determinants.

The operator is sum h[u,v] E^u_v + 1/2 sum g[u,v,w,x] E^{uv}_{wx}, with g[u,v,w,x] = <uv|wx>. It
need not be Hermitian, so it may be a cluster operator. For each rank and each choice of spins:

1. A sparse matrix A takes the electrons out of the determinants in every way. Its rows say which
   determinant remains, and which orbitals were emptied.
2. The integrals act on those orbitals, and leave the remaining determinant alone.
3. The transpose of A puts the electrons back.

So each case adds A^T (1 x integrals) A, and there is no need for the Slater-Condon rules.
"""

from itertools import product

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.spin.vectors import SPINS, Vectors

_MOST_SCATTERED = 2_000_000  # elements of (1 x integrals) at once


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
    for rank, integrals in ((1, one_body), (2, two_body / 2)):
        width = orbitals**rank  # the number of ways to choose the emptied orbitals
        for spins in product(SPINS, repeat=rank):
            removed = Vectors.basis(determinants).annihilate([range(orbitals)] * rank, spins)
            remains, remainder = np.unique(removed.bits, return_inverse=True)
            if not len(remains):
                continue
            emptied, source = np.divmod(removed.columns, count)
            remove = sparse.csr_array(
                (removed.values, (remainder * width + emptied, source)),
                shape=(len(remains) * width, count),
            )
            step = width * max(1, _MOST_SCATTERED // width**2)
            for start in range(0, remove.shape[0], step):
                some = remove[start : start + step]
                identity = sparse.eye_array(some.shape[0] // width)
                scatter = sparse.kron(identity, integrals.reshape(width, width), "csr")
                total = total + some.T @ (scatter @ some)
    return total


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
