"""The particle ladder, sum over r, s of <pq|rs> x[r,s,i,j], in symmetric and antisymmetric pairs.

Packing both pairs of particles and the pair of holes takes a quarter of the arithmetic and half the memory.
"""

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.hamiltonian import Hamiltonian, pair_count


class Ladder:
    def __init__(self, hamiltonian: Hamiltonian, particles: slice) -> None:
        pairs = hamiltonian.pairs[particles, particles]
        size = len(pairs)
        r, s = self._pairs = np.tril_indices(size)
        self._plus = np.empty((pair_count(size), pair_count(size)))
        self._minus = np.empty_like(self._plus)
        width = hamiltonian.two_body.shape[1]
        for p in range(size):
            rows = hamiltonian.two_body[pairs[p]].ravel()  # (pr|..) for every r
            done = slice(pair_count(p), pair_count(p + 1))
            # Both matrices are symmetric: gather up to the diagonal block and mirror.
            known = slice(0, done.stop)
            direct = rows.take(r[known] * width + pairs[: p + 1, s[known]])
            exchange = rows.take(s[known] * width + pairs[: p + 1, r[known]])
            for matrix, block in ((self._plus, direct + exchange), (self._minus, direct - exchange)):
                matrix[done, known] = block
                matrix[known, done] = block.T

    def __call__(self, x: Array) -> Array:
        """x must be unchanged by the swap of both pairs of indices; so is the result."""
        p, q = self._pairs
        i, j = np.tril_indices(x.shape[2])
        pairs = x[p, q]
        pairs[p == q] /= 2
        straight, crossed = pairs[:, i, j], pairs[:, j, i]
        plus = self._plus @ ((straight + crossed) / 2)
        minus = self._minus @ ((straight - crossed) / 2)
        pairs[:, i, j] = plus + minus
        pairs[:, j, i] = plus - minus
        result = np.empty_like(x)
        result[p, q] = pairs
        result[q, p] = pairs.transpose(0, 2, 1)
        return result
