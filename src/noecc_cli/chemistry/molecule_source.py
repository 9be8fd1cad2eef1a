"""Everything needed to make a molecule's integrals, checked before any long piece of work."""

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyscf

from noecc_cli.base.arrays import Integers
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.auxiliary import AuxiliaryBases, auxiliary_size, choose_auxiliary
from noecc_cli.chemistry.basis.library import stray_files_ignored
from noecc_cli.chemistry.basis.molecular import MolecularBasis
from noecc_cli.chemistry.cores import frozen_count
from noecc_cli.chemistry.distances import unit_warning
from noecc_cli.chemistry.fitting import bond_fitting_warnings, fitted_hamiltonian
from noecc_cli.chemistry.functionals import checked_functional
from noecc_cli.chemistry.molecule import (
    PYSCF_MEGABYTE,
    MeanField,
    Mole,
    build_molecule,
    dependence_threshold,
    fingerprint,
    independent_functions,
)
from noecc_cli.chemistry.operations import with_symmetry_of_field
from noecc_cli.chemistry.orbitals.arrangement import Arrangement
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals
from noecc_cli.chemistry.orbitals.files import FileOrbitals, read_orbitals
from noecc_cli.chemistry.orbitals.occupation import checked_occupation
from noecc_cli.chemistry.orbitals.request import OrbitalRequest
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.chemistry.orbitals.search import confirmed, find_orbitals
from noecc_cli.chemistry.orbitals.selection import Selection
from noecc_cli.chemistry.orbitals.symmetry import irreps_on_site, parities, worst_subgroup
from noecc_cli.chemistry.repulsion.adapted import AdaptedBasis
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.integrals.source import (
    JUMP_WARNING,
    Integrals,
    IntegralSource,
    Orbitals,
    ShowActivity,
)
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.settings import Settings
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference

# Raise this when the integrals over the same orbitals change. That leaves every stored file behind;
# for a change in the choice of the orbitals there is ORBITAL_RULES.
_REVISION = 1
_USUAL_DEPENDENCE_THRESHOLD = 1e-6
_SCF_SHARE = 0.75  # of the budget; PySCF keeps fitted integrals in memory if they fit in this
_HASHED_DECIMALS = 9  # of the numbers in a file of orbitals
_FIELD_JUMP = (
    f"{JUMP_WARNING}: an occupied orbital keeps less than half of its form in the electric field, "
    "so this may be another state; use a weaker field"
)


