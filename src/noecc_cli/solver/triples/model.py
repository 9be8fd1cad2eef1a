"""The classes of triples, and the model on which the states of a class are found.

As for the doubles (`solver/classes.py`), the model has the real active space, and one orbital for
each hole and each particle. To sum over every order of the holes and of the particles, and divide
by h! p!, is then right even where two of them are one orbital.

A lower index is a *label*: the holes count from 0, and the active orbitals follow. The triples of
the class with 2 holes and 2 particles are

    E^{a b u}_{r s t}      u is active; r, s and t are labels, among which each hole occurs once
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.vectors import Vectors

RANK = 3

_FULL = 0b11  # the two bits of a doubly occupied orbital
_ROUNDING = 1e-13  # an overlap below this is what is left of a cancellation

Uppers = Sequence[Sequence[int]]  # for each upper index of an operator, the orbitals it runs over


class TriplesClass(NamedTuple):
    """So many core holes and virtual particles. The other indices are active."""

    holes: int
    particles: int

    @property
    def name(self) -> str:
        """As the JSON spells it."""
        return f"{self.holes},{self.particles}"

    @property
    def active_uppers(self) -> int:
        return RANK - self.particles

    def occurs_in(self, spaces: OrbitalSpaces) -> bool:
        """Whether there are orbitals for each of its indices."""
        active_indices = 2 * RANK - self.holes - self.particles
        sizes = [spaces.core] * self.holes + [spaces.virtual] * self.particles
        return all(sizes + [spaces.active] * active_indices)


# The ten with at most three active indices.
CLASSES = tuple(TriplesClass(h, p) for h in range(4) for p in range(4) if h + p >= RANK)


class Basis(NamedTuple):
    """Orthonormal states of a class."""

    determinants: Integers
    vectors: Array  # [determinant, state]


class Overlaps(NamedTuple):
    """The nonzero <state|E|0> for every choice of an operator's indices, as a list."""

    states: Integers
    uppers: tuple[Integers, ...]  # for each index, its place in what it runs over
    lowers: tuple[Integers, ...]  # labels
    values: Array


class Model:
    """The reference in the active orbitals, followed by the holes' orbitals and the particles'.

    With one open shell, the class 2,3 has an operator for each order of its three labels:

    >>> model = Model(Reference.single("+"), TriplesClass(holes=2, particles=3))
    >>> len(set(model.excite(model.uppers(model.virtuals, RANK)).columns))
    6
    """

    def __init__(self, reference: Reference, kind: TriplesClass) -> None:
        self.kind = kind
        self.active = list(range(reference.orbitals))
        self.cores = [reference.orbitals + n for n in range(kind.holes)]
        self.virtuals = [reference.orbitals + kind.holes + n for n in range(kind.particles)]
        self.labels = self.cores + self.active
        # The energy does not depend on M, and M = S has the fewest determinants.
        determinants = Reference(reference.csfs, reference.twice_spin).determinants()
        filled = sum(_FULL << (2 * core) for core in self.cores)
        self._reference = Vectors.of({bits | filled: c for bits, c in determinants.items()})

    def uppers(self, virtuals: Sequence[int], rank: int) -> list[list[int]]:
        """Those of an operator that fills these particles' orbitals, and then active ones."""
        return [[virtual] for virtual in virtuals] + [self.active] * (rank - len(virtuals))

    def excite(self, uppers: Uppers) -> Vectors:
        """The part of E|0> that has each hole once, with columns (upper indices, labels)."""
        return self._reference.excite(uppers, [self.labels] * len(uppers), self._with_each_hole)

    def overlaps(self, basis: Basis, uppers: Uppers) -> Overlaps:
        """Of the operator with these upper indices, and any labels."""
        bras = sparse.csr_array(basis.vectors.T)
        pieces = []
        for place, leading in enumerate(uppers[0]):  # one at a time, to save memory
            excited = self.excite([[leading], *uppers[1:]])
            excited = excited.entries(np.isin(excited.bits, basis.determinants))
            columns, excited_matrix = nonzero_columns(excited, basis.determinants)
            product = (bras @ excited_matrix).tocoo()
            kept = np.abs(product.data) > _ROUNDING
            places = place * excited.count + columns[product.col[kept]]
            pieces.append((product.row[kept].astype(np.int64), places, product.data[kept]))
        states, places, values = map(np.concatenate, zip(*pieces, strict=True))

        rank = len(uppers)
        shape = [len(choices) for choices in uppers] + [len(self.labels)] * rank
        indices = np.unravel_index(places, shape)
        return Overlaps(states, indices[:rank], indices[rank:], values)

    def with_particle_moved(self, basis: Basis, place: int) -> Array:
        """The basis vectors, once the leading particle's electron has gone to `place`.

        Those of the particles in between move up by one, so the order of the others is kept.
        """
        bits = basis.determinants
        for virtual in self.virtuals[:place]:
            # Swap this orbital's two bits with the next one's.
            differences = ((bits >> (2 * virtual)) ^ (bits >> (2 * virtual + 2))) & _FULL
            bits = bits ^ (differences << (2 * virtual)) ^ (differences << (2 * virtual + 2))
        moved = np.zeros_like(basis.vectors)
        moved[np.searchsorted(basis.determinants, bits)] = (-1) ** place * basis.vectors
        return moved

    def irreps(self, determinants: Integers, active_irreps: Integers) -> Integers:
        """Of the change from the reference to each determinant, within the active orbitals."""
        changed = determinants ^ self._reference.bits[0]
        irreps = np.zeros_like(determinants)
        for orbital, irrep in enumerate(active_irreps):
            irreps ^= irrep * _odd_occupation(changed, orbital)
        return irreps

    def _with_each_hole(self, vectors: Vectors) -> Vectors:
        kept = np.ones(len(vectors.bits), bool)
        for core in self.cores:
            kept &= _odd_occupation(vectors.bits, core) == 1
        return vectors.entries(kept)


def nonzero_columns(vectors: Vectors, determinants: Integers) -> tuple[Integers, sparse.csr_array]:
    """The few vectors of a family that have any entry: their numbers, and their matrix."""
    columns, renumbered = np.unique(vectors.columns, return_inverse=True)
    few = Vectors(vectors.bits, renumbered, vectors.values, len(columns))
    return columns, few.matrix(determinants)


def _odd_occupation(bits: Integers, orbital: int) -> Integers:
    """1 where exactly one of the orbital's two bits is set, and else 0."""
    return ((bits >> (2 * orbital)) ^ (bits >> (2 * orbital + 1))) & 1
