"""A molecular Hamiltonian in real orthonormal orbitals, ordered core, active, virtual."""

from dataclasses import dataclass

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.integrals.repulsion import OccupiedRepulsion, Repulsion
from noecc_cli.machine.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    constant: float
    one_body: Array
    two_body: Repulsion
    electrons: int

    @property
    def orbitals(self) -> int:
        return len(self.one_body)

    def frozen(self, count: int, workspace: Workspace) -> "Hamiltonian":
        """For the other electrons, with the lowest orbitals doubly occupied."""
        if not count:
            return self
        constant, fock = self.closed_core(count, OccupiedRepulsion(self.two_body, count, workspace))
        two_body = self.two_body.without_lowest(count, workspace)
        return Hamiltonian(constant, fock[count:, count:], two_body, self.electrons - 2 * count)

    def closed_core(self, count: int, occupied: OccupiedRepulsion) -> tuple[float, Array]:
        """The energy and the Fock matrix of the lowest orbitals, doubly occupied."""
        core = slice(0, count)
        fock = self.one_body + occupied.mean_field(core, 2 * np.eye(count))
        return self.constant + float(np.trace((self.one_body + fock)[core, core])), fock
