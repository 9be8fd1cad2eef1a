"""From orbitals to the Hamiltonian in them."""

from copy import copy

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.objective import mean_field
from noecc_cli.chemistry.repulsion.exact_fields import ExactFields
from noecc_cli.chemistry.repulsion.rotation import turned
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.machine.workspace import Workspace


def transform(field: MeanField, orbitals: Array, frozen: int, workspace: Workspace) -> Hamiltonian:
    """The Hamiltonian in `orbitals`, [basis function, orbital], without the `frozen` lowest.

    Those are folded into the constant and the one-body part, as in equation (8) of docs/theory.md.
    The repulsion is exact: it is what the field holds, which that gives up, or else computed.
    Raises InputError if the workspace has too little memory.
    """
    if not hasattr(field, "fields"):
        field = copy(field)
        ExactFields(field.mol, workspace, field._eri).serve(field)
    frozen_density = 2 * orbitals[:, :frozen] @ orbitals[:, :frozen].T
    bare = fock = field.get_hcore()
    if frozen:
        fock = bare + mean_field(field, frozen_density)

    correlated = orbitals[:, frozen:]
    repulsion, expansion = field.fields.stored
    field.fields.release()
    return Hamiltonian(
        constant=float(field.energy_nuc() + np.vdot(frozen_density, bare + fock) / 2),
        one_body=correlated.T @ fock @ correlated,
        two_body=turned(repulsion, expansion @ correlated, workspace),
        electrons=field.mol.nelectron - 2 * frozen,
    )
