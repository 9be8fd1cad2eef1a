"""A molecular Hamiltonian in real orthonormal orbitals, ordered core, active, virtual."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noecc_cli.arrays import Array, Integers


def pair_count(size: int) -> int:
    return size * (size + 1) // 2


def pair_table(size: int) -> Integers:
    """table[p, q] is the place of the unordered pair in a packed lower triangle."""
    index = np.arange(size)
    high, low = np.maximum.outer(index, index), np.minimum.outer(index, index)
    return np.asarray(high * (high + 1) // 2 + low)


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    constant: float
    one_body: Array
    two_body: Array  # (pq|rs) as a symmetric matrix over packed pairs
    electrons: int

    @property
    def orbitals(self) -> int:
        return len(self.one_body)

    @cached_property
    def pairs(self) -> Integers:
        return pair_table(self.orbitals)

    def repulsion(self, p: slice, q: slice, r: slice, s: slice) -> Array:
        """A block of <pq|rs> = (pr|qs)."""
        rows, columns = self.pairs[p, r], self.pairs[q, s]
        if rows.size <= columns.size:
            return self.two_body[rows].take(columns, axis=2).transpose(0, 2, 1, 3)
        return self.two_body[columns].take(rows, axis=2).transpose(2, 0, 3, 1)

    def mean_field(self, orbitals: slice, density: Array) -> Array:
        """J - K/2 for a spin-summed density over some of the orbitals."""
        everything = slice(None)
        coulomb = np.tensordot(density, self.two_body[self.pairs[orbitals, orbitals]], 2)[self.pairs]
        exchange = np.zeros_like(self.one_body)
        for weights, orbital in zip(density, range(self.orbitals)[orbitals], strict=True):
            block = self.repulsion(slice(orbital, orbital + 1), orbitals, everything, everything)[0]
            exchange += np.tensordot(weights, block, 1)
        return np.asarray(coulomb - exchange / 2)

    def frozen(self, count: int) -> "Hamiltonian":
        """For the other electrons, with the lowest orbitals doubly occupied."""
        if not count:
            return self
        constant, fock = self.closed_core(count)
        pairs = self.pairs[count:, count:][np.tril_indices(self.orbitals - count)]
        return Hamiltonian(
            constant, fock[count:, count:], self.two_body[np.ix_(pairs, pairs)], self.electrons - 2 * count
        )

    def closed_core(self, count: int) -> tuple[float, Array]:
        """The energy and the Fock matrix of the lowest orbitals, doubly occupied."""
        core = slice(0, count)
        fock = self.one_body + self.mean_field(core, 2 * np.eye(count))
        return self.constant + float(np.trace((self.one_body + fock)[core, core])), fock
