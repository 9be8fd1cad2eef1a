"""Integrals in the orbitals of a PySCF mean-field object that a program hands over."""

from typing import Any

import numpy as np
from pyscf import ao2mo, scf

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.molecule import chemical_core
from noecc_cli.chemistry.orbitals.character import parities
from noecc_cli.chemistry.orbitals.objective import MeanField
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals.source import Integrals, IntegralSource, Orbital, Orbitals, ShowActivity
from noecc_cli.machine.workspace import Workspace


class MeanFieldSource(IntegralSource):
    cached = False

    def __init__(
        self, field: MeanField, orbitals: Array | None, frozen: int | bool, active_electrons: int
    ) -> None:
        if (
            not isinstance(field, scf.hf.RHF)
            or hasattr(field, "cell")
            or hasattr(field, "with_solvent")
        ):
            raise InputError("give a molecular RHF or ROHF object, with no solvent model")
        if orbitals is None:
            if not field.converged:
                raise InputError("the mean field has not converged; run it, or pass mo_coeff")
            orbitals = np.asarray(field.mo_coeff)[:, np.argsort(-field.mo_occ, kind="stable")]
        orbitals, overlap = np.asarray(orbitals), field.get_ovlp()
        fits = (
            orbitals.ndim == 2 and len(orbitals) == len(overlap) and not np.iscomplexobj(orbitals)
        )
        if not fits or not np.allclose(
            orbitals.T @ overlap @ orbitals, np.eye(orbitals.shape[1]), atol=1e-7
        ):
            raise InputError(
                "mo_coeff must hold real orthonormal orbitals of this molecule, one in each column"
            )
        self._field, self._coefficients, self.description = field, orbitals, "a mean field"
        self.electrons, (self.functions, self.orbitals) = field.mol.nelectron, orbitals.shape
        core = (self.electrons - active_electrons) // 2
        self.frozen = min(chemical_core(field.mol), core) if frozen is True else int(frozen)

    def key(self) -> dict[str, Any]:
        return {"mean_field": id(self)}

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        # A plain object, so that the frozen core is not density-fitted and the caller's object stays as it is.
        given, plain = self._field, scf.hf.RHF(self._field.mol)
        plain.get_hcore, plain.energy_nuc, plain.max_memory = (
            given.get_hcore,
            given.energy_nuc,
            workspace.free / 2e6,
        )
        plain._eri = None if given._eri is None else ao2mo.restore(8, given._eri, self.functions)
        described = (Orbital("", None, "", None),) * self.orbitals
        return Integrals(
            transform(plain, self._coefficients, self.frozen, workspace),
            Orbitals(described, self._coefficients),
        )

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        # In linear and spherical groups, PySCF's numbers of irreps do not multiply as those of D2h do.
        mol = self._field.mol
        return (
            parities(mol, orbitals.coefficients[:, self.frozen :])
            if mol.symmetry and max(mol.irrep_id) < 8
            else []
        )