class MoleculeSource(IntegralSource):
    """The integrals of one state, from a geometry and a basis.

    Making one is quick. It checks the basis and every key that chooses the orbitals, and raises
    InputError for a fault in them. The SCF waits until `integrals` is called.
    """

    @stray_files_ignored()
    def __init__(self, molecule: Molecule, reference: Reference, settings: Settings) -> None:
        # The SCF is for the highest spin that the active electrons can have in their orbitals.
        unpaired = min(reference.electrons, 2 * reference.orbitals - reference.electrons)
        basis = MolecularBasis(molecule)
        mol = build_molecule(molecule, basis, unpaired)
        if settings.x2c and mol.has_ecp():
            raise InputError(
                "the core potential is relativistic already; use an all-electron basis", "x2c"
            )
        self.molecule = molecule
        field = settings.electric_field or ()
        self.electric_field = field if any(field) else ()
        self.mol = with_symmetry_of_field(mol, self.electric_field)
        self.settings = settings
        self.x2c = settings.x2c
        self._is_brueckner = settings.orbitals == "brueckner"
        self.electrons = mol.nelectron
        self.point_group = self.mol.groupname
        self.functions = mol.nao
        self.orbitals = independent_functions(mol)
        self.frozen = frozen_count(mol, settings.frozen_core, reference.electrons)
        notes = basis.notes()
        if self.orbitals < mol.nao:
            notes.append(f"{mol.nao - self.orbitals} near-dependent basis functions are dropped")
        self.notes = tuple(notes)
        doubts = _geometry_warnings(molecule, settings, reference.orbitals)
        self.warnings = (*doubts, *basis.warnings(settings.x2c))
        self.description = (
            f"{molecule.formula}, {molecule.basis_name}, {settings.orbitals}, {unpaired} unpaired"
        )

        self._auxiliary: AuxiliaryBases | None = None
        if settings.density_fitting:
            choice = choose_auxiliary(
                mol, basis.names, settings.density_fitting, self.frozen, settings.x2c
            )
            self._auxiliary = choice.bases
            self.notes += tuple(choice.notes)
            self.warnings += tuple(choice.warnings)
            self.auxiliary_functions = auxiliary_size(mol, self._auxiliary)
            self.description += ", density-fitted"

        self._request = self._orbital_request(mol, reference, settings)
        if self._request.file:
            self.notes += self._request.file.notes
            self.warnings += self._request.file.warnings
        # States share the high-spin orbitals, unless their references shape the orbitals or their
        # energies.
        self._shares_orbitals = not self._request.optimised_for and reference.all_open
        # The orbitals of a ladder are found once. What a lower spin asks of them besides is then
        # checked by `doubts`. Plain ROHF orbitals keep the keys under which users have them.
        self.searched = self._request
        if self._shares_orbitals and (settings.localises or settings.orbitals != "rohf"):
            high_spin = Reference.single("+" * reference.orbitals)
            self.searched = replace(self._request, reference=high_spin)

    def _orbital_request(
        self, mol: Mole, reference: Reference, settings: Settings
    ) -> OrbitalRequest:
        molecule = self.molecule
        atomic = AtomicOrbitals(mol, molecule.atom_names, settings.x2c)
        file = read_orbitals(molecule.orbital_file, mol) if molecule.orbital_file else None
        selection = None
        if settings.open_shells:
            selection = Selection(
                settings.open_shells, reference.orbitals, mol, atomic, self.orbitals
            )
        return OrbitalRequest(
            mol=mol,
            atomic=atomic,
            reference=reference,
            optimised_for=settings.orbitals if settings.orbitals in ("csf", "casscf") else "",
            file=file,
            selection=selection,
            occupation=checked_occupation(settings.occupation, mol),
            localise=settings.localises,
            stability=settings.stability,
            x2c=settings.x2c,
            auxiliary=self._auxiliary.scf if self._auxiliary else None,
            functional=checked_functional(settings.functional) if settings.functional else None,
        )

    def key(self) -> dict[str, Any]:
        """All that determines the integrals. Caches and checkpoints are found by its hash."""
        request = self.searched
        reference = request.reference
        key = fingerprint(self.mol) | {
            "atom_names": request.atomic.atom_names,
            "reference": reference.orbitals if self._shares_orbitals else reference.csfs,
            "low_spin": reference.depends_on_active_rotations and bool(request.selection),
            "optimised_for": request.optimised_for,
            "file": _digest(request.file) if request.file else None,
            "open_shells": self.settings.open_shells,
            "occupation": request.occupation,
            "localise": request.localise,
            "stability": request.stability,
            "x2c": request.x2c,
            "frozen": self.frozen,
            "pyscf": pyscf.__version__,
            "revision": _REVISION,
        }
        # Absent unless they apply, so that entries stored without them are still found.
        if self._auxiliary:
            key["auxiliary"] = self._auxiliary
        if request.functional:
            key["functional"] = request.functional
        if self.electric_field:
            key["electric_field"] = [self.electric_field, request.mol.groupname]
        if self._is_brueckner:
            key["brueckner"] = self.settings.convergence.energy_tolerance
        if dependence_threshold() != _USUAL_DEPENDENCE_THRESHOLD:
            key["dependence_threshold"] = dependence_threshold()
        if self.predecessor:
            key["after"] = [self.predecessor.key, reference.depends_on_active_rotations]
        return key

    def system_key(self) -> dict[str, Any]:
        key = fingerprint(self.mol) | {"frozen": self.frozen}
        return key | {"electric_field": self.electric_field} if self.electric_field else key

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        """Find the orbitals and transform to them. Raises OrbitalsNotConverged or InputError."""
        assert not self._is_brueckner, "those take the solver: see workflow/brueckner.py"
        field, orbitals = self._search(activity, workspace)
        with activity("Transforming the integrals"):
            return Integrals(self._hamiltonian(field, orbitals, self.frozen, workspace), orbitals)

    def unfrozen_hamiltonian(self, orbitals: Orbitals, workspace: Workspace) -> Hamiltonian:
        """In all of this source's `orbitals`, the frozen ones too. Raises InputError."""
        self._limit_scf_memory(workspace)
        return self._hamiltonian(self._mean_field(workspace), orbitals, 0, workspace)

    def confirmed(
        self, stored: Orbitals, activity: ShowActivity, workspace: Workspace
    ) -> Orbitals | None:
        if self._is_brueckner:
            return None
        field, found = self._search(activity, workspace)
        with pyscf_threads():
            return confirmed(stored, found, field, self.searched)

    def doubts(self, orbitals: Orbitals) -> list[str]:
        """Raises InputError if a low-spin state cannot use the open shells of its ladder."""
        request = self._request
        doubts = []
        if request.shells_are_distinct and not self.searched.shells_are_distinct:
            neighbour = self.predecessor.coefficients if self.predecessor else None
            doubts += Arrangement(request).low_spin_warning(orbitals, neighbour)
        if self.settings.frozen_core is True:
            doubts += request.atomic.chemical_core_warnings(orbitals.coefficients[:, : self.frozen])
        return doubts

    def _limit_scf_memory(self, workspace: Workspace) -> None:
        for mol in (self.mol, self._request.mol):
            mol.max_memory = _SCF_SHARE * workspace.budget / PYSCF_MEGABYTE

    def _mean_field(self, workspace: Workspace) -> MeanField:
        auxiliary = self._request.auxiliary
        return HighSpinScf(self.mol, self.x2c, {}, auxiliary, self.electric_field, workspace).field

    def _search(self, activity: ShowActivity, workspace: Workspace) -> tuple[MeanField, Orbitals]:
        self._limit_scf_memory(workspace)
        request = self.searched
        if self.predecessor:
            _, neighbour, is_close = self.predecessor
            request = replace(request, neighbour=neighbour, neighbour_is_close=is_close)
        with pyscf_threads():
            field, orbitals = find_orbitals(request, activity, workspace)
            if self.electric_field:
                del field  # its memory is needed
                field, orbitals = self._in_electric_field(orbitals, activity, workspace)
        if self._auxiliary:
            with activity("Checking the density fitting"):
                misfits = bond_fitting_warnings(field, orbitals.coefficients, self._auxiliary.scf)
            orbitals = replace(orbitals, warnings=(*orbitals.warnings, *misfits))
        return field, orbitals

    def _in_electric_field(
        self, free: Orbitals, activity: ShowActivity, workspace: Workspace
    ) -> tuple[MeanField, Orbitals]:
        """The state is chosen without the field and in all its symmetry, and then followed."""
        if self._request.file:
            return self._mean_field(workspace), free
        reference = replace(self.searched.reference, csfs=free.csfs or self.searched.reference.csfs)
        request = replace(
            self._orbital_request(self.mol, reference, for_following(self.settings, reference)),
            neighbour=free.coefficients,
            neighbour_is_close=True,
            electric_field=self.electric_field,
        )
        field, orbitals = find_orbitals(request, activity, workspace)
        own = [_FIELD_JUMP if each.startswith(JUMP_WARNING) else each for each in orbitals.warnings]
        warnings = tuple(dict.fromkeys([*free.warnings, *own]))
        return field, replace(orbitals, warnings=warnings, notes=free.notes)

    def _hamiltonian(
        self, field: MeanField, orbitals: Orbitals, frozen: int, workspace: Workspace
    ) -> Hamiltonian:
        if not self._auxiliary:
            return transform(field, orbitals.coefficients, frozen, workspace)
        reference = self._fitting_reference(orbitals)
        basis = self._auxiliary.correlation
        return fitted_hamiltonian(field, orbitals.coefficients, frozen, reference, basis, workspace)

    def _fitting_reference(self, orbitals: Orbitals) -> Reference:
        """The state to which the fitted Hamiltonian gives the SCF's energy and Fock matrix."""
        own = self._request.reference
        if self._shares_orbitals:
            return Reference.single("+" * own.orbitals)
        return Reference(orbitals.csfs or own.csfs, own.twice_ms)

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        return parities(self.mol, orbitals.coefficients[:, self.frozen :])

    @cached_property
    def basis_blocks(self) -> PairBlocks:
        return AdaptedBasis(self.mol).blocks

    def likely_irreps(self) -> Integers:
        """Each irrep spread evenly through the list, in proportion to its share of the basis.

        Open shells that are localised on named atoms keep the symmetry of those sites at most.
        Where it is not known how they will mix, this assumes the worst.
        """
        if not self.mol.symmetry:
            return super().likely_irreps()
        selection = self._request.selection
        sites = selection.single_atoms if selection and self._request.localise else ()
        sizes = [basis.shape[1] for basis in self.mol.symm_orb]
        by_irrep = np.repeat(irreps_on_site(self.mol, sites), sizes)
        if self._request.localise:
            mixing = -(-self._request.reference.orbitals // max(1, len(sites)))
            by_irrep = worst_subgroup(by_irrep, halvings=mixing.bit_length() - 1)
        places = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        return by_irrep[np.argsort(places)][: self.orbitals]


def for_following(settings: Settings, reference: Reference) -> Settings:
    """Without the keys that choose a state, where carried orbitals can say which it is.

    Those keys can name irreps, which a lower symmetry lacks. Where the active orbitals are not the
    SCF's open shells, that SCF is run afresh, and the keys that bear on it stay.
    """
    changes: dict[str, object] = {"stability": "off"}
    if reference.is_half_filled or settings.orbitals in ("csf", "casscf"):
        changes |= {"open_shells": (), "occupation": {}}
    elif settings.orbitals != "brueckner" and not any(map(str.isdecimal, settings.open_shells)):
        changes["open_shells"] = ()
    return settings.model_copy(update=changes)


def _geometry_warnings(molecule: Molecule, settings: Settings, active: int) -> tuple[str, ...]:
    if settings.scan or settings.variables:
        return molecule.doubts
    stated = "units" in settings.model_fields_set
    return (*molecule.doubts, *unit_warning(molecule, settings.units, stated, active))


def _digest(file: FileOrbitals) -> str:
    coefficients = file.coefficients.round(_HASHED_DECIMALS).tobytes()
    occupations = file.occupations.round(_HASHED_DECIMALS).tobytes()
    return hashlib.sha256(coefficients + occupations).hexdigest()
