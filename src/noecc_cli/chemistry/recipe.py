"""Everything needed to make a molecule's integrals, checked before any long step."""

from typing import Any

import pyscf

from noecc_cli.arrays import Array
from noecc_cli.chemistry.localise import localise
from noecc_cli.chemistry.molecule import build_molecule, chemical_core, fingerprint, independent_functions
from noecc_cli.chemistry.scf import MeanField, high_spin_scf, ordered_orbitals
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals import Integrals, IntegralSource, Step
from noecc_cli.job.job import Molecule
from noecc_cli.job.settings import Settings
from noecc_cli.spin.csf import Reference

# Raise this when a change here gives other orbitals or integrals for the same input.
_REVISION = 1


class Recipe(IntegralSource):
    def __init__(self, molecule: Molecule, reference: Reference, settings: Settings) -> None:
        unpaired = min(reference.electrons, 2 * reference.orbitals - reference.electrons)
        self._mol, notes = build_molecule(molecule, unpaired)
        self._kind = settings.orbitals
        self.electrons, self.point_group = self._mol.nelectron, self._mol.groupname
        self.orbitals = independent_functions(self._mol)
        if self.orbitals < self._mol.nao:
            notes.append(f"{self._mol.nao - self.orbitals} near-dependent basis functions are dropped")
        core = (self.electrons - reference.electrons) // 2
        self._active = slice(core, core + reference.orbitals)
        self.frozen = (
            min(chemical_core(self._mol), core) if settings.frozen_core is True else settings.frozen_core
        )
        self.notes = tuple(notes)
        self.description = (
            f"{molecule.formula}, {molecule.basis_name}, {self._kind} orbitals, {unpaired} unpaired"
        )

    def key(self) -> dict[str, Any]:
        return fingerprint(self._mol) | {
            "orbitals": self._kind,
            "active": [self._active.start, self._active.stop],
            "frozen": int(self.frozen),
            "pyscf": pyscf.__version__,
            "revision": _REVISION,
        }

    def integrals(self, step: Step) -> Integrals:
        with pyscf_threads():
            with step("Finding the orbitals"):
                field = high_spin_scf(self._mol)
                coefficients = self._orbitals(field)
            with step("Transforming the integrals"):
                return transform(field, coefficients, self.frozen)

    def _orbitals(self, field: MeanField) -> Array:
        coefficients = ordered_orbitals(field)
        if self._kind == "localised" and self._active.stop > self._active.start:
            coefficients[:, self._active] = localise(self._mol, coefficients[:, self._active])
        return coefficients
