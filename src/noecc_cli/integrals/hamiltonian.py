"""A molecular Hamiltonian in real orthonormal orbitals, ordered core, active, virtual."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.integrals.occupied import OccupiedRepulsion
from noecc_cli.integrals.rearranging import selected
from noecc_cli.integrals.repulsion import Repulsion
from noecc_cli.machine.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H = constant + sum h[p,q] E^p_q + 1/2 sum (pr|qs) E^pq_rs, in Eh, and its electrons."""

    constant: float  # the nuclear repulsion, and the energy of any frozen orbitals
    one_body: Array  # h[p,q], with the field of any frozen orbitals
    two_body: Repulsion
    electrons: int

    @property
    def orbitals(self) -> int:
        return len(self.one_body)

    def in_orbitals(self, order: Sequence[int], workspace: Workspace) -> "Hamiltonian":
        """The same electrons in these orbitals, which count from 0."""
        if list(order) == list(range(self.orbitals)):
            return self
        one_body = self.one_body[np.ix_(order, order)]
        two_body = selected(self.two_body, order, workspace)
        return Hamiltonian(self.constant, one_body, two_body, self.electrons)

    def with_frozen_core(self, count: int, workspace: Workspace) -> "Hamiltonian":
        """The Hamiltonian of the other electrons, with the lowest `count` orbitals kept filled."""
        if not count:
            return self
        occupied = OccupiedRepulsion.of(self.two_body, count, workspace)
        constant, fock = self.closed_core(count, occupied)
        del occupied  # the workspace needs its room for the new integrals
        two_body = self.two_body.without_lowest(count, workspace)
        return Hamiltonian(constant, fock[count:, count:], two_body, self.electrons - 2 * count)

    def closed_core(self, count: int, occupied: OccupiedRepulsion) -> tuple[float, Array]:
        """E_core and f with the lowest `count` orbitals filled: equation (8) of docs/theory.md.

            f[p,q] = h[p,q] + sum_i (2 (pq|ii) - (pi|iq))
            E_core = constant + sum_i (h + f)[i,i]

        `occupied` must cover those orbitals at least.
        """
        core = slice(0, count)
        fock = self.one_body + occupied.mean_field(core, density=2 * np.eye(count))
        energy = self.constant + float(np.trace((self.one_body + fock)[core, core]))
        return energy, fock
