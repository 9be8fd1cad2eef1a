"""How a plan will be run for given orbitals, and what that takes, known before any integral is."""

from collections.abc import Mapping

import numpy as np

from noecc_cli.base.arrays import Integers
from noecc_cli.equations.factorisation import REAL_ORBITALS, STREAMED, sparse_inputs
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.tensors.run.pair_product import LadderShape
from noecc_cli.wick.names import ACTIVE, CORE, PARTICLE, STATE

# Whole arrays of doubles, or vectors as large, that exist at once outside the program.
DOUBLES_HELD = 10
SLABS_HELD = 3

_BATCH = 5  # the products of one pass over the three-particle integrals, in arrays of doubles
_LEAST_FOR_SINGLE = 1e10  # operations in an iteration
_WORTH_ARRANGING = 100  # likewise, for each byte of integrals
_LEAST_STREAMED = 24  # particles
_LEAST_BLOCKED = (
    40  # doubles for each part of the plan; below this, blocks cost more calls than they save
)


class Footprint:
    def __init__(
        self, plan: Plan, irreps: Mapping[str, Integers], electrons: int, room: float
    ) -> None:
        """`irreps` is by space. With less `room`, in bytes, the program is slower and smaller."""
        particles, holes = irreps[PARTICLE], np.concatenate([irreps[CORE], irreps[ACTIVE]])
        doubles = (len(particles) * len(holes)) ** 2
        worth_blocks = doubles >= _LEAST_BLOCKED * sum(len(node.parts) for node in plan.nodes)
        sparse = any(node.sparse for node in plan.nodes)
        blocked = worth_blocks and not sparse
        packing = Packing({space: (labels * blocked).tolist() for space, labels in irreps.items()})
        # With blocks in the ladder alone, the rounding errors that break the symmetry would obey unstable equations.
        self.ladder = LadderShape(particles * blocked, holes * blocked)
        outside = DOUBLES_HELD * doubles + SLABS_HELD * (len(irreps[CORE]) + len(particles)) ** 3
        outside += self.ladder.buffer_size
        streamed = STREAMED if len(particles) >= _LEAST_STREAMED else ()
        for batch in (_BATCH * doubles, 0):
            self.program = Program(plan, packing, REAL_ORBITALS, streamed, batch)
            self.fixed_bytes = 8 * outside + self.program.memory(sparse_inputs(electrons))
            if self.fixed_bytes <= room or not streamed:
                break
        self.operations = self.program.operations + self.ladder.operations
        self.integral_bytes = 8 * (
            self.program.slab_size + self.ladder.size
        )  # in memory or on disk
        # Single precision halves the time of the early iterations, but the integrals must be arranged twice.
        heavy = self.operations > max(_LEAST_FOR_SINGLE, _WORTH_ARRANGING * self.integral_bytes)
        # Where the active space holds other states, their small gaps would magnify its rounding errors.
        self.starts_in_single = heavy and packing.dense and not sparse and len(irreps[STATE]) == 1
