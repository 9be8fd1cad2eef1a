"""Spin-free one- and two-body operators between determinants."""

from itertools import product

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.spin.vectors import Vectors


def operator_matrix(determinants: Integers, one_body: Array, two_body: Array) -> sparse.csr_array:
    """sum h[u,v] E^u_v + 1/2 sum <uv|wx> E^{uv}_{wx}, acting on the lowest orbitals of the determinants."""
    count, orbitals = len(determinants), len(one_body)
    total = sparse.csr_array((count, count))
    for rank, integrals in ((1, one_body), (2, two_body / 2)):
        width = orbitals**rank
        for spins in product((0, 1), repeat=rank):
            removed = Vectors.basis(determinants).annihilate([range(orbitals)] * rank, spins)
            remains, row = np.unique(removed.bits, return_inverse=True)
            if not len(remains):
                continue
            operator, column = np.divmod(removed.columns, count)
            # Rows are (what remains, which orbitals were emptied).
            remove = sparse.csr_array(
                (removed.values, (row * width + operator, column)),
                shape=(len(remains) * width, count),
            )
            scatter = sparse.kron(
                sparse.eye_array(len(remains)), integrals.reshape(width, width), "csr"
            )
            total = total + remove.T @ (scatter @ remove)
    return total


def sector(orbitals: int, like: int) -> Integers:
    """Every determinant with as many electrons of each spin as `like`, in order."""
    bits, up = np.arange(4**orbitals), (4**orbitals - 1) // 3
    same = [np.bitwise_count(bits & mask) == (like & mask).bit_count() for mask in (up, 2 * up)]
    return np.asarray(bits[same[0] & same[1]])


def apply_operator(vectors: Vectors, one_body: Array, two_body: Array) -> Vectors:
    """The vectors must lie in one sector."""
    if not len(vectors.bits):
        return vectors
    rows = sector(len(one_body), int(vectors.bits[0]))
    result = (operator_matrix(rows, one_body, two_body) @ vectors.matrix(rows)).tocoo()
    return Vectors(rows[result.row], result.col.astype(np.int64), result.data, vectors.count)
