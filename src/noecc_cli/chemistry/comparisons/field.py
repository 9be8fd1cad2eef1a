"""A Hamiltonian and a determinant, as a PySCF mean field that keeps to a workspace."""

import numpy as np
from pyscf import gto, scf

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE, MeanField, Mole
from noecc_cli.chemistry.repulsion.exact_fields import ExactFields
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Repulsion
from noecc_cli.machine.workspace import Workspace


class GivenFields(ExactFields):
    """Coulomb and exchange matrices from a Hamiltonian's integrals, which may lie on disk."""

    def __init__(self, mol: Mole, repulsion: Repulsion, workspace: Workspace) -> None:
        super().__init__(mol, workspace)
        if not isinstance(repulsion, Blocked):
            repulsion = Blocked.copy_of(repulsion, repulsion.blocks.irreps, workspace)
        self.repulsion = repulsion
        self.workspace = workspace
        self.stored = repulsion, np.eye(repulsion.orbitals)
        self._is_direct = False

    def release(self) -> None:
        """Free the copy for the exchange matrices. It is made again if it is needed."""
        vars(self).pop("_exchange", None)


def unrestricted_field(
    hamiltonian: Hamiltonian, occupations: Array, workspace: Workspace
) -> MeanField:
    """A UHF object with no atoms, whose basis functions are the Hamiltonian's orbitals.

    It holds the determinant of `occupations`, [spin, orbital]. Its energies lack the constant, and
    its `fields` are `GivenFields`.
    """
    size = hamiltonian.orbitals
    up, down = occupations.sum(axis=1)
    mol = gto.M(verbose=0, max_memory=workspace.budget / PYSCF_MEGABYTE, parse_arg=False)
    mol.nelectron = hamiltonian.electrons
    mol.spin = round(up - down)

    field = scf.uhf.UHF(mol)
    field.get_hcore = lambda *_: hamiltonian.one_body
    field.get_ovlp = lambda *_: np.eye(size)
    GivenFields(mol, hamiltonian.two_body, workspace).serve(field)
    field.mo_coeff = np.array([np.eye(size)[:, order] for order in orbital_orders(occupations)])
    field.mo_occ = -np.sort(-occupations)
    return field


def orbital_orders(occupations: Array) -> Integers:
    """[spin, place]. PySCF wants each spin's occupied orbitals first.

    Within those and within the rest, the fuller lead. So a high-spin determinant has one order for
    both spins, as `spin_equations.py` assumes.

    >>> orbital_orders(np.array([[0, 1, 1], [0, 0, 1]])).tolist()
    [[2, 1, 0], [2, 1, 0]]
    """
    return np.argsort(-2 * occupations - occupations.sum(axis=0), kind="stable")
