"""The excitations with a given number of core holes and virtual particles.

Within such a class the metric depends on active indices alone. It is found on a model with the real active
space, two core orbitals and two virtual ones. Where two holes or two particles can be exchanged, the class
splits into a symmetric and an antisymmetric channel.
"""

from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.redundancy import least_amplitudes, span
from noecc_cli.solver.system import VIRTUAL, System
from noecc_cli.spin.operators import operator_matrix
from noecc_cli.spin.vectors import Vectors
from noecc_cli.wick.names import ACTIVE, CORE, FOCK


class Channel(NamedTuple):
    """Orthonormal excited states that diagonalise the active-space Hamiltonian."""

    sign: int  # under the exchange; 0 if there is none
    energies: Array  # above the reference, without the core and virtual orbital energies
    amplitudes: Array  # [active indices, state]: those that make the state
    projector: Array  # [active indices, state]: takes residuals to the state's component


@dataclass(frozen=True)
class ExcitationClass:
    holes: int
    particles: int

    @property
    def purely_active(self) -> bool:
        return not self.holes and not self.particles

    @property
    def external(self) -> str:
        """The spaces of the core and virtual indices, with the pair that is exchanged in front."""
        cores, virtuals = CORE * self.holes, VIRTUAL * self.particles
        return virtuals + cores if self.particles == 2 else cores + virtuals

    def blocks(self, singles: bool) -> list[str]:
        """The amplitude blocks, without those that the swap of two columns gives."""
        blocks = []
        for rank in (1, 2) if singles else (2,):
            if max(self.holes, self.particles) <= rank:
                upper = (VIRTUAL * self.particles).ljust(rank, ACTIVE)
                lower = (CORE * self.holes).ljust(rank, ACTIVE)
                blocks.append(upper + lower)
                if rank == 2 and self.holes == self.particles == 1:
                    blocks.append(upper + lower[::-1])
        return blocks

    def channels(self, system: System, method: Method) -> list[Channel]:
        """In the purely active class, the reference itself comes last, with an energy of zero."""
        signs = (1, -1) if 2 in (self.holes, self.particles) else (0,)
        channels = (self._channel(system, method, sign) for sign in signs)
        return [channel for channel in channels if len(channel.energies)]

    def _channel(self, system: System, method: Method, sign: int) -> Channel:
        size = system.sizes[ACTIVE]
        filled_core = 0b1111 << 2 * size
        reference = Vectors.of(
            {bits | filled_core: c for bits, c in system.reference.determinants().items()}
        )
        blocks = self.blocks(method.singles)
        families = [self._excite(reference, size, block, sign) for block in blocks]
        rows = np.unique(np.concatenate([reference.bits, *(family.bits for family in families)]))
        matrices = [family.matrix(rows).toarray() for family in families]

        # A block that is its own mirror image occurs once in t2 and keeps the 1/2 of T2; any other, twice.
        copies = 2 if 1 in (self.holes, self.particles) else 1
        orderings = factorial(self.holes) * factorial(self.particles)
        weights = [orderings * (1 if len(block) == 2 else copies / 2) for block in blocks]
        vectors = np.hstack(
            [weight * matrix for weight, matrix in zip(weights, matrices, strict=True)]
        )

        state = reference.matrix(rows).toarray()
        basis = span(vectors - state @ (state.T @ vectors))
        hamiltonian = operator_matrix(
            rows, system.constant(FOCK, 2 * ACTIVE), system.active_repulsion
        )
        energies, rotation = np.linalg.eigh(basis.T @ (hamiltonian @ basis))
        basis, energies = basis @ rotation, energies - system.active_energy
        if self.purely_active and np.any(state.T @ vectors):
            basis, energies = np.hstack([basis, state]), np.append(energies, 0.0)

        count = matrices[0].shape[1] if len(blocks[0]) == 2 else 0
        amplitudes = least_amplitudes(
            vectors[:, :count], vectors[:, count:], copies, basis, method.redundancy
        )
        row_weights = np.repeat(weights, [matrix.shape[1] for matrix in matrices])
        return Channel(sign, energies, amplitudes, row_weights[:, None] * amplitudes)

    def _excite(self, reference: Vectors, size: int, block: str, sign: int) -> Vectors:
        cases = []
        for exchanged in (False, True) if sign else (False,):
            unused = {CORE: [size, size + 1], VIRTUAL: [size + 2, size + 3]}
            if exchanged:
                unused[self.external[0]].reverse()
            orbitals = [
                range(size) if space == ACTIVE else [unused[space].pop()] for space in block
            ]
            excited = reference.excite(orbitals[: len(block) // 2], orbitals[len(block) // 2 :])
            cases.append(excited.scaled((sign if exchanged else 1) / (2 if sign else 1)))
        return Vectors.sum(cases)


CLASSES = tuple(ExcitationClass(holes, particles) for holes in range(3) for particles in range(3))
