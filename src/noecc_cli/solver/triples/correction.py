"""The triples correction as a list of tasks, one for each choice of the core holes."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.system import Excitations, System
from noecc_cli.solver.triples.connected import Connected, Projection, left_factors
from noecc_cli.solver.triples.model import CLASSES, RANK, TriplesClass
from noecc_cli.solver.triples.operands import Operands
from noecc_cli.solver.triples.orbitals import TriplesOrbitals
from noecc_cli.solver.triples.products import ProductFactors, project_products
from noecc_cli.solver.triples.right_factors import RightFactors
from noecc_cli.solver.triples.states import sectors
from noecc_cli.solver.triples.tally import Tally
from noecc_cli.solver.triples.tiles import Block, Tile, falling, repetitions, virtual_tiles
from noecc_cli.tensors.blocks import NOISE

Holes = tuple[int, ...]  # core orbitals, in rising order


def tasks(core: int) -> list[Holes]:
    """Every choice of the holes. A checkpoint counts on this order.

    No orbital has three electrons to give up:

    >>> tasks(core=2)
    [(0, 0, 1), (0, 1, 1), (0, 0), (0, 1), (1, 1), (0,), (1,), ()]
    """
    choices: list[Holes] = []
    for count in reversed(range(RANK + 1)):
        choices += combinations_with_replacement(range(core), count)
    return [holes for holes in choices if len(holes) < RANK or holes[0] != holes[-1]]


class Correction:
    """All that the tasks share. They may run in threads: none changes what another reads."""

    def __init__(
        self,
        system: System,
        amplitudes: Excitations,
        orbitals: TriplesOrbitals,
        longest_tile: int,
        cutoff: float = NOISE,
    ) -> None:
        """`cutoff` is as `ExcitationClass.channels` takes it."""
        spaces = system.spaces
        self._lower_irreps = orbitals.lower_irreps
        self._lower_energies = orbitals.lower_fock.diagonal()
        self._active_lowers = list(range(spaces.core, spaces.core + spaces.active))

        active_irreps = orbitals.upper_irreps[: spaces.active]
        kinds = [kind for kind in CLASSES if kind.occurs_in(spaces)]
        self._sectors = {kind: sectors(system, kind, active_irreps, cutoff) for kind in kinds}
        self._projections: dict[tuple[TriplesClass, int, Holes], Projection] = {}

        active = Tile(0, spaces.active, None)
        virtual = virtual_tiles(spaces.active, orbitals.upper_irreps[spaces.active :], longest_tile)
        operands = Operands.of(system, amplitudes, orbitals)
        self._right = RightFactors(system, orbitals, operands.t2, (active, *virtual))
        self.slabs = self._right.slabs
        self._left = left_factors(operands, self._right.order)
        self._factors = ProductFactors.of(operands, virtual, active)
        del operands  # the blocks' tables take their place

        energies = orbitals.upper_fock.diagonal()
        particle_counts = {kind.particles for kind, found in self._sectors.items() if found}
        self._blocks = {
            count: [Block(tiles, active, energies) for tiles in falling(virtual, count)]
            for count in particle_counts
        }

    def slabs_needed(self, holes: Holes) -> list[int]:
        """Those of `slabs` that a task reads."""
        # With three holes, no triple of labels has an active one.
        return [*holes] if len(holes) == RANK else [*holes, *self._active_lowers]

    def evaluate(self, holes: Holes, at_hand: Mapping[int, Array] | None = None) -> Tally:
        """Equation (32) of docs/theory.md, for the states that have these holes.

        It reads the slabs that it needs, unless they are `at_hand`.
        """
        lowers = np.array([*holes, *self._active_lowers], np.int64)
        slabs = {k: at_hand[k] if at_hand else self.slabs.read(k) for k in self.slabs_needed(holes)}
        connected = Connected(self._left, self._right, lowers, slabs)
        tally = Tally()
        for kind, by_irrep in self._sectors.items():
            if kind.holes == len(holes):
                for irrep in by_irrep:
                    tally += self._sum_sector(kind, irrep, lowers, connected)
        return tally

    def _sum_sector(
        self, kind: TriplesClass, irrep: int, lowers: Integers, connected: Connected
    ) -> Tally:
        """`lowers` has the lower index of each label: the holes, and then the active orbitals."""
        sector = self._sectors[kind][irrep]
        holes = lowers[: kind.holes]
        projection = self._projection(kind, irrep, holes)
        of_particles = irrep ^ np.bitwise_xor.reduce(self._lower_irreps[holes])
        blocks = [block for block in self._blocks[kind.particles] if block.irrep == of_particles]
        gaps = sector.energies - self._lower_energies[holes].sum()
        weight = 1 / repetitions(holes[:, None])
        tally = Tally()
        for block in blocks:
            x = connected.project(projection, block)
            y = project_products(self._factors, sector, lowers, block)
            y += x
            numerators = np.multiply(y, x, out=y)
            denominators = gaps[:, None] + block.energies
            tally += Tally.of(kind.name, numerators, denominators, weight * block.weights)
        return tally

    def _projection(self, kind: TriplesClass, irrep: int, holes: Integers) -> Projection:
        """It depends on no more of the holes than which of them are one orbital."""
        aliases = tuple(holes.searchsorted(holes).tolist())
        key = kind, irrep, aliases
        if key not in self._projections:
            self._projections[key] = Projection.of(self._sectors[kind][irrep], aliases)
        return self._projections[key]
