"""Integrals in the orbitals of a PySCF mean-field object that a program hands over."""

from typing import Any

import numpy as np
from pyscf import scf

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.cores import frozen_count
from noecc_cli.chemistry.molecule import MeanField, without_symmetry
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.chemistry.orbitals.symmetry import parities
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals.source import Integrals, IntegralSource, Orbital, Orbitals, ShowActivity
from noecc_cli.machine.workspace import Workspace

_ORTHONORMAL = 1e-7  # the largest error in the orbitals' overlaps
_SAME_ENERGY = 1e-9  # Eh
_D2H_IRREPS = 8


class MeanFieldSource(IntegralSource):
    """The Hamiltonian of an RHF or ROHF object, in its own orbitals or in others.

    `orbitals` is [basis function, orbital], ordered core, active, virtual; None takes the field's.
    `frozen` is a number of orbitals, or True for the chemical core. Raises InputError for a field
    or orbitals that will not do.
    """

    cached = False

    def __init__(
        self, field: MeanField, orbitals: Array | None, frozen: int | bool, active_electrons: int
    ) -> None:
        restricted = isinstance(field, scf.hf.RHF)
        if not restricted or hasattr(field, "cell") or hasattr(field, "with_solvent"):
            raise InputError("give a molecular RHF or ROHF object, with no solvent model")
        coefficients = _own_orbitals(field) if orbitals is None else np.asarray(orbitals)
        if not _are_real_and_orthonormal(coefficients, field.get_ovlp()):
            raise InputError(
                "mo_coeff must hold real orthonormal orbitals of this molecule, one in each column"
            )
        self._field = field
        self.x2c = bool(getattr(field, "with_x2c", None))
        self.electric_field = ()
        self.mol = without_symmetry(field.mol)  # for derivatives, which take no group but D2h's
        self.mol.spin = abs(field.mol.spin)
        self._coefficients = coefficients
        self.description = "a mean field"
        self.electrons = field.mol.nelectron
        self.functions, self.orbitals = coefficients.shape
        self.frozen = frozen_count(field.mol, frozen, active_electrons)

    def key(self) -> dict[str, Any]:
        """It tells sources apart within this process, and is never stored."""
        return {"mean_field": id(self)}

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        """With the field's one-body Hamiltonian, and a repulsion that is never density-fitted."""
        # A plain object, so that the frozen core is not density-fitted and the caller's object
        # stays as it is.
        given = self._field
        plain = scf.hf.RHF(given.mol)
        plain.get_hcore = given.get_hcore
        plain.energy_nuc = given.energy_nuc
        plain._eri = given._eri
        hamiltonian = transform(plain, self._coefficients, self.frozen, workspace)
        undescribed = Orbital(symmetry="", energy=None, character="", irrep=None)
        return Integrals(hamiltonian, Orbitals((undescribed,) * self.orbitals, self._coefficients))

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        mol = self._field.mol
        # In linear and spherical groups, PySCF's numbers of irreps do not multiply as D2h's do.
        if not mol.symmetry or max(mol.irrep_id) >= _D2H_IRREPS:
            return []
        return parities(mol, orbitals.coefficients[:, self.frozen :])

    @property
    def is_plain_hartree_fock(self) -> bool:
        """With the molecule's own Hamiltonian, perhaps under X2C, whose derivatives are known."""
        given = self._field
        if hasattr(given, "xc") or getattr(given, "with_df", None):
            return False
        usual = HighSpinScf(self.mol, self.x2c, {}).field
        same_nuclei = np.isclose(given.energy_nuc(), usual.energy_nuc(), rtol=0, atol=_SAME_ENERGY)
        same_one_body = np.allclose(given.get_hcore(), usual.get_hcore(), rtol=0, atol=_SAME_ENERGY)
        return bool(same_nuclei and same_one_body)


def _own_orbitals(field: MeanField) -> Array:
    """Doubly occupied, open, then empty."""
    if not field.converged:
        raise InputError("the mean field has not converged; run it, or pass mo_coeff")
    return np.asarray(field.mo_coeff)[:, np.argsort(-field.mo_occ, kind="stable")]


def _are_real_and_orthonormal(orbitals: Array, overlap: Array) -> bool:
    if orbitals.ndim != 2 or len(orbitals) != len(overlap) or np.iscomplexobj(orbitals):
        return False
    identity = np.eye(orbitals.shape[1])
    return np.allclose(orbitals.T @ overlap @ orbitals, identity, atol=_ORTHONORMAL)
