"""What the triples take in memory and in operations, and how the work is fitted to a budget.

It needs no integrals, so a forecast and the run itself count in one and the same way.
"""

from math import factorial, perm
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Integers
from noecc_cli.equations.limits import MOST_LOW_SPIN_WITH_TRIPLES
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.solver.triples.model import CLASSES, RANK, TriplesClass
from noecc_cli.wick.names import OCCUPIED, PARTICLE

# The edge of a tile. Longer ones leave the cache, and shorter ones make for slow matrix products.
_TILE_EDGES = (48, 36, 24, 16, 12, 8, 4)

# Arrays the size of t2, and arrays over three orbitals.
_DOUBLES_WHILE_ARRANGING = 7
_SLABS_WHILE_ARRANGING = 4
_DOUBLES_WHILE_SUMMING = 3
_SLABS_WHILE_SUMMING = 1  # the blocks' tables

# To find the states takes this many numbers, times the fifth power of the active orbitals. Beyond
# MOST_LOW_SPIN_WITH_TRIPLES the reference is one determinant, and takes no more.
_MODEL_VALUES = 1500
_MOST_STATES_IN_SMALL_SPACE = 200  # in a class; a larger active space has at most its cube


class Schedule(NamedTuple):
    """How the work is cut up, and the bytes that must then be in memory."""

    threads: int
    longest_tile: int
    fixed_bytes: int


class TriplesCost:
    """For these orbitals. `irreps` has one for each, as `worthwhile_irreps` gives them."""

    def __init__(self, spaces: OrbitalSpaces, irreps: Integers) -> None:
        self._spaces = spaces
        self._irreps = irreps
        self._particles = spaces.sizes[PARTICLE]
        self._occupied = spaces.sizes[OCCUPIED]
        self._slab = self._particles**2 * (self._particles + self._occupied)

    @property
    def evenness(self) -> float:
        """The number of irreps, if each had as many virtual orbitals; else less."""
        virtual = self._irreps[self._occupied :]
        counts = np.unique(virtual, return_counts=True)[1]
        return len(virtual) ** 2 / float(counts @ counts) if len(virtual) else 1.0

    @property
    def elements(self) -> float:
        """Those of X that are formed."""
        return self._occupied**3 * self._particles**3 / 6 / self.evenness

    @property
    def operations(self) -> float:
        """In the products for X. Without symmetry that is 2 o^3 v^3 (o + v)."""
        return 12 * self.elements * (self._particles + self._occupied) / self.evenness

    @property
    def streamed_bytes(self) -> float:
        """Of the right factors, which may be on disk."""
        return BYTES_PER_VALUE * self._occupied * self._slab / self.evenness

    def schedule(self, threads: int, room: float) -> Schedule:
        """The quickest that fits in `room` bytes, or failing that, the smallest."""
        for edges in (_TILE_EDGES[:3], _TILE_EDGES[3:]):  # fewer threads beat very short tiles
            for count in range(threads, 0, -1):
                for edge in edges:
                    schedule = Schedule(count, edge, self._fixed_bytes(count, edge))
                    if schedule.fixed_bytes <= room:
                        return schedule
        return schedule

    def _fixed_bytes(self, threads: int, edge: int) -> int:
        spaces = self._spaces
        # The left factors and the vertex have a sum over all orbitals in place of the particles.
        doubles = self._occupied**2 * self._particles * (self._particles + self._occupied)
        arranging = _DOUBLES_WHILE_ARRANGING * doubles + _SLABS_WHILE_ARRANGING * self._slab
        summing = _DOUBLES_WHILE_SUMMING * doubles + _SLABS_WHILE_SUMMING * self._slab
        slabs_read = max(RANK, 2 + spaces.active) * self._slab / self.evenness
        edge = min(edge, spaces.virtual)
        one_block = max(_block_values(kind, spaces.active, edge) for kind in CLASSES)
        summing += round(threads * (slabs_read + one_block))
        models = _MODEL_VALUES * min(spaces.active, MOST_LOW_SPIN_WITH_TRIPLES) ** 5
        return BYTES_PER_VALUE * (max(arranging, summing) + models)


def lower_triples(holes: int, active: int) -> int:
    """The ordered triples of labels that have each hole once.

    >>> [lower_triples(holes, active=2) for holes in (3, 2, 1, 0)]
    [6, 12, 12, 8]
    """
    return perm(RANK, holes) * int(active ** (RANK - holes))


def _block_values(kind: TriplesClass, active: int, edge: int) -> int:
    """A bound on the numbers that a thread holds for one triple of tiles."""
    rows = lower_triples(kind.holes, active) * active**kind.active_uppers
    states = min(rows // factorial(kind.active_uppers), max(_MOST_STATES_IN_SMALL_SPACE, active**3))
    choices = edge**kind.particles
    pair_elements = 2 * active ** min(2, kind.active_uppers) * (kind.holes + active) ** 2
    return int((8 * rows + 6 * states) * choices + 2 * states * pair_elements * edge)
