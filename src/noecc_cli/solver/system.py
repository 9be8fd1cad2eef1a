"""A Hamiltonian divided into core, active and virtual orbitals by a reference."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import OccupiedRepulsion
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.symmetry import usable_irreps
from noecc_cli.spin.csf import Reference, csf_count
from noecc_cli.spin.densities import generators, sparse_density, transition_density
from noecc_cli.tensors.sparse import SparseTensor
from noecc_cli.wick.names import (
    ACTIVE,
    CORE,
    DENSITY,
    FOCK,
    GENERATOR,
    IDENTITY,
    PARTICLE,
    REPULSION,
    STATE,
    TRANSITION,
)

VIRTUAL = "v"


class Excitations(NamedTuple):
    """Amplitudes or residuals. Upper indices run over (active, virtual), lower ones over (core, active)."""

    singles: Array  # [p, q] for E^p_q
    doubles: Array  # [p, q, r, s] for E^{pq}_{rs}


class System:
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        reference: Reference,
        parities: Sequence[Integers] = (),
        workspace: Workspace | None = None,
    ) -> None:
        """`parities` describes the molecule's symmetry, as `usable_irreps` takes it."""
        self.hamiltonian, self.reference, self.workspace = (
            hamiltonian,
            reference,
            workspace or Workspace(),
        )
        core = (hamiltonian.electrons - reference.electrons) // 2
        occupied, everything = core + reference.orbitals, hamiltonian.orbitals
        self.orbitals = {
            CORE: slice(0, core),
            ACTIVE: slice(core, occupied),
            VIRTUAL: slice(occupied, everything),
            PARTICLE: slice(core, everything),
        }
        self.sizes = {space: where.stop - where.start for space, where in self.orbitals.items()}
        self.sizes[STATE] = csf_count(reference.orbitals, reference.electrons, reference.twice_spin)
        self._repulsion = OccupiedRepulsion(hamiltonian.two_body, occupied, self.workspace)
        self.core_energy, self.core_fock = hamiltonian.closed_core(core, self._repulsion)
        self.irreps = usable_irreps(parities, reference, core, self.core_fock)
        self._sparse: dict[tuple[str, int], SparseTensor] = {}

    def density(self, rank: int) -> Array:
        return self.constant(DENSITY, 2 * rank * ACTIVE)

    def constant(self, name: str, spaces: str) -> Array:
        """A block of an integral or density, as the equations name it."""
        if name == IDENTITY:
            return np.eye(self.sizes[ACTIVE])
        if name not in (FOCK, REPULSION):
            return self.sparse_constant(name, spaces).dense()
        where = tuple(self.orbitals[space] for space in spaces)
        return self.core_fock[where] if name == FOCK else self._repulsion.block(*where)

    def slab(self, _: str, spaces: str, number: int) -> Array:
        """Of a block of the repulsion, for one value of its leading index."""
        leading, *others = (self.orbitals[space] for space in spaces)
        return self._repulsion.slab(leading.start + number, *others)

    def irreps_by_space(self) -> dict[str, Integers]:
        irreps = {space: self.irreps[where] for space, where in self.orbitals.items()}
        return irreps | {STATE: np.zeros(self.sizes[STATE], dtype=np.int64)}

    def sparse_constant(self, name: str, spaces: str) -> SparseTensor:
        rank = len(spaces) // 2
        if (name, rank) not in self._sparse:
            make = {DENSITY: sparse_density, TRANSITION: transition_density}
            tensor = (
                generators(self.reference)
                if name == GENERATOR
                else make[name](self.reference, rank)
            )
            self._sparse[name, rank] = tensor
        return self._sparse[name, rank]

    def block(self, spaces: str) -> tuple[slice, ...]:
        """Where a block lies in the singles or the doubles."""
        core, rank = self.sizes[CORE], len(spaces) // 2
        where = [self.orbitals[space] for space in spaces]
        return (
            *(slice(upper.start - core, upper.stop - core) for upper in where[:rank]),
            *where[rank:],
        )

    def zeros(self, rank: int) -> Array:
        return np.zeros((self.sizes[PARTICLE],) * rank + (self.orbitals[ACTIVE].stop,) * rank)

    @cached_property
    def active_repulsion(self) -> Array:
        return self.constant(REPULSION, 4 * ACTIVE)

    @cached_property
    def active_energy(self) -> float:
        """The reference's energy less that of the closed core."""
        one_body = np.vdot(self.constant(FOCK, 2 * ACTIVE), self.density(1))
        return float(one_body + np.vdot(self.active_repulsion, self.density(2)) / 2)

    @property
    def reference_energy(self) -> float:
        return self.core_energy + self.active_energy

    @cached_property
    def averaged_fock(self) -> Array:
        return self.core_fock + self._repulsion.mean_field(self.orbitals[ACTIVE], self.density(1))
