"""The steps for one state of a job, each taken from a checkpoint if it has been done before."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from time import perf_counter
from typing import Any

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import NotConverged
from noecc_cli.equations.method import Method
from noecc_cli.integrals.source import ORBITAL_RULES, SAME_REFERENCE, Predecessor
from noecc_cli.job.state import State
from noecc_cli.results.outcomes import MethodResult, Outcome, RelaxedReference
from noecc_cli.store.checkpoints import AMPLITUDES, REFERENCE, RESULT, SavedReference
from noecc_cli.store.keyed import digest
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.comparing import earlier_outcomes, run_comparison
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.kept_solution import KeptSolution
from noecc_cli.workflow.ladder_doubts import ladder_doubts
from noecc_cli.workflow.natural_virtuals import with_correction
from noecc_cli.workflow.planning.forecast import guessed_forecasts
from noecc_cli.workflow.preparation import PreparedSystem, final_reference, prepare_system
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.properties.step import with_properties
from noecc_cli.workflow.record import RunRecord, StateSummary
from noecc_cli.workflow.relaxed_states import FoundStates, RelaxedState
from noecc_cli.workflow.triples import add_triples


class StateRun:
    """One state on its way through a run. Its results go into `record` as they come."""

    def __init__(
        self,
        state: State,
        calculation: Calculation,
        context: RunContext,
        record: RunRecord,
        relaxed_states: FoundStates | None = None,
    ) -> None:
        self.state = state
        self.calculation = calculation
        self.context = context
        self._record = record
        self._relaxed_states = {} if relaxed_states is None else relaxed_states
        self._relaxed: RelaxedReference | None = None  # by the latest method that converged

    @cached_property
    def prepared(self) -> PreparedSystem:
        """Made on demand, since a state that a checkpoint holds whole needs no integrals."""
        with self.state.origin.locating_errors(self.state.source_key):
            return prepare_system(self.calculation, self.context)

    @property
    def coefficients(self) -> Array:
        """All the orbitals that `find_reference` has found, as [basis function, orbital]."""
        return self._reference.orbitals.coefficients

    def begin(self) -> None:
        """Announce the state. In a scan, hand it the orbitals of the point before."""
        source = self.calculation.source
        self.context.observer.state_started(self.state.name)
        for note in source.notes:
            self.context.observer.note(note)
        carried = self.context.carried_orbitals
        if self.state.follows:
            source.predecessor = carried[self.state.follows]
        # If this point fails, the next one goes on from the point before.
        carried[self.state.name] = source.predecessor

    def show_forecasts(self) -> None:
        """Say roughly what each method will take."""
        bound = "; less, if orbitals are dropped" if self.calculation.may_need_less else ""
        for forecast in guessed_forecasts(self.calculation):
            cost = forecast.in_words()
            self.context.observer.note(f"{forecast.method} should take {cost}{bound}")

    def find_reference(self) -> StateSummary:
        """The orbitals and the reference energy. Raises OrbitalsNotConverged."""
        saved = self._reference
        source = self.calculation.source
        summary = StateSummary(
            state=self.state,
            point_group=source.point_group,
            counts=self.calculation.counts,
            orbitals=saved.orbitals.described,
            reference=final_reference(self.state.reference, saved.orbitals),
            reference_energy=saved.energy,
            warnings=saved.orbitals.warnings,
            notes=source.notes + saved.orbitals.notes,
            dropped=saved.orbitals.dropped,
        )
        for note in saved.orbitals.notes:
            self.context.observer.note(note)
        self.context.observer.reference_ready(summary)
        self._record.summaries.append(summary)
        if self.state.point:
            carried = Predecessor(self._key["source"], saved.orbitals.coefficients)
            self.context.carried_orbitals[self.state.name] = carried
        return summary

    def give_up(self, reason: str) -> None:
        """Without orbitals, every method is recorded as not converged."""
        outcome = Outcome(None, 0, warnings=(reason,))
        names = self.state.method_names + self.state.comparisons
        for name in names:
            self._finish(MethodResult(self.state.name, name, None, outcome, 0.0))

    def solve(self, method: Method) -> None:
        """One truncation of the coupled cluster, and its triples and properties if asked for."""
        key = self._result_key(method.name, method)
        relaxing = self._relaxing(method)
        bearings = relaxing.bearings() if relaxing else None
        solution = KeptSolution(self.context, method, key, bearings)
        result = self._run_method(method.name, key, solution.solve)
        outcome = relaxing.entered(result.outcome) if relaxing else result.outcome
        self._relaxed = outcome.relaxed or self._relaxed
        outcome = replace(outcome, redundancy=outcome.redundancy or method.redundancy)
        if self._record.job.ladder_of(self.state.name):
            doubts = ladder_doubts(self.state, method, outcome)
            outcome = replace(outcome, warnings=(*outcome.warnings, *doubts))
        result = replace(result, outcome=outcome)
        self.context.observer.method_finished(result)
        self._enter(result, method, solution)
        if self.state.settings.triples:
            self._enter(self._with_triples(method, result, solution), method, solution)
        self.context.high_spin.release(self.calculation, method)
        if self.state.settings.keeps_amplitudes:
            solution.discard()

    def compare(self, name: str) -> None:
        """One comparison method."""
        # FCI takes the root that is most like its reference, which must be ours.
        relaxed = self._relaxed if name == "FCI" else None

        def compute(prepared: PreparedSystem) -> Outcome:
            prepared = prepared.with_relaxed(relaxed)
            earlier = earlier_outcomes(self._record, self.state, name)
            outcome = run_comparison(prepared, name, self.context.observer, earlier)
            return replace(outcome, relaxed=relaxed)

        self._finish(self._run_method(name, self._result_key(name, None), compute))

    def _enter(self, result: MethodResult, method: Method, solution: KeptSolution) -> None:
        """Record a result, with its properties and at its own geometry if those are asked for."""
        settings = self.state.settings
        results = self._record.results
        is_asked = bool(settings.properties or settings.optimise)
        if not is_asked or not result.converged or result.method in self.state.added_names:
            results.append(result)
            return

        def start() -> Point:
            if solution.converged is None:  # `result` came from a checkpoint
                solution.solve(self.prepared)
            if solution.converged is None:
                raise NotConverged(
                    "the amplitudes did not converge when they were solved for again"
                )
            return Point(self.prepared, solution.converged, result.outcome)

        place = len(results)
        if not settings.optimise:  # the energy stands, even if the run is stopped
            results.append(result)
        key = self._result_key(result.method, method)
        with self.state.origin.locating_errors("memory"):
            results[place:] = [with_properties(result, start, method, settings, self.context, key)]

    def _with_triples(
        self, method: Method, plain: MethodResult, solution: KeptSolution
    ) -> MethodResult:
        """`plain` is the result without them. What is in doubt there is in doubt here too."""
        name = method.name_with_triples
        key = self._result_key(name, method)

        def compute(prepared: PreparedSystem) -> Outcome:
            if solution.converged is None:  # `plain` came from a checkpoint
                outcome = solution.solve(prepared)
                if solution.converged is None:
                    return outcome
            return add_triples(prepared, solution.converged, self.context, key)

        if plain.converged:
            result = self._run_method(name, key, compute)
        else:
            result = replace(plain, method=name, outcome=Outcome(None, 0), seconds=0.0)
        result = result.with_outcome(redundancy=plain.outcome.redundancy)
        self.context.observer.method_finished(result)  # it has just heard the other warnings
        warnings = (*result.outcome.warnings, *plain.outcome.warnings)
        return result.with_outcome(warnings=warnings)

    @property
    def _relaxes(self) -> bool:
        return bool(self.state.settings.relax_reference) and not self.state.reference.is_high_spin

    def _relaxing(self, method: Method) -> RelaxedState | None:
        if not self._relaxes:
            return None
        found = self._relaxed_states
        return RelaxedState(found, self.state, self.calculation, method, self.coefficients)

    @cached_property
    def _key(self) -> dict[str, Any]:
        """Of the reference's checkpoint. The source's own key is complete after `begin`."""
        return {
            "state": self.state.name,
            "source": digest(self.calculation.source.key()),
            "reference": asdict(self.state.reference),
            **self.calculation.virtual_space_key,
        }

    @cached_property
    def _reference(self) -> SavedReference:
        """That of the checkpoint, unless the same key could stand for another state today."""
        checkpoints = self.context.checkpoints
        saved = checkpoints.load(REFERENCE, self._key)
        is_settled = self.calculation.source.key_settles_order
        if saved and is_settled and saved.orbitals.rules >= ORBITAL_RULES:
            return saved
        found = SavedReference(self.prepared.orbitals, self.prepared.system.reference_energy)
        if saved and not self._is_same_state(saved, found):
            self.context.observer.note("the checkpoint is of another state, and is not used")
            self._discard_methods()
        checkpoints.save(REFERENCE, self._key, found)
        return found

    def _is_same_state(self, saved: SavedReference, found: SavedReference) -> bool:
        if abs(saved.energy - found.energy) > SAME_REFERENCE:
            return False
        if self.calculation.source.key_settles_order:
            return True
        pairs = zip(saved.orbitals.described, found.orbitals.described, strict=True)
        return all(one.character == other.character for one, other in pairs)

    def _discard_methods(self) -> None:
        keys = [self._result_key(name, None) for name in self.state.comparisons]
        for method in self.state.methods:
            keys.append(self._result_key(method.name, method))
            keys.append(self._result_key(method.name_with_triples, method))
        for key in keys:
            self.context.checkpoints.discard(RESULT, key)
            self.context.checkpoints.discard(AMPLITUDES, key)

    def _result_key(self, name: str, method: Method | None) -> dict[str, Any]:
        if method and method.redundancy == "high-spin" and self.state.reference.is_high_spin:
            method = method.singles_first  # for this state they are one rule
        key = self._key | {
            "name": name,
            "method": asdict(method) if method else None,
            "solver": asdict(self.state.convergence),
        }
        if method and (cutoff := self.state.settings.excitation_cutoff) is not None:
            key["excitation_cutoff"] = cutoff
        return key | {"relax_reference": True} if self._relaxes else key

    def _run_method(
        self, name: str, key: Mapping[str, Any], compute: Callable[[PreparedSystem], Outcome]
    ) -> MethodResult:
        checkpoints = self.context.checkpoints
        self.context.observer.method_started(name)
        result = self._saved_result(key)
        if result:
            self.context.observer.resumed(f"{name} of {self.state.name}, which had finished")
        else:
            result = self._timed_result(name, compute)
            checkpoints.save(RESULT, key, result)
            checkpoints.discard(AMPLITUDES, key)
        return result

    def _saved_result(self, key: Mapping[str, Any]) -> MethodResult | None:
        """The checkpoint's, if it was computed on this reference."""
        result = self.context.checkpoints.load(RESULT, key)
        if result is None or result.given_reference_energy is None:
            return None
        if abs(result.given_reference_energy - self._reference.energy) > SAME_REFERENCE:
            return None
        return replace(result, reference_warnings=self._reference.orbitals.warnings)

    def _timed_result(
        self, name: str, compute: Callable[[PreparedSystem], Outcome]
    ) -> MethodResult:
        prepared = self.prepared
        started = perf_counter()
        with self.state.origin.locating_errors("memory"):
            outcome = with_correction(compute(prepared), prepared.orbitals)
        return MethodResult(
            state=self.state.name,
            method=name,
            reference_energy=prepared.system.reference_energy + outcome.reference_change,
            outcome=outcome,
            seconds=perf_counter() - started,
            reference_warnings=prepared.orbitals.warnings,
        )

    def _finish(self, result: MethodResult) -> None:
        self._record.results.append(result)
        self.context.observer.method_finished(result)
