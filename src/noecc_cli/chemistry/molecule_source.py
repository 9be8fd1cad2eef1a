"""Everything needed to make a molecule's integrals, checked before any long step."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyscf

from noecc_cli.base.arrays import Integers
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.distances import unit_warning
from noecc_cli.chemistry.fitting import auxiliary_bases, auxiliary_size, fitted_hamiltonian
from noecc_cli.chemistry.molecule import (
    build_molecule,
    chemical_core,
    fingerprint,
    independent_functions,
)
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals, parities
from noecc_cli.chemistry.orbitals.files import read_orbitals
from noecc_cli.chemistry.orbitals.search import FromFile, OrbitalRequest, find_orbitals
from noecc_cli.chemistry.orbitals.selection import Selection, checked_occupation
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals.source import Integrals, IntegralSource, Orbitals, ShowActivity
from noecc_cli.job.job import Molecule
from noecc_cli.job.settings import Settings
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference

# Raise this when a change here gives other orbitals or integrals for the same input.
_REVISION = 1
_SCF_SHARE = 0.75  # of the budget; PySCF keeps its integrals in memory if they fit in this


class MoleculeSource(IntegralSource):
    def __init__(self, molecule: Molecule, reference: Reference, settings: Settings) -> None:
        unpaired = min(reference.electrons, 2 * reference.orbitals - reference.electrons)
        mol, notes = build_molecule(molecule, unpaired)
        if settings.x2c and mol.has_ecp():
            raise InputError(
                "the core potential is relativistic already; use an all-electron basis", "x2c"
            )
        self.mol, self._settings = mol, settings
        self.electrons, self.point_group, self.orbitals = (
            mol.nelectron,
            mol.groupname,
            independent_functions(mol),
        )
        if self.orbitals < mol.nao:
            notes.append(f"{mol.nao - self.orbitals} near-dependent basis functions are dropped")
        self.notes = tuple(notes)
        self.warnings = molecule.doubts
        if not settings.scan and not settings.variables:
            self.warnings += tuple(
                unit_warning(molecule, settings.units, "units" in settings.model_fields_set)
            )
        core = (self.electrons - reference.electrons) // 2
        self.frozen = (
            min(chemical_core(mol), core)
            if settings.frozen_core is True
            else int(settings.frozen_core)
        )
        self.description = (
            f"{molecule.formula}, {molecule.basis_name}, {settings.orbitals}, {unpaired} unpaired"
        )

        self.functions, self._auxiliary = mol.nao, None
        if settings.density_fitting:
            self._auxiliary = auxiliary_bases(mol, dict(molecule.basis), settings.density_fitting)
            self.auxiliary_functions = auxiliary_size(mol, self._auxiliary)
            self.description += ", density-fitted"

        atomic, named = AtomicOrbitals(mol, molecule.atom_names), settings.open_shells
        self._request = OrbitalRequest(
            mol=mol,
            atomic=atomic,
            reference=reference,
            optimised_for=settings.orbitals if settings.orbitals in ("csf", "casscf") else "",
            file=FromFile(*read_orbitals(molecule.orbital_file, mol))
            if molecule.orbital_file
            else None,
            selection=Selection(named, reference.orbitals, mol, atomic, self.orbitals)
            if named
            else None,
            occupation=checked_occupation(settings.occupation, mol),
            localise=settings.localise or settings.orbitals == "localised",
            stability=settings.stability,
            x2c=settings.x2c,
            auxiliary=self._auxiliary.orbitals if self._auxiliary else None,
        )
        # States share the high-spin orbitals, unless their references shape the orbitals or their energies.
        self._shared = not self._request.optimised_for and reference.all_open

    def key(self) -> dict[str, Any]:
        request, reference = self._request, self._request.reference
        key = fingerprint(self.mol) | {
            "atom_names": request.atomic.atom_names,
            "reference": reference.orbitals if self._shared else reference.csfs,
            "low_spin": reference.depends_on_open_shells and bool(request.selection),
            "optimised_for": request.optimised_for,
            "file": request.file
            and hashlib.sha256(b"".join(a.round(9).tobytes() for a in request.file)).hexdigest(),
            "open_shells": self._settings.open_shells,
            "occupation": request.occupation,
            "localise": request.localise,
            "stability": request.stability,
            "x2c": request.x2c,
            "frozen": self.frozen,
            "pyscf": pyscf.__version__,
            "revision": _REVISION,
        }
        # Absent unless they apply, so that entries stored without them are still found.
        after = self.predecessor and [self.predecessor.key, reference.depends_on_open_shells]
        return key | {
            name: value
            for name, value in (("auxiliary", self._auxiliary), ("after", after))
            if value
        }

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        self.mol.max_memory = _SCF_SHARE * workspace.budget / 1e6
        neighbour = self.predecessor.coefficients if self.predecessor else None
        with pyscf_threads():
            field, orbitals = find_orbitals(replace(self._request, neighbour=neighbour), activity)
        with activity("Transforming the integrals"):
            if not self._auxiliary:
                return Integrals(
                    transform(field, orbitals.coefficients, self.frozen, workspace), orbitals
                )
            own = self._request.reference
            csfs = orbitals.csfs or own.csfs
            reference = (
                Reference.single("+" * own.orbitals)
                if self._shared
                else Reference(csfs, own.twice_ms)
            )
            basis = self._auxiliary.correlation
            return Integrals(
                fitted_hamiltonian(
                    field, orbitals.coefficients, self.frozen, reference, basis, workspace
                ),
                orbitals,
            )

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        return parities(self.mol, orbitals.coefficients[:, self.frozen :])

    def likely_irreps(self) -> Integers:
        if not self.mol.symmetry:
            return super().likely_irreps()
        # Each irrep spread evenly through the list, in proportion to its share of the basis.
        sizes = [basis.shape[1] for basis in self.mol.symm_orb]
        places = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        return np.repeat(np.array(self.mol.irrep_id, dtype=np.int64), sizes)[np.argsort(places)][
            : self.orbitals
        ]
