"""From orbitals to the Hamiltonian in them."""

import numpy as np
from pyscf import ao2mo

from noecc_cli.arrays import Array
from noecc_cli.chemistry.objective import MeanField, mean_field
from noecc_cli.hamiltonian import Hamiltonian, pair_count


def transform(field: MeanField, orbitals: Array, frozen: int) -> Hamiltonian:
    mol = field.mol
    inner, outer = orbitals[:, :frozen], orbitals[:, frozen:]
    bare, density = field.get_hcore(), 2 * inner @ inner.T
    fock = bare + mean_field(field, density)
    two_body = ao2mo.full(mol.intor("int2e", aosym="s8") if field._eri is None else field._eri, outer)
    return Hamiltonian(
        constant=float(mol.energy_nuc() + np.vdot(density, bare + fock) / 2),
        one_body=outer.T @ fock @ outer,
        two_body=two_body.reshape((pair_count(outer.shape[1]),) * 2),
        electrons=mol.nelectron - 2 * frozen,
    )
