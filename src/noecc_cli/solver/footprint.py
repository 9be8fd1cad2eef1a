"""How a plan will run for given orbitals, and what that takes.

It needs no integrals, so a forecast and the run itself count in one and the same way.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Integers
from noecc_cli.equations.factorisation import STREAMED
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.solver.reference_tensors import ReferenceTensors
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.plan.graph import Input
from noecc_cli.wick.names import NEAR_STATE, PARTICLE

# What exists at once outside the program's own slots.
_DENSE_DOUBLES = 4.5  # amplitudes, residuals, the pair product's operand, and gaps in the heap
_BLOCKED_DOUBLES = 8.5  # as large as these are the vectors of the solver, without those of DIIS
_ACTIVE_MATRICES = 3  # from the purely active class to its amplitudes; as many to diagonalise it
_SLABS_HELD = 3  # arrays over three orbitals, while the integrals are arranged
_SLABS_REBUILT = 2  # the same in symmetry blocks, while the four-particle integrals are rebuilt

_BATCH = 5  # the products of one pass over the three-particle integrals, in arrays of doubles
_LEAST_STREAMED = 24  # particles
_LEAST_BLOCKED = 40  # doubles for each part of the plan; below it, blocks cost more than they save
_LEAST_FOR_SINGLE = 1e10  # operations in an iteration
_WORTH_ARRANGING = 100  # likewise, for each byte of streamed integrals


class Storing(NamedTuple):
    """What decides how the large integrals are held."""

    auxiliary: int = 0  # functions, if they are fitted
    ranks: int = 1


_EXACT_ALONE = Storing()


def held_bytes(spaces: OrbitalSpaces, order: int) -> float:
    """Of the solver's own arrays, in a group of this order."""
    doubles = (_DENSE_DOUBLES + _BLOCKED_DOUBLES / order) * spaces.doubles
    orbitals = spaces.core + spaces.sizes[PARTICLE]
    active_class = _ACTIVE_MATRICES * spaces.near_states * (spaces.active**4 + spaces.near_states)
    return BYTES_PER_VALUE * (max(doubles, _SLABS_HELD * orbitals**3) + active_class)


class Footprint:
    """The quickest program that fits in `room` bytes, or failing that, the smallest.

    Attributes:
        fixed_bytes: What it needs in memory, on each rank.
        rebuilds: Whether the four-particle integrals are made from their fitted factors in every
            call. They are kept only if there is memory to spare, and never on disk.
    """

    def __init__(
        self,
        compiler: Compiler,
        spaces: OrbitalSpaces,
        irreps: Integers,
        tensors: ReferenceTensors,
        room: float,
        storing: Storing = _EXACT_ALONE,
    ) -> None:
        """`irreps` has one for each correlated orbital."""
        plan = compiler.plan
        has_chains = any(NEAR_STATE in node.spaces for node in plan.nodes)
        sparse = has_chains or any(isinstance(node, Input) and node.sparse for node in plan.nodes)
        parts = sum(1 for _ in plan.parts())
        if sparse or spaces.doubles < _LEAST_BLOCKED * parts:
            # For the pair product too. With blocks there alone, the rounding errors that break the
            # symmetry would obey unstable equations.
            irreps = np.zeros_like(irreps)
        by_space = spaces.irreps_by_space(irreps)
        if has_chains:
            by_space |= {space: [0] * size for space, size in tensors.state_counts.items()}
        packing = Packing(by_space)
        streamed = STREAMED if spaces.sizes[PARTICLE] >= _LEAST_STREAMED else frozenset()

        outside = held_bytes(spaces, packing.order)
        particles = spaces.sizes[PARTICLE]
        rebuilding = particles**2 * (storing.auxiliary / 2 + _SLABS_REBUILT * particles)
        for program in compiler.programs(packing, streamed, _BATCH * spaces.doubles):
            self.program = program
            self.fixed_bytes = outside + program.resident_bytes(tensors.matrix_bytes)
            self.fixed_bytes += tensors.resident_bytes  # of those that have just been counted
            integrals = (program.slab_bytes + program.panel_bytes) / storing.ranks
            is_short = self.fixed_bytes + program.stowed_bytes + integrals > room
            self.rebuilds = bool(storing.auxiliary and program.panels) and is_short
            if self.rebuilds:
                self.fixed_bytes += BYTES_PER_VALUE * rebuilding / packing.order
            if self.fixed_bytes <= room:
                break

        # Where the active space holds other states, their small gaps would magnify rounding errors.
        self._suits_single = packing.dense and not sparse and spaces.states == 1

    @property
    def shared_bytes(self) -> int:
        """Of the rearranged integrals, which the ranks divide among them. They may be on disk."""
        return self.program.slab_bytes + (0 if self.rebuilds else self.program.panel_bytes)

    @property
    def starts_in_single(self) -> bool:
        """Single precision halves the early iterations, but the integrals are arranged twice."""
        least = max(_LEAST_FOR_SINGLE, _WORTH_ARRANGING * self.shared_bytes)
        return self._suits_single and self.program.operations > least
