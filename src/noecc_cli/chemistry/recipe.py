"""Everything needed to make a molecule's integrals, checked before any long step."""

import hashlib
from typing import Any

import pyscf

from noecc_cli.chemistry.character import AtomicOrbitals
from noecc_cli.chemistry.molecule import build_molecule, chemical_core, fingerprint, independent_functions
from noecc_cli.chemistry.orbital_files import read_orbitals
from noecc_cli.chemistry.orbitals import FromFile, OrbitalRequest, find_orbitals
from noecc_cli.chemistry.selection import Selection, checked_occupation
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.chemistry.transform import transform
from noecc_cli.errors import InputError
from noecc_cli.integrals import Integrals, IntegralSource, Step
from noecc_cli.job.job import Molecule
from noecc_cli.job.settings import Settings
from noecc_cli.spin.csf import Reference

# Raise this when a change here gives other orbitals or integrals for the same input.
_REVISION = 1


class Recipe(IntegralSource):
    def __init__(self, molecule: Molecule, reference: Reference, settings: Settings) -> None:
        unpaired = min(reference.electrons, 2 * reference.orbitals - reference.electrons)
        mol, notes = build_molecule(molecule, unpaired)
        if settings.x2c and mol.has_ecp():
            raise InputError("the core potential is relativistic already; use an all-electron basis", "x2c")
        self.mol, self._settings = mol, settings
        self.electrons, self.point_group, self.orbitals = (mol.nelectron, mol.groupname, independent_functions(mol))
        if self.orbitals < mol.nao:
            notes.append(f"{mol.nao - self.orbitals} near-dependent basis functions are dropped")
        self.notes = tuple(notes)
        core = (self.electrons - reference.electrons) // 2
        self.frozen = min(chemical_core(mol), core) if settings.frozen_core is True else int(settings.frozen_core)
        self.description = f"{molecule.formula}, {molecule.basis_name}, {settings.orbitals}, {unpaired} unpaired"

        atomic, named = AtomicOrbitals(mol, molecule.atom_names), settings.open_shells
        self._request = OrbitalRequest(
            mol=mol,
            atomic=atomic,
            reference=reference,
            optimised_for=settings.orbitals if settings.orbitals in ("csf", "casscf") else "",
            file=FromFile(*read_orbitals(molecule.orbital_file, mol)) if molecule.orbital_file else None,
            selection=Selection(named, reference.orbitals, mol, atomic, self.orbitals) if named else None,
            occupation=checked_occupation(settings.occupation, mol),
            localise=settings.localise or settings.orbitals == "localised",
            stability=settings.stability,
            x2c=settings.x2c,
        )

    def key(self) -> dict[str, Any]:
        request, reference = self._request, self._request.reference
        # States share the high-spin orbitals, unless their references shape the orbitals or their energies.
        shared = not request.optimised_for and reference.all_open
        return fingerprint(self.mol) | {
            "atom_names": request.atomic.atom_names,
            "reference": reference.orbitals if shared else reference.csfs,
            "low_spin": reference.depends_on_open_shells and bool(request.selection),
            "optimised_for": request.optimised_for,
            "file": request.file and hashlib.sha256(b"".join(a.round(9).tobytes() for a in request.file)).hexdigest(),
            "open_shells": self._settings.open_shells,
            "occupation": request.occupation,
            "localise": request.localise,
            "stability": request.stability,
            "x2c": request.x2c,
            "frozen": self.frozen,
            "pyscf": pyscf.__version__,
            "revision": _REVISION,
        }

    def integrals(self, step: Step) -> Integrals:
        with pyscf_threads():
            field, orbitals = find_orbitals(self._request, step)
            with step("Transforming the integrals"):
                return Integrals(transform(field, orbitals.coefficients, self.frozen), orbitals)
