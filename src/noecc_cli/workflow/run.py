"""A run, stage by stage: check, make the integrals, solve, compare."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any

from noecc_cli.base.errors import InputError, OrbitalsNotConverged
from noecc_cli.chemistry.comparisons.fci import exact_energy
from noecc_cli.chemistry.comparisons.unrestricted import unrestricted_cc
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.orbitals.files import check_molden_can_hold, write_molden
from noecc_cli.chemistry.threads import allocated
from noecc_cli.equations.method import Method
from noecc_cli.integrals.source import IntegralSource, Orbitals, Predecessor
from noecc_cli.job.formats.fcidump_writer import write_fcidump
from noecc_cli.job.job import State
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.results.outcomes import MethodResult, Outcome
from noecc_cli.solver.diagnostics import diagnose
from noecc_cli.solver.iterate import advice
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.store.cache import Cache
from noecc_cli.store.checkpoints import AMPLITUDES, REFERENCE, RESULT, Checkpoints, SavedReference
from noecc_cli.store.keyed import digest
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.planning import limits
from noecc_cli.workflow.planning.forecast import check_fit
from noecc_cli.workflow.preparation import prepare, summarise
from noecc_cli.workflow.providers import Supply
from noecc_cli.workflow.record import RunRecord, StateSummary
from noecc_cli.workflow.resuming import solve_resumably
from noecc_cli.workflow.sources import source_of


class Workflow:
    def __init__(
        self,
        cache: Cache,
        observer: Observer,
        allocation: Allocation,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self._supply, self._observer, self._allocation = (
            Supply(cache, observer),
            observer,
            allocation,
        )
        self._checkpoints = checkpoints or Checkpoints()
        self._workspace = Workspace(allocation.memory, allocation.scratch)
        self._scanned: dict[str, Predecessor | None] = {}  # by the name of the state

    def execute(self, run: RunRecord) -> None:
        """Fill in `run`. Every state is checked before any is computed."""
        budgets = [self._allocation.budget(state.settings.memory) for state in run.job.states]
        work = list(zip(run.job.states, map(source_of, run.job.states), budgets, strict=True))
        for check in (limits.check_calculation, partial(check_fit, supply=self._supply)):
            for state, source, budget in work:
                with state.origin.locating_errors(state.source_key):
                    check(state, source, budget)
        with allocated(self._allocation):
            while work:
                state, source, self._workspace.budget = work.pop(0)
                self._run_state(run, state, source)

    def export_orbitals(
        self, states: Mapping[str, State], name: str, molden: Path | None, fcidump: Path | None
    ) -> StateSummary:
        """A point of a scan is reached through the points before it."""
        path = [states[name]]
        while path[0].follows:
            path.insert(0, states[path[0].follows])
        for state in path[:-1]:
            self._export_orbitals(state, None, None)
        return self._export_orbitals(path[-1], molden, fcidump)

    def _export_orbitals(
        self, state: State, molden: Path | None, fcidump: Path | None
    ) -> StateSummary:
        source, self._workspace.budget = (
            source_of(state),
            self._allocation.budget(state.settings.memory),
        )
        with state.origin.locating_errors(state.source_key):
            limits.check_orbitals(state, OrbitalCounts.of(source, state.reference))
        if not isinstance(source, MoleculeSource):
            raise InputError(
                "an FCIDUMP file does not hold its orbitals; use an input with a geometry"
            )
        if molden:
            check_molden_can_hold(source.mol)
        self._start(state, source)
        with allocated(self._allocation):
            system, orbitals = prepare(state, source, self._supply, self._workspace)
        summary = summarise(state, source, orbitals, system.reference_energy)
        self._finish_reference(summary, source, orbitals)
        if molden:
            occupations = [2.0] * summary.open_shells.start + list(system.density(1).diagonal())
            write_molden(molden, source.mol, orbitals, occupations)
        if fcidump:
            write_fcidump(fcidump, system.hamiltonian, state.reference.twice_spin)
        return summary

    def _start(self, state: State, source: IntegralSource) -> None:
        self._observer.state_started(state.name)
        for note in source.notes:
            self._observer.note(note)
        # Where a point fails, the next one goes on from the point before.
        self._scanned[state.name] = source.predecessor = (
            self._scanned[state.follows] if state.follows else None
        )

    def _finish_reference(
        self, summary: StateSummary, source: IntegralSource, orbitals: Orbitals
    ) -> None:
        self._observer.reference_ready(summary)
        if summary.state.point:
            self._scanned[summary.state.name] = Predecessor(
                digest(source.key()), orbitals.coefficients
            )

    def _run_state(self, run: RunRecord, state: State, source: IntegralSource) -> None:
        observer, checkpoints = self._observer, self._checkpoints
        self._start(state, source)
        for name, cost in limits.estimates(state, source).items():
            observer.note(f"{name} should take {cost.within(self._workspace.budget)}")
        # A state that a checkpoint holds whole needs no integrals.
        prepared = cache(partial(prepare, state, source, self._supply, self._workspace))
        key = {
            "state": state.name,
            "source": digest(source.key()),
            "reference": asdict(state.reference),
        }
        try:
            if not (reference := checkpoints.load(REFERENCE, key)):
                reference = SavedReference(prepared()[1], prepared()[0].reference_energy)
                checkpoints.save(REFERENCE, key, reference)
        except OrbitalsNotConverged as error:
            for name in (*(method.name for method in state.methods), *state.comparisons):
                self._record(
                    run,
                    MethodResult(
                        state.name, name, None, Outcome(None, 0, warnings=(str(error),)), 0.0
                    ),
                )
            return
        summary = summarise(state, source, *reference)
        self._finish_reference(summary, source, reference.orbitals)
        run.summaries.append(summary)

        for name, method in self._methods(summary).items():
            observer.method_started(name)
            own = key | {
                "name": name,
                "method": method and asdict(method),
                "solver": asdict(state.convergence),
            }
            if result := checkpoints.load(RESULT, own):
                observer.resumed(f"{name} of {state.name}, which had finished")
            else:
                system, orbitals = prepared()
                started = perf_counter()
                with state.origin.locating_errors("memory"):
                    if method:
                        outcome = self._solve(summary, system, orbitals, method, own)
                    else:
                        outcome = self._compare(summary, system, name)
                seconds = perf_counter() - started
                result = MethodResult(
                    state.name, name, system.reference_energy, outcome, seconds, summary.warnings
                )
                checkpoints.save(RESULT, own, result)
                checkpoints.discard(AMPLITUDES, own)
            self._record(run, result)

    def _methods(self, summary: StateSummary) -> dict[str, Method | None]:
        """By name; None for a comparison."""
        methods: dict[str, Method | None] = {
            method.name: method for method in summary.state.methods
        }
        for name in summary.state.comparisons:
            if name == "FCI" or len(summary.reference.determinants()) == 1:
                methods[name] = None
            else:
                self._observer.note(f"no {name}: the reference is not a single determinant")
        return methods

    def _record(self, run: RunRecord, result: MethodResult) -> None:
        run.results.append(result)
        self._observer.method_finished(result)

    def _solve(
        self,
        summary: StateSummary,
        system: System,
        orbitals: Orbitals,
        method: Method,
        key: dict[str, Any],
    ) -> Outcome:
        plan = self._supply.equations(method.ansatz(system.reference.electrons)).plan
        with self._observer.activity("Preparing the solver"):
            problem = Problem(system, method, plan)
        settings, correlated = (
            summary.state.convergence,
            orbitals.coefficients[:, summary.counts.frozen :],
        )
        solution = solve_resumably(
            problem, settings, correlated, self._checkpoints, key, self._observer
        )
        history = solution.history
        # Where the amplitudes stalled can say why: most often, the reference is poor.
        diagnostics, warnings = (
            ({}, []) if solution.diverged else diagnose(problem, solution, summary.counts.frozen)
        )
        if not solution.converged:
            return Outcome(
                None,
                len(history),
                history=history,
                warnings=(advice(solution, settings), *warnings),
            )
        return Outcome(solution.energy, len(history), diagnostics, history, tuple(warnings))

    def _compare(self, summary: StateSummary, system: System, name: str) -> Outcome:
        hamiltonian, reference, settings = (
            system.hamiltonian,
            system.reference,
            summary.state.convergence,
        )
        with self._observer.activity(f"Running {name} in PySCF"):
            if name == "FCI":
                irreps = [orbital.irrep for orbital in summary.orbitals[summary.counts.frozen :]]
                outcome = exact_energy(hamiltonian, reference, irreps, settings)
            else:
                outcome = unrestricted_cc(
                    hamiltonian, reference, name == "uCCSD", settings, self._workspace.budget
                )
        if outcome.correlation_energy is None:
            return replace(outcome, warnings=("did not converge; raise solver.max_iterations",))
        return outcome
