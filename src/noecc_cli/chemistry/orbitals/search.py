"""The orbitals of one state.

1. Start from the high-spin SCF (scf_start.py), from a file (file_start.py), or from the point
   before in a scan. The active orbitals are those that the user has named, or else the lowest.
2. Relax the SCF's orbitals under a functional, if asked (kohn_sham.py).
3. Localise the active ones, if asked, and put them in coupling order (arrangement.py).
4. Optimise all the orbitals for the reference itself, if asked.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.arrangement import Arrangement
from noecc_cli.chemistry.orbitals.bonds import bonds_and_antibonds
from noecc_cli.chemistry.orbitals.carry import carried, with_active_like
from noecc_cli.chemistry.orbitals.file_start import FileStart
from noecc_cli.chemistry.orbitals.files import FileOrbitals
from noecc_cli.chemistry.orbitals.kohn_sham import KohnShamScf
from noecc_cli.chemistry.orbitals.lowest import is_allowed
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.remarks import Remarks
from noecc_cli.chemistry.orbitals.request import OrbitalRequest
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.chemistry.orbitals.scf_start import ScfStart
from noecc_cli.chemistry.orbitals.state_specific import casscf, csf_orbitals, start_for_pairs
from noecc_cli.integrals.source import SAME_REFERENCE, Orbitals, ShowActivity
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference

_MOST_FROM_ONE_START = 4  # active orbitals of a CASSCF

_SADDLE_WARNING = (
    "the high-spin SCF solution is a saddle point: a lower one exists, perhaps of lower symmetry. "
    "If you mean that one, set stability: follow and symmetry: false"
)


def find_orbitals(
    request: OrbitalRequest, activity: ShowActivity, workspace: Workspace
) -> tuple[MeanField, Orbitals]:
    """The SCF object, for the integrals that it holds, and the state's orbitals.

    Raises OrbitalsNotConverged, or InputError if the open shells asked for cannot be had.
    """
    return _Search(request, activity, workspace).run()


def confirmed(
    stored: Orbitals, found: Orbitals, field: MeanField, request: OrbitalRequest
) -> Orbitals | None:
    """`stored` with the remarks of those newly `found`, if they are of one state; else None."""
    if stored.coefficients.shape != found.coefficients.shape:
        return None
    energies = []
    for orbitals in (stored, found):
        reference = replace(request.reference, csfs=orbitals.csfs or request.reference.csfs)
        energies.append(OrbitalEnergy(field, reference)(orbitals.coefficients).energy)
    if abs(energies[0] - energies[1]) > SAME_REFERENCE:
        return None
    # The stored integrals are over the stored orbitals, which may differ in signs and mixing.
    characters = request.atomic.characters(stored.coefficients)
    described = [
        orbital._replace(character=character)
        for orbital, character in zip(stored.described, characters, strict=True)
    ]
    return replace(
        stored,
        described=tuple(described),
        warnings=found.warnings,
        notes=found.notes,
        rules=found.rules,
    )


class _Search:
    """One search, with the SCF object and the remarks that its stages share."""

    def __init__(
        self, request: OrbitalRequest, activity: ShowActivity, workspace: Workspace
    ) -> None:
        self._request = request
        self._activity = activity
        self._scf = HighSpinScf(
            request.mol,
            request.x2c,
            request.occupation,
            request.auxiliary,
            request.electric_field,
            workspace,
        )
        self._field = self._scf.field
        self._energy = OrbitalEnergy(self._field, request.reference)
        self._active = self._energy.active
        self._arrangement = Arrangement(request)
        self._remarks = Remarks(request)
        self._maybe_excited = False  # the open shells may be others than the lowest

    def run(self) -> tuple[MeanField, Orbitals]:
        request = self._request
        field = self._field
        arrangement = self._arrangement
        earlier = None
        found = None
        if request.neighbour is not None:
            earlier = carried(request.neighbour, field.get_ovlp(), self._energy.core, self._active)
            # After too long a step, start afresh; the check for a jump says whether that kept the
            # state.
            with suppress(OrbitalsNotConverged):
                found = self._optimise(self._from_neighbour(earlier))
        if found is None:
            start = self._from_file(request.file) if request.file else self._from_scf()
            found = self._optimise(arrangement.arranged(start))
        orbitals, reference = found

        energy = OrbitalEnergy(field, reference)
        if request.optimised_for or request.file:
            orbitals = energy.canonical(orbitals, (energy.core, energy.virtual))
        if earlier is not None:
            self._remarks.warnings += arrangement.jump_warning(orbitals, earlier)
        return field, Orbitals(
            described=arrangement.described(orbitals, energy(orbitals).fock.diagonal().tolist()),
            coefficients=orbitals,
            csfs=reference.csfs if request.optimised_for == "casscf" else None,
            to_localised=arrangement.to_localised(orbitals),
            warnings=tuple(self._remarks.warnings),
            notes=tuple(self._remarks.notes),
        )

    def _from_scf(self) -> Array:
        request = self._request
        selection = request.selection
        if not (request.functional and selection) or request.scf_opens_every_shell:
            return self._with_functional(self._hartree_fock(request))
        # The active orbitals are not the SCF's open shells, and are picked from its final ones.
        orbitals = self._with_functional(self._hartree_fock(replace(request, selection=None)))
        order = selection.choose_from(orbitals, np.arange(orbitals.shape[1]), self._energy)
        return orbitals[:, order]

    def _hartree_fock(self, request: OrbitalRequest) -> Array:
        start = ScfStart(request, self._scf, self._energy, self._remarks)
        orbitals, self._maybe_excited = start.find(self._activity)
        # Open shells other than the lowest make an excited state, a saddle point by nature.
        if not self._maybe_excited:
            self._check_stability(orbitals)
        return orbitals

    def _with_functional(self, start: Array) -> Array:
        """The Kohn-Sham orbitals of the state that `start` is of, if a functional is asked for."""
        functional = self._request.functional
        if not functional:
            return start
        with self._activity(f"Finding the Kohn-Sham orbitals of {functional}"):
            orbitals = KohnShamScf(self._field, functional).nearest(start)
        self._remarks.warnings += self._arrangement.drift_warning(orbitals, start, "Kohn-Sham")
        return self._arrangement.in_order_of(orbitals, start)

    def _from_file(self, file: FileOrbitals) -> Array:
        return FileStart(file, self._request, self._field, self._energy, self._remarks).orbitals()

    def _from_neighbour(self, earlier: Array) -> Array:
        """A start that continues `earlier`, the last point's orbitals at this geometry."""
        request = self._request
        if request.optimised_for:
            # It may be an excited state, which must not go downhill.
            self._maybe_excited = bool(request.selection)
            return self._energy.canonical(earlier, (self._energy.core, self._energy.virtual))
        if request.scf_opens_every_shell:
            orbitals = self._with_functional(self._continue_scf(earlier))
        else:  # the SCF's open shells are not the reference's
            orbitals = self._from_scf()
            if request.neighbour_is_close:
                overlap = self._arrangement.overlap
                orbitals = with_active_like(orbitals, earlier, overlap, self._active)
        return self._arrangement.continuing(orbitals, earlier)

    def _continue_scf(self, earlier: Array) -> Array:
        request = self._request
        with self._activity("Carrying the orbitals forward"):
            orbitals = self._scf.nearest(earlier)
            if request.stability == "follow" and not request.selection:
                orbitals = self._scf.follow_saddles(orbitals)
        if not request.selection:
            self._check_stability(orbitals)
        return orbitals

    def _check_stability(self, orbitals: Array) -> None:
        if self._request.stability == "off":
            return
        with self._activity("Checking their stability"):
            if self._scf.is_saddle(orbitals):
                self._remarks.warnings.append(_SADDLE_WARNING)

    def _optimise(self, orbitals: Array) -> tuple[Array, Reference]:
        """The final orbitals, and the reference, which CASSCF finds along with them."""
        kind = self._request.optimised_for
        reference = self._request.reference
        if not kind:
            return orbitals, reference
        with self._activity(f"Optimising the {kind} orbitals"):
            if kind == "csf":
                return csf_orbitals(self._field, reference, orbitals), reference
            if self._request.neighbour_is_close:
                return casscf(self._field, reference, orbitals, aufbau=False)
            if not reference.all_open and not self._request.localise:
                orbitals = start_for_pairs(self._field, reference, orbitals)
            means_bonds = reference.is_filled_in_pairs and not self._request.localise
            if means_bonds and reference.orbitals > _MOST_FROM_ONE_START:
                return self._casscf_of_bonds(orbitals)
            return casscf(self._field, reference, orbitals, not self._maybe_excited, means_bonds)

    def _casscf_of_bonds(self, start: Array) -> tuple[Array, Reference]:
        """The lower of two solutions, from this start and from the bonds that correlate most.

        To unpair three bonds costs so much that the lowest high-spin state may open other orbitals,
        as it does in N2 below 1.1 angstrom.
        """
        request, field = self._request, self._field
        selection = request.selection
        starts = [(start, not self._maybe_excited)]
        is_given = request.file or request.occupation or (selection and selection.by_number)
        if request.neighbour is None and not is_given:
            paired = bonds_and_antibonds(field, request.reference, start)
            fits = selection.constraint(start[:, self._active]) if selection else None
            if fits is None or is_allowed(self._scf, paired, fits):
                starts.append((paired, True))

        solutions = []
        for orbitals, aufbau in starts:
            try:
                solutions.append(casscf(field, request.reference, orbitals, aufbau, True))
            except OrbitalsNotConverged:
                if orbitals is starts[-1][0] and not solutions:
                    raise
        energies = [OrbitalEnergy(field, found)(orbitals).energy for orbitals, found in solutions]
        return solutions[-1] if energies[-1] < energies[0] - SAME_REFERENCE else solutions[0]
