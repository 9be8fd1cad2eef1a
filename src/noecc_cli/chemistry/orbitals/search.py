"""The orbitals of one state: start, choose the open shells, localise, optimise."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError, OrbitalsNotConverged
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.carry import carried, jump_warning, matched
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals, irrep_names, irreps
from noecc_cli.chemistry.orbitals.localise import localise
from noecc_cli.chemistry.orbitals.objective import MeanField, OrbitalEnergy
from noecc_cli.chemistry.orbitals.scf import HighSpin
from noecc_cli.chemistry.orbitals.selection import Selection
from noecc_cli.chemistry.orbitals.state_specific import casscf, csf_orbitals
from noecc_cli.integrals.source import Orbital, Orbitals, ShowActivity
from noecc_cli.spin.csf import Reference

_FILLED = 1e-4  # an occupation this close to 2 or 0 marks a core or a virtual orbital of a file
_KEPT = 0.5  # the least weight that the chosen open shells must keep through the SCF


class FromFile(NamedTuple):
    orbitals: Array
    occupations: Array  # NaN for those that the file lacks


@dataclass(frozen=True, eq=False)
class OrbitalRequest:
    mol: Mole
    atomic: AtomicOrbitals
    reference: Reference
    optimised_for: str  # csf, casscf, or empty
    file: FromFile | None
    selection: Selection | None
    occupation: Mapping[str, tuple[int, int]]
    localise: bool
    stability: str
    x2c: bool
    auxiliary: dict[str, Any] | None  # for a density-fitted SCF
    neighbour: Array | None = None  # the orbitals of the point before, in a scan


def find_orbitals(request: OrbitalRequest, activity: ShowActivity) -> tuple[MeanField, Orbitals]:
    return _Search(request, activity).run()


class _Search:
    def __init__(self, request: OrbitalRequest, activity: ShowActivity) -> None:
        self._request, self._activity = request, activity
        self._scf = HighSpin(request.mol, request.x2c, request.occupation, request.auxiliary)
        self._energy = OrbitalEnergy(self._scf.field, request.reference)
        self._active = self._energy.active
        self._warnings: list[str] = []
        self._reoccupied = False

    def run(self) -> tuple[MeanField, Orbitals]:
        request, field, earlier, found = self._request, self._scf.field, None, None
        if request.neighbour is not None:
            earlier = carried(request.neighbour, field.get_ovlp(), self._energy.core, self._active)
            # After too long a step, start afresh; the check for a jump says whether that kept the state.
            with suppress(OrbitalsNotConverged):
                found = self._optimise(self._from_neighbour(earlier))
        if found is None:
            start = self._from_file(request.file) if request.file else self._from_scf()
            found = self._optimise(_fix_signs(self._arrange(start)))
        orbitals, reference = found
        if request.optimised_for or request.file:
            energy = OrbitalEnergy(field, reference)
            orbitals = energy.canonical(orbitals, (energy.core, energy.virtual))
        if earlier is not None:
            self._warnings += jump_warning(
                orbitals, earlier, field.get_ovlp(), self._invariant_spaces()
            )
        csfs = reference.csfs if request.optimised_for == "casscf" else None
        described = self._describe(orbitals, reference)
        return field, Orbitals(
            described, orbitals, csfs, self._to_localised(orbitals), tuple(self._warnings)
        )

    def _optimise(self, orbitals: Array) -> tuple[Array, Reference]:
        kind, field, reference = (
            self._request.optimised_for,
            self._scf.field,
            self._request.reference,
        )
        if not kind:
            return orbitals, reference
        with self._activity(f"Optimising the {kind} orbitals"):
            if kind == "csf":
                return csf_orbitals(field, reference, orbitals), reference
            return casscf(field, reference, orbitals, aufbau=not self._reoccupied)

    def _from_scf(self) -> Array:
        request = self._request
        with self._activity(
            "Finding the ROHF orbitals" if request.mol.spin else "Finding the RHF orbitals"
        ):
            orbitals = self._scf.lowest()
            if request.stability == "follow":
                orbitals = self._scf.follow_saddles(orbitals)
            if request.selection:
                orbitals = self._reoccupy(orbitals, request.selection)
        # Open shells other than the lowest make an excited state, which is a saddle point by nature.
        if not self._reoccupied:
            self._check_stability(orbitals)
        return orbitals

    def _check_stability(self, orbitals: Array) -> None:
        if self._request.stability != "off":
            with self._activity("Checking their stability"):
                if self._scf.is_saddle(orbitals):
                    self._warnings.append(
                        "the high-spin SCF solution is a saddle point: a lower one exists, perhaps of lower "
                        "symmetry. If you mean that one, set stability: follow and symmetry: false"
                    )

    def _from_neighbour(self, earlier: Array) -> Array:
        request, energy = self._request, self._energy
        if request.optimised_for:
            self._reoccupied = bool(
                request.selection
            )  # it may be an excited state, which must not go downhill
            return energy.canonical(earlier, (energy.core, energy.virtual))
        if (
            request.mol.spin != request.reference.orbitals
        ):  # the SCF's open shells are not the reference's
            orbitals = self._from_scf()
        else:
            with self._activity("Carrying the orbitals forward"):
                orbitals = self._scf.nearest(earlier)
                if request.stability == "follow" and not request.selection:
                    orbitals = self._scf.follow_saddles(orbitals)
            if not request.selection:
                self._check_stability(orbitals)
        shells = orbitals[:, self._active]
        if request.localise and shells.size:
            shells = localise(request.mol, request.atomic, shells)
        orbitals[:, self._active] = matched(
            shells, earlier[:, self._active], self._scf.field.get_ovlp()
        )
        return orbitals

    def _invariant_spaces(self) -> list[slice]:
        """Those within which the orbitals can mix and leave the state as it is."""
        request, active = self._request, self._active
        if request.reference.depends_on_open_shells and request.optimised_for != "casscf":
            return [self._energy.core, *(slice(n, n + 1) for n in range(active.start, active.stop))]
        return [self._energy.core, active]

    def _reoccupy(self, orbitals: Array, selection: Selection) -> Array:
        active, numbers = self._active, np.arange(orbitals.shape[1])
        order = self._select(orbitals, numbers, selection)
        orbitals = orbitals[:, order]
        self._reoccupied = set(order[active]) != set(numbers[active])
        # The high-spin state has all the active orbitals open only if each holds one electron.
        if not self._reoccupied or self._request.mol.spin != self._request.reference.orbitals:
            return orbitals
        if self._request.occupation:
            raise InputError(
                "these are not the open shells that 'occupation' gives; change one", "open_shells"
            )
        relaxed = self._scf.nearest(orbitals)
        overlap = orbitals[:, active].T @ self._scf.field.get_ovlp() @ relaxed[:, active]
        if np.linalg.svd(overlap, compute_uv=False).min() ** 2 < _KEPT:
            raise InputError(
                "the SCF does not keep these orbitals open; choose others, or 'occupation'",
                "open_shells",
            )
        relaxed[:, active] = relaxed[:, active][
            :, linear_sum_assignment(overlap**2, maximize=True)[1]
        ]
        return relaxed

    def _from_file(self, file: FromFile) -> Array:
        kinds = np.where(
            file.occupations > 2 - _FILLED, 0, np.where(file.occupations > _FILLED, 1, 2)
        )
        order = np.argsort(kinds, kind="stable")
        if self._request.selection:
            order = self._select(file.orbitals, order, self._request.selection)
        if np.isnan(file.occupations[order[: self._active.stop]]).any():
            raise InputError(
                "the file has too few orbitals for this reference; write them all", "orbitals"
            )
        return file.orbitals[:, order]

    def _select(self, orbitals: Array, order: Integers, selection: Selection) -> Integers:
        """A new order with the chosen orbitals as the active ones. The earliest others are the core."""
        energies = np.empty(len(order))
        energies[order] = self._energy(orbitals[:, order]).fock.diagonal()
        chosen = selection.choose(orbitals, energies, order[self._active])
        return np.insert(order[~np.isin(order, chosen)], self._active.start, chosen)

    def _arrange(self, orbitals: Array) -> Array:
        request, shells = self._request, orbitals[:, self._active]
        if request.localise and shells.size:
            shells = localise(request.mol, request.atomic, shells)
        if request.selection and request.selection.by_character:
            shells = request.selection.order_by_character(shells)
            if request.reference.depends_on_open_shells and request.optimised_for != "casscf":
                request.selection.check_delocalisation(shells)
        orbitals[:, self._active] = shells
        return orbitals

    def _to_localised(self, orbitals: Array) -> Array | None:
        """The rotation that puts the open shells on different atoms; none where localising does not."""
        request, shells = self._request, orbitals[:, self._active]
        if shells.shape[1] > 1:
            localised = localise(request.mol, request.atomic, shells)
            if len(set(request.atomic.leading_atoms(localised))) > 1:
                return np.asarray(shells.T @ self._scf.field.get_ovlp() @ localised)
        return None

    def _describe(self, orbitals: Array, reference: Reference) -> tuple[Orbital, ...]:
        mol, names = self._request.mol, irrep_names(self._request.mol)
        energies = OrbitalEnergy(self._scf.field, reference)(orbitals).fock.diagonal()
        characters = self._request.atomic.characters(orbitals)
        return tuple(
            Orbital("" if irrep is None else names.get(irrep, ""), float(energy), character, irrep)
            for energy, character, irrep in zip(
                energies, characters, irreps(mol, orbitals), strict=True
            )
        )


def _fix_signs(orbitals: Array) -> Array:
    """Make the earliest of each orbital's largest coefficients positive: sums of CSFs depend on it."""
    sizes = np.abs(orbitals)
    leading = np.argmax(sizes > 0.999 * sizes.max(axis=0), axis=0)
    return np.asarray(orbitals * np.sign(orbitals[leading, np.arange(len(leading))]))
