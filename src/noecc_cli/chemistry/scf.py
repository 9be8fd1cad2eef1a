"""Restricted open-shell Hartree-Fock orbitals of the high-spin state."""

from typing import Any

import numpy as np
from pyscf import scf

from noecc_cli.arrays import Array
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.errors import OrbitalsNotConverged

MeanField = Any

# Correlation energies and low-spin references are not stationary in the orbitals, so these must be tight.
_GRADIENT = 2e-9
_ACCEPTABLE_GRADIENT = 1e-7


def high_spin_scf(mol: Mole) -> MeanField:
    field = scf.ROHF(mol) if mol.spin else scf.RHF(mol)
    field.chkfile = None
    field.conv_tol, field.conv_tol_grad, field.max_cycle, field.conv_check = 1e-9, _GRADIENT, 100, False
    field.diis_space = 12
    field.kernel()
    if not _is_stationary(field):
        second_order = field.newton()
        second_order.conv_tol_grad = 1e-6
        second_order.kernel(field.mo_coeff, field.mo_occ)
        field.kernel(second_order.make_rdm1())
    if not _is_stationary(field):
        raise OrbitalsNotConverged(
            "the ROHF orbitals did not converge; check the geometry, charge and coupling"
        )
    return field


def _is_stationary(field: MeanField) -> bool:
    return field.converged or bool(
        np.linalg.norm(field.get_grad(field.mo_coeff, field.mo_occ)) < _ACCEPTABLE_GRADIENT
    )


def ordered_orbitals(field: MeanField) -> Array:
    """Doubly occupied, open, then empty; each by energy, and degenerate ones by their symmetry label."""
    coefficients, energies = field.mo_coeff, np.asarray(field.mo_energy)
    irreps = field.get_orbsym(coefficients) if field.mol.symmetry else np.zeros(len(energies))
    by_energy = np.argsort(energies)
    levels = np.empty(len(energies))
    levels[by_energy] = np.cumsum(np.diff(energies[by_energy], prepend=-np.inf) > 1e-7)
    return np.asarray(coefficients)[:, np.lexsort((irreps, levels, -field.mo_occ))]
