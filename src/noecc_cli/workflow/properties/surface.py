"""One state under one method, at other geometries and in other fields."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError, NotConverged, OrbitalsNotConverged
from noecc_cli.chemistry.brueckner_source import BruecknerSource
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.moving import moved_source
from noecc_cli.equations.method import Method
from noecc_cli.solver.relaxation import Bearings
from noecc_cli.solver.system import Excitations
from noecc_cli.spin.csf import Reference
from noecc_cli.store.checkpoints import AMPLITUDES
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.kept_solution import Converged
from noecc_cli.workflow.methods import solve_method
from noecc_cli.workflow.preparation import PreparedSystem, prepare_system
from noecc_cli.workflow.properties.continuity import (
    carried_reference,
    require_same_orbitals,
    require_same_reference,
    require_same_root,
)
from noecc_cli.workflow.properties.point import Neighbour, Point
from noecc_cli.workflow.triples import add_triples
from noecc_cli.workflow.weak_states import CUTOFF

# For energies that are to be subtracted. Brueckner orbitals leave an error 30 times as large.
_TIGHT = 1e-11  # Eh


class Surface:
    """It continues the state of `start`. `key` is that of the method's checkpoints there."""

    def __init__(
        self, start: Point, method: Method, context: RunContext, key: Mapping[str, Any]
    ) -> None:
        self.context = context
        self.key = key
        self.has_triples = start.has_triples
        # The rule `high-spin` may have given way, and must then do so at every point.
        gave_way = start.outcome.redundancy == "singles-first"
        self.method = method.singles_first if gave_way else method
        self._cutoff = start.outcome.diagnostics.get(CUTOFF)  # likewise
        self._calculation = start.prepared.calculation

    def unseen(self) -> "Surface":
        """The same, for work that the observer is not to hear of."""
        other = copy(self)
        other.context = self.context.for_other_points()
        return other

    def key_at(self, place: Array) -> dict[str, Any]:
        """Of the checkpoints of one point."""
        return {**self.key, "place": place.round(9).tolist()}

    def solve(self, place: Array, neighbour: Neighbour, tight: bool = False) -> Point:
        """At a `Point.place`. Raises NotConverged, and so it does if the state is another there."""
        context = self.context.for_other_points()
        key = self.key_at(place)
        calculation = self._calculation_at(place, neighbour, tight)
        try:
            prepared = prepare_system(calculation, context)
        except OrbitalsNotConverged as error:
            raise NotConverged(str(error)) from None
        require_same_orbitals(neighbour, prepared)
        previous = carried_reference(neighbour.state.relaxed, neighbour, prepared)

        point = solved_point(prepared, self.method, context, key, self.has_triples, previous)
        if calculation.is_brueckner:
            context.high_spin.discard_brueckner(BruecknerSource(calculation.source))
        return point

    def _calculation_at(self, place: Array, neighbour: Neighbour, tight: bool) -> Calculation:
        first = self._calculation
        assert isinstance(first.source, MoleculeSource)
        solver = first.settings.solver
        if tight:
            tolerance = min(_TIGHT, solver.energy_tolerance)
            changes = {"energy_tolerance": tolerance, "max_iterations": 2 * solver.max_iterations}
            solver = solver.model_copy(update=changes)
        settings = first.settings.model_copy(
            update={
                "electric_field": tuple(place[-1].tolist()),
                "redundancy": self.method.redundancy,
                "excitation_cutoff": self._cutoff,
                "solver": solver,
                "compare": (),
            }
        )
        reference = replace(first.reference, csfs=neighbour.state.csfs)
        try:
            source = moved_source(
                first.source, place[:-1], settings, reference, neighbour.state.orbitals
            )
        except InputError as error:  # such as an irrep that the lower symmetry lacks
            raise NotConverged(f"{error.key}: {error}") from None

        def guess(correlated: Array, own: Reference) -> Excitations | None:
            is_partner = own.is_high_spin and not reference.is_high_spin
            return neighbour.guess(source.mol, correlated, is_partner)

        return Calculation(source, reference, (self.method,), source.settings, first.budget, guess)


def solved_point(
    prepared: PreparedSystem,
    method: Method,
    context: RunContext,
    key: Mapping[str, Any],
    triples: bool,
    previous: Array | None = None,
) -> Point:
    """`previous` is what `relax_reference` is to continue. Raises NotConverged."""
    solved = solve_method(prepared, method, context, key, Bearings(previous))
    context.checkpoints.discard(AMPLITUDES, key)
    outcome = replace(solved.outcome, redundancy=solved.outcome.redundancy or method.redundancy)
    if outcome.correlation_energy is None:
        raise NotConverged(f"{method.name} {outcome.warnings[0]}")
    require_same_reference(previous, solved.space.system.reference)
    require_same_root(prepared, solved)
    solution = Converged.of(solved._replace(outcome=outcome))
    del solved  # its memory is needed
    if triples:
        outcome = add_triples(prepared, solution, context, key)
        if outcome.correlation_energy is None:
            raise NotConverged(f"{method.name_with_triples} {outcome.warnings[0]}")
        outcome = replace(outcome, warnings=outcome.warnings + solution.outcome.warnings)
    return Point(prepared, solution, outcome)
