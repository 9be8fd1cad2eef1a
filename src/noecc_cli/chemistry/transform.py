"""From a molecule to its Hamiltonian in molecular orbitals."""

import numpy as np
from pyscf import ao2mo

from noecc_cli.arrays import Array
from noecc_cli.chemistry.character import characters, irrep_name, irreps
from noecc_cli.chemistry.scf import MeanField
from noecc_cli.hamiltonian import Hamiltonian, pair_count
from noecc_cli.integrals import Integrals, Orbital


def transform(field: MeanField, coefficients: Array, frozen: int) -> Integrals:
    mol = field.mol
    coefficients = _fix_signs(coefficients)
    inner, outer = coefficients[:, :frozen], coefficients[:, frozen:]
    bare, density = field.get_hcore(), 2 * inner @ inner.T
    fock = bare + _mean_field(field, density) if frozen else bare
    two_body = ao2mo.full(mol.intor("int2e", aosym="s8") if field._eri is None else field._eri, outer)
    hamiltonian = Hamiltonian(
        constant=float(mol.energy_nuc() + np.vdot(density, bare + fock) / 2),
        one_body=outer.T @ fock @ outer,
        two_body=two_body.reshape((pair_count(outer.shape[1]),) * 2),
        electrons=mol.nelectron - 2 * frozen,
    )
    return Integrals(hamiltonian, _describe(field, coefficients), coefficients)


def _mean_field(field: MeanField, density: Array) -> Array:
    coulomb, exchange = field.get_jk(field.mol, density)
    return np.asarray(coulomb - exchange / 2)


def _fix_signs(coefficients: Array) -> Array:
    """Make the earliest of each orbital's largest coefficients positive: sums of CSFs depend on it."""
    sizes = np.abs(coefficients)
    leading = np.argmax(sizes > 0.999 * sizes.max(axis=0), axis=0)
    return np.asarray(coefficients * np.sign(coefficients[leading, np.arange(len(leading))]))


def _describe(field: MeanField, coefficients: Array) -> tuple[Orbital, ...]:
    mol = field.mol
    fock = field.get_hcore() + _mean_field(field, (field.mo_coeff * field.mo_occ) @ field.mo_coeff.T)
    energies = np.einsum("mp,mp->p", coefficients, fock @ coefficients)
    return tuple(
        Orbital(irrep_name(mol, irrep), float(energy), character, irrep)
        for energy, character, irrep in zip(
            energies, characters(mol, coefficients), irreps(mol, coefficients), strict=True
        )
    )
