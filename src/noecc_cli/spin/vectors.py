"""Families of sparse vectors over determinants, and the action of creators and annihilators.

The densities and the solver need an operator applied for every value of its indices. A *family*
holds all those results as the columns of one sparse matrix, so that NumPy does the loops. Each
operator multiplies the number of columns by its number of orbitals, and that orbital becomes the
slowest part of the column index.

With one spin-up electron in orbital 0 of two, E^p_q gives four columns (p, q). Those with q = 1 are
zero, and the others have the electron in orbital p:

>>> family = Vectors.of({0b0001: 1.0}).excite([range(2)], [range(2)])
>>> family.matrix(rows=np.array([0b0001, 0b0100])).toarray()
array([[1., 0., 0., 0.],
       [0., 0., 1., 0.]])
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers

SPINS = (0, 1)  # up and down: the bit of orbital u is 2u + spin


@dataclass(frozen=True)
class Vectors:
    """A family of `count` vectors, as a list of entries.

    Entry n adds values[n] times the determinant bits[n] to the vector columns[n]. Several entries
    may add to the same element.
    """

    bits: Integers
    columns: Integers
    values: Array
    count: int

    @classmethod
    def of(cls, determinants: Mapping[int, float]) -> "Vectors":
        """A family of one vector, from the coefficient of each determinant."""
        bits = np.array(list(determinants), dtype=np.int64)
        values = np.array(list(determinants.values()))
        return cls(bits, np.zeros_like(bits), values, 1)

    @classmethod
    def basis(cls, bits: Integers) -> "Vectors":
        """One unit vector for each of these determinants."""
        return cls(bits, np.arange(len(bits)), np.ones(len(bits)), len(bits))

    @classmethod
    def sum(cls, families: Sequence["Vectors"]) -> "Vectors":
        """Add families of the same `count`, vector by vector."""
        return cls(
            np.concatenate([family.bits for family in families]),
            np.concatenate([family.columns for family in families]),
            np.concatenate([family.values for family in families]),
            families[0].count,
        )

    @classmethod
    def stack(cls, vectors: Sequence["Vectors"]) -> "Vectors":
        """Single vectors side by side, as one family."""
        placed = []
        for column, vector in enumerate(vectors):
            placed.append(cls(vector.bits, vector.columns + column, vector.values, len(vectors)))
        return cls.sum(placed)

    def scaled(self, factor: float) -> "Vectors":
        """Every vector times `factor`, as a new family."""
        return Vectors(self.bits, self.columns, factor * self.values, self.count)

    def entries(self, kept: NDArray[np.bool]) -> "Vectors":
        """The same vectors, with the entries that are not `kept` left out."""
        return Vectors(self.bits[kept], self.columns[kept], self.values[kept], self.count)

    def apply_each(self, orbitals: Sequence[int], spin: int, create: bool) -> "Vectors":
        """Each orbital's creator or annihilator on each vector, with columns (orbital, vector)."""
        positions = 2 * np.array(orbitals, dtype=np.int64) + spin
        # A creator needs its bit to be clear, and an annihilator needs it to be set.
        needed = 0 if create else 1
        orbital, entry = np.nonzero(((self.bits >> positions[:, None]) & 1) == needed)
        bits = self.bits[entry]
        mask = 1 << positions[orbital]
        # The operator passes the creator of every lower bit that is set.
        passed = np.bitwise_count(bits & (mask - 1))
        signs = np.where(passed & 1, -1.0, 1.0)
        columns = orbital * self.count + self.columns[entry]
        return Vectors(bits ^ mask, columns, signs * self.values[entry], len(orbitals) * self.count)

    def annihilate(self, orbitals: Sequence[Sequence[int]], spins: Sequence[int]) -> "Vectors":
        """a_p a_q ... applied to each vector, with columns (p, q, ..., vector).

        p runs over orbitals[0] and has spins[0], q runs over orbitals[1], and so on.
        """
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

        `upper` and `lower` give the orbitals that each index runs over. `between` acts after the
        annihilators and before the creators: for a spin-free operator X, that gives {E X}.
        """
        # E has its annihilators as ... a_s a_r. Reversing them, to have the columns in the order
        # above, costs a sign.
        sign = (-1) ** (len(lower) // 2)
        spin_cases = []
        for spins in product(SPINS, repeat=len(upper)):
            result = between(self.annihilate(lower, spins))
            for choices, spin in zip(reversed(upper), reversed(spins), strict=True):
                result = result.apply_each(choices, spin, create=True)
            spin_cases.append(result)
        return Vectors.sum(spin_cases).scaled(sign)

    def matrix(self, rows: Integers | None = None) -> sparse.csr_array:
        """The vectors as the columns of a matrix over the sorted determinants `rows`.

        `rows` must hold every determinant that occurs. By default it holds just those.
        """
        if rows is None:
            rows = np.unique(self.bits)
        places = (np.searchsorted(rows, self.bits), self.columns)
        return sparse.csr_array((self.values, places), shape=(len(rows), self.count))
