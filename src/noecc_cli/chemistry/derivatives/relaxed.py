"""The relaxed density and the gradient: equation (36) of docs/theory.md.

1. Take the method's densities to the basis functions, and find how they pull on the orbitals.
2. Cancel that with the multipliers of what fixes the orbitals: that the open shells are localised,
   that some orbitals are canonical, and that an energy is stationary. Each set pulls on rotations
   that a later one fixes, and on none that an earlier one does, so they are found in this order.
3. The Lagrangian is now stationary, and its derivatives are those of its integrals.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import combinations
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import NotAnalytic
from noecc_cli.chemistry.derivatives.conditions import (
    NEGLIGIBLE_PULL,
    canonical_multipliers,
    localisation_terms,
)
from noecc_cli.chemistry.derivatives.nuclear import one_body_gradient, overlap_gradient
from noecc_cli.chemistry.derivatives.pair_density import PairDensity, distinct_blocks
from noecc_cli.chemistry.derivatives.passes import Passes, ShowShare
from noecc_cli.chemistry.derivatives.response import Response
from noecc_cli.chemistry.derivatives.terms import Charges, Terms, by_rotations
from noecc_cli.chemistry.electric_field import ElectricField, dipole
from noecc_cli.chemistry.molecule import MeanField, Mole
from noecc_cli.chemistry.operations import Operation, kept_operations
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.source import ShowActivity
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.derivatives.densities import Densities
from noecc_cli.spin.csf import Reference

ShowProgress = Callable[[str, float], AbstractContextManager[ShowShare]]

# The labels of the spaces. An active orbital whose place matters has its own number instead.
_FROZEN, _CORE, _ACTIVE, _VIRTUAL = -4, -3, -2, -1


class OrbitalState(NamedTuple):
    """A state's orbitals, and the references that go with them."""

    mol: Mole
    orbitals: Array  # all of them
    frozen: int
    kind: str  # as the key `orbitals` has it
    localised: bool
    x2c: bool
    electric_field: ElectricField
    given: Reference  # with the coefficients of CASSCF, if it has found them
    relaxed: Reference | None  # by `relax_reference`

    @property
    def has_own_orbitals(self) -> bool:
        """Whether they are optimised for the reference, and not for the high-spin state."""
        return self.kind in ("csf", "casscf")

    def operations(self) -> list[Operation]:
        """Those of the point group that leave the state, and what fixes its orbitals, as it is."""
        references = [self.relaxed or self.given, *([self.given] if self.has_own_orbitals else [])]
        return kept_operations(self.mol, self.orbitals, self.frozen, references)


