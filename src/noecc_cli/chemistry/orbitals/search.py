"""The orbitals of one state.

1. Start from the high-spin SCF, from a file, or from the point before in a scan.
2. Make the orbitals that the user has named the active ones.
3. Localise those, if asked, and put them in coupling order.
4. Optimise all the orbitals for the reference itself, if asked.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError, OrbitalsNotConverged
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.carry import carried, jump_warning, matched
from noecc_cli.chemistry.orbitals.files import FileOrbitals
from noecc_cli.chemistry.orbitals.localise import localise
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.request import OrbitalRequest
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.chemistry.orbitals.selection import Selection
from noecc_cli.chemistry.orbitals.state_specific import casscf, csf_orbitals
from noecc_cli.chemistry.orbitals.symmetry import irrep_names, irreps
from noecc_cli.integrals.source import Orbital, Orbitals, ShowActivity
from noecc_cli.spin.csf import Reference

_WHOLE_OCCUPATION = 1e-4  # this close to 2 or 0 marks a core or a virtual orbital of a file
_LEAST_KEPT_WEIGHT = 0.5  # that the chosen open shells must keep through the SCF
_AS_LARGE = 0.999  # of an orbital's largest coefficient; symmetry makes ties, but for rounding
_SADDLE_WARNING = (
    "the high-spin SCF solution is a saddle point: a lower one exists, perhaps of lower symmetry. "
    "If you mean that one, set stability: follow and symmetry: false"
)


def find_orbitals(request: OrbitalRequest, activity: ShowActivity) -> tuple[MeanField, Orbitals]:
    """The SCF object, for the integrals that it holds, and the state's orbitals.

    Raises OrbitalsNotConverged, or InputError if the open shells asked for cannot be had.
    """
    return _Search(request, activity).run()


class _Search:
    """One search, with the SCF object and the warnings that its stages share."""

    def __init__(self, request: OrbitalRequest, activity: ShowActivity) -> None:
        self._request = request
        self._activity = activity
        self._scf = HighSpinScf(request.mol, request.x2c, request.occupation, request.auxiliary)
        self._field = self._scf.field
        self._energy = OrbitalEnergy(self._field, request.reference)
        self._active = self._energy.active
        self._warnings: list[str] = []
        self._maybe_excited = False  # the open shells may be others than the lowest

    def run(self) -> tuple[MeanField, Orbitals]:
        request = self._request
        field = self._field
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
            found = self._optimise(_fix_signs(self._arrange(start)))
        orbitals, reference = found

        if request.optimised_for or request.file:
            energy = OrbitalEnergy(field, reference)
            orbitals = energy.canonical(orbitals, (energy.core, energy.virtual))
        if earlier is not None:
            spaces = self._invariant_spaces()
            self._warnings += jump_warning(orbitals, earlier, field.get_ovlp(), spaces)
        return field, Orbitals(
            described=self._describe(orbitals, reference),
            coefficients=orbitals,
            csfs=reference.csfs if request.optimised_for == "casscf" else None,
            to_localised=self._to_localised(orbitals),
            warnings=tuple(self._warnings),
        )

    def _from_scf(self) -> Array:
        request = self._request
        kind = "ROHF" if request.mol.spin else "RHF"
        with self._activity(f"Finding the {kind} orbitals"):
            orbitals = self._scf.lowest()
            if request.stability == "follow":
                orbitals = self._scf.follow_saddles(orbitals)
            if request.selection:
                orbitals = self._reoccupy(orbitals, request.selection)
        # Open shells other than the lowest make an excited state, a saddle point by nature.
        if not self._maybe_excited:
            self._check_stability(orbitals)
        return orbitals

    def _from_file(self, file: FileOrbitals) -> Array:
        """Doubly occupied, partly occupied, then empty; each kind in the file's order."""
        is_core = file.occupations > 2 - _WHOLE_OCCUPATION
        is_occupied = file.occupations > _WHOLE_OCCUPATION
        kinds = np.select([is_core, is_occupied], [0, 1], default=2)
        order = np.argsort(kinds, kind="stable")
        if self._request.selection:
            order = self._select(file.coefficients, order, self._request.selection)
        occupied = order[: self._active.stop]
        if np.isnan(file.occupations[occupied]).any():
            raise InputError(
                "the file has too few orbitals for this reference; write them all", "orbitals"
            )
        return file.coefficients[:, order]

    def _from_neighbour(self, earlier: Array) -> Array:
        """A start that continues `earlier`, the last point's orbitals at this geometry."""
        request = self._request
        if request.optimised_for:
            # It may be an excited state, which must not go downhill.
            self._maybe_excited = bool(request.selection)
            return self._energy.canonical(earlier, (self._energy.core, self._energy.virtual))
        if request.scf_opens_every_shell:
            orbitals = self._continue_scf(earlier)
        else:  # the SCF's open shells are not the reference's
            orbitals = self._from_scf()
        shells = self._localised_if_asked(orbitals[:, self._active])
        earlier_shells = earlier[:, self._active]
        orbitals[:, self._active] = matched(shells, earlier_shells, self._field.get_ovlp())
        return orbitals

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
                self._warnings.append(_SADDLE_WARNING)

    def _reoccupy(self, orbitals: Array, selection: Selection) -> Array:
        """Make the chosen orbitals active, and relax the SCF if that moves its electrons."""
        active = self._active
        by_energy = np.arange(orbitals.shape[1])
        order = self._select(orbitals, by_energy, selection)
        orbitals = orbitals[:, order]
        self._maybe_excited = set(order[active]) != set(by_energy[active])
        if not self._maybe_excited or not self._request.scf_opens_every_shell:
            return orbitals
        if self._request.occupation:
            raise InputError(
                "these are not the open shells that 'occupation' gives; change one", "open_shells"
            )

        relaxed = self._scf.nearest(orbitals)
        overlap = orbitals[:, active].T @ self._field.get_ovlp() @ relaxed[:, active]
        if np.linalg.svd(overlap, compute_uv=False).min() ** 2 < _LEAST_KEPT_WEIGHT:
            raise InputError(
                "the SCF does not keep these orbitals open; choose others, or 'occupation'",
                "open_shells",
            )
        _, as_chosen = linear_sum_assignment(overlap**2, maximize=True)
        relaxed[:, active] = relaxed[:, active][:, as_chosen]
        return relaxed

    def _select(self, orbitals: Array, order: Integers, selection: Selection) -> Integers:
        """A new order with the chosen orbitals active. The earliest others are the core."""
        energies = np.empty(len(order))
        energies[order] = self._energy(orbitals[:, order]).fock.diagonal()
        chosen = selection.choose(orbitals, energies, order[self._active])
        others = order[~np.isin(order, chosen)]
        return np.insert(others, self._active.start, chosen)

    def _arrange(self, orbitals: Array) -> Array:
        """Localise the open shells and order them by their character, as asked, in place."""
        selection = self._request.selection
        shells = self._localised_if_asked(orbitals[:, self._active])
        if selection and selection.by_character:
            shells = selection.order_by_character(shells)
            if self._request.shells_are_distinct:
                selection.check_delocalisation(shells)
        orbitals[:, self._active] = shells
        return orbitals

    def _localised_if_asked(self, shells: Array) -> Array:
        request = self._request
        if request.localise and shells.size:
            return localise(request.mol, request.atomic, shells)
        return shells

    def _optimise(self, orbitals: Array) -> tuple[Array, Reference]:
        """The final orbitals, and the reference, which CASSCF finds along with them."""
        kind = self._request.optimised_for
        reference = self._request.reference
        if not kind:
            return orbitals, reference
        with self._activity(f"Optimising the {kind} orbitals"):
            if kind == "csf":
                return csf_orbitals(self._field, reference, orbitals), reference
            return casscf(self._field, reference, orbitals, aufbau=not self._maybe_excited)

    def _invariant_spaces(self) -> list[slice]:
        """Those within which the orbitals can mix and leave the state as it is."""
        active = self._active
        if self._request.shells_are_distinct:
            each_shell = [slice(shell, shell + 1) for shell in range(active.start, active.stop)]
            return [self._energy.core, *each_shell]
        return [self._energy.core, active]

    def _to_localised(self, orbitals: Array) -> Array | None:
        """The rotation that puts the open shells on different atoms; None if localising fails."""
        request = self._request
        shells = orbitals[:, self._active]
        if shells.shape[1] < 2:
            return None
        localised = localise(request.mol, request.atomic, shells)
        atoms = set(request.atomic.leading_atoms(localised))
        if len(atoms) < 2:
            return None
        return np.asarray(shells.T @ self._field.get_ovlp() @ localised)

    def _describe(self, orbitals: Array, reference: Reference) -> tuple[Orbital, ...]:
        mol = self._request.mol
        names = irrep_names(mol)
        energies = OrbitalEnergy(self._field, reference)(orbitals).fock.diagonal()
        characters = self._request.atomic.characters(orbitals)
        labels = irreps(mol, orbitals)
        described = []
        for energy, character, irrep in zip(energies, characters, labels, strict=True):
            symmetry = "" if irrep is None else names.get(irrep, "")
            described.append(Orbital(symmetry, float(energy), character, irrep))
        return tuple(described)


def _fix_signs(orbitals: Array) -> Array:
    """Make the earliest of each orbital's largest coefficients positive: sums of CSFs depend on it.

    >>> _fix_signs(np.array([[-0.7, 0.1], [0.7, -0.9]]))
    array([[ 0.7, -0.1],
           [-0.7,  0.9]])
    """
    sizes = np.abs(orbitals)
    leading = np.argmax(sizes > _AS_LARGE * sizes.max(axis=0), axis=0)
    signs = np.sign(orbitals[leading, np.arange(len(leading))])
    return np.asarray(orbitals * signs)
