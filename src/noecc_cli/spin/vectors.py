"""Families of sparse vectors over determinants, and the action of creators and annihilators on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers


@dataclass(frozen=True)
class Vectors:
    """Entry n adds values[n] times determinant bits[n] to vector columns[n], out of `count` vectors."""

    bits: Integers
    columns: Integers
    values: Array
    count: int

    @classmethod
    def of(cls, determinants: Mapping[int, float]) -> "Vectors":
        bits = np.array(list(determinants), dtype=np.int64)
        return cls(bits, np.zeros_like(bits), np.array(list(determinants.values())), 1)

    @classmethod
    def basis(cls, bits: Integers) -> "Vectors":
        return cls(bits, np.arange(len(bits)), np.ones(len(bits)), len(bits))

    @classmethod
    def sum(cls, families: Sequence["Vectors"]) -> "Vectors":
        return cls(
            np.concatenate([family.bits for family in families]),
            np.concatenate([family.columns for family in families]),
            np.concatenate([family.values for family in families]),
            families[0].count,
        )

    @classmethod
    def stack(cls, vectors: Sequence["Vectors"]) -> "Vectors":
        """Single vectors side by side."""
        return cls.sum(
            [cls(v.bits, v.columns + n, v.values, len(vectors)) for n, v in enumerate(vectors)]
        )

    def scaled(self, factor: float) -> "Vectors":
        return Vectors(self.bits, self.columns, factor * self.values, self.count)

    def apply_each(self, orbitals: Sequence[int], spin: int, create: bool) -> "Vectors":
        """Apply the operator of each orbital to each vector. The orbital becomes the slowest column index."""
        positions = 2 * np.array(orbitals, dtype=np.int64) + spin
        which, entry = np.nonzero((self.bits >> positions[:, None] & 1) != create)
        bits, mask = self.bits[entry], 1 << positions[which]
        signs = np.where(np.bitwise_count(bits & (mask - 1)) & 1, -1.0, 1.0)
        columns = which * self.count + self.columns[entry]
        return Vectors(bits ^ mask, columns, signs * self.values[entry], len(orbitals) * self.count)

    def annihilate(self, orbitals: Sequence[Sequence[int]], spins: Sequence[int]) -> "Vectors":
        """a_p a_q ... applied to each vector, with columns (p, q, ..., vector)."""
        result = self
        for choices, spin in zip(reversed(orbitals), reversed(spins), strict=True):
            result = result.apply_each(choices, spin, create=False)
        return result

    def excite(
        self,
        upper: Sequence[Sequence[int]],
        lower: Sequence[Sequence[int]],
        between: Callable[["Vectors"], "Vectors"] = lambda vectors: vectors,
    ) -> "Vectors":
        """E^{pq..}_{rs..} applied to each vector, with columns (p, q, ..., r, s, ..., vector).

        `between` acts after the annihilators and before the creators.
        """
        # Reversing the annihilators, to have the columns in this order, costs a sign.
        sign = (-1) ** (len(lower) // 2)
        cases = []
        for spins in product((0, 1), repeat=len(upper)):
            result = between(self.annihilate(lower, spins))
            for choices, spin in zip(reversed(upper), reversed(spins), strict=True):
                result = result.apply_each(choices, spin, create=True)
            cases.append(result)
        return Vectors.sum(cases).scaled(sign)

    def matrix(self, rows: Integers | None = None) -> sparse.csr_array:
        """The vectors as columns, over the sorted determinants `rows`; by default, those that occur."""
        rows = np.unique(self.bits) if rows is None else rows
        entries = (self.values, (np.searchsorted(rows, self.bits), self.columns))
        return sparse.csr_array(entries, shape=(len(rows), self.count))