class RelaxedDensity:
    """For the `parts` of a Lagrangian. Raises InputError if the memory does not suffice."""

    def __init__(
        self, state: OrbitalState, parts: Sequence[Densities], workspace: Workspace
    ) -> None:
        self._state = state
        self._mol = mol = state.mol
        self._workspace = workspace
        self._overlap = mol.intor_symmetric("int1e_ovlp")
        correlated = state.orbitals[:, state.frozen :]
        core = (mol.nelectron - state.given.electrons) // 2
        self._active = slice(core, core + state.given.orbitals)
        self._core_density = 2 * state.orbitals[:, :core] @ state.orbitals[:, :core].T
        self._by_fock = correlated @ sum(part.one_body for part in parts) @ correlated.T

        self._operations = operations = state.operations()
        self._pairs = PairDensity(parts, correlated, distinct_blocks(mol, operations), workspace)
        self._passes = Passes(mol, self._pairs, operations, workspace)

    def relax(
        self, by_coefficients: Array | float, activity: ShowActivity, progress: ShowProgress
    ) -> None:
        """Steps 1 and 2, given dL by the coefficients of CASSCF. Raises NotAnalytic."""
        with progress("The pull on the orbitals", 0.0) as show:
            self._slope = self._passes.slope(show)
        with activity("The response of the orbitals"), pyscf_threads():
            field = self._mean_field()
            self._terms = Terms(np.zeros_like(self._overlap))
            charges = Charges.of(field, np.array([self._core_density, self._by_fock]), True)
            repulsion = charges.combined([[1, 0]]), charges.combined([[1 / 2, 1]])
            self._add(Terms(self._core_density + self._by_fock, (repulsion,)), field)
            self._add_multipliers(field, by_coefficients)
            field.fields.release()  # their memory is needed
            self._field = field
        if np.abs(self._pulls(self._state.orbitals)).max() > NEGLIGIBLE_PULL:
            raise NotAnalytic("the energy depends on a rotation of the orbitals that nothing fixes")

    def dipole(self) -> Array:
        """In atomic units, after `relax`."""
        density = self._terms.density
        images = [each.functions @ density @ each.functions.T for each in self._operations]
        return dipole(self._mol, np.mean(images, axis=0))

    def gradient(self, progress: ShowProgress) -> Array:
        """[atom, axis] in Eh/bohr, after `relax`. Call it once."""
        self._pairs.add(self._terms.interactions)
        with progress("The gradient", 0.0) as show:
            gradient = self._passes.gradient(show)
            with pyscf_threads():
                gradient += one_body_gradient(self._field, self._terms, self._state.electric_field)
                gradient += overlap_gradient(self._mol, self._state.orbitals, self._slope)
        return np.asarray(np.mean([each.on_atoms(gradient) for each in self._operations], axis=0))

    def _mean_field(self) -> MeanField:
        state = self._state
        scf = HighSpinScf(self._mol, state.x2c, {}, None, state.electric_field, self._workspace)
        return scf.field

    def _add(self, terms: Terms, field: MeanField) -> None:
        self._terms += terms
        self._slope += terms.slope(field)

    def _pulls(self, orbitals: Array) -> Array:
        return by_rotations(self._slope, orbitals, self._overlap)

    def _add_multipliers(self, field: MeanField, by_coefficients: Array | float) -> None:
        state = self._state
        response, order, occupations = self._stationary(field)
        labels = np.full(len(order), _VIRTUAL)
        labels[: self._active.stop] = _ACTIVE
        labels[: self._active.start] = _CORE
        labels[: state.frozen] = _FROZEN
        is_fixed = state.given.depends_on_active_rotations and not state.relaxed
        if is_fixed and not state.has_own_orbitals:
            if state.localised:
                shells = state.orbitals[:, self._active]
                self._add(localisation_terms(self._mol, shells, self._pulls(shells)), field)
            else:
                labels[self._active] = range(state.given.orbitals)

        orbitals = state.orbitals[:, order]
        pairs = np.equal.outer(occupations, occupations)
        pairs &= np.not_equal.outer(labels[order], labels[order])
        multipliers = canonical_multipliers(response.expansion.fock, pairs, self._pulls(orbitals))
        charge = Charges.of(field, (orbitals @ multipliers @ orbitals.T)[None], exchange=True)
        self._add(Terms(charge.densities[0], ((charge, response.electrons),)), field)

        by_coefficients = by_coefficients + response.pull_on_coefficients(charge)
        self._add(response.solve(self._slope, by_coefficients), field)

    def _stationary(self, field: MeanField) -> tuple[Response, Integers, Integers]:
        """The energy that the orbitals make stationary, and their order and spaces in it."""
        state = self._state
        high_spin = Reference.single("+" * self._mol.spin)
        reference = state.given if state.has_own_orbitals else high_spin
        for occupations in self._occupations(reference):
            order = np.argsort(-occupations, kind="stable")
            response = Response(field, state.orbitals[:, order], reference, state.kind == "casscf")
            if response.is_stationary:
                return response, order, occupations[order]
        raise NotAnalytic("the active orbitals mix or omit the open shells of the SCF")

    def _occupations(self, reference: Reference) -> Iterator[Integers]:
        """2, 1 and 0 for its core, active and virtual orbitals, in each way that could be.

        With more active electrons than orbitals, or fewer, some are not the SCF's open shells.
        """
        active = range(self._active.start, self._active.stop)
        filled = (self._state.given.electrons - reference.electrons) // 2
        for doubly in combinations(active, max(0, filled)):
            for singly in combinations([u for u in active if u not in doubly], reference.orbitals):
                occupations = np.zeros(self._state.orbitals.shape[1], np.int64)
                occupations[[*range(active.start), *doubly]] = 2
                occupations[list(singly)] = 1
                yield occupations
