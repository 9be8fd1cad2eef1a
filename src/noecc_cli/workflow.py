"""A run, stage by stage: check, make the integrals, solve, compare."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter

from noecc_cli import limits
from noecc_cli.chemistry.fci import exact_energy
from noecc_cli.chemistry.recipe import Recipe
from noecc_cli.chemistry.unrestricted import unrestricted_cc
from noecc_cli.errors import OrbitalsNotConverged
from noecc_cli.integrals import Integrals, IntegralSource
from noecc_cli.job.fcidump import Fcidump, FcidumpSource
from noecc_cli.job.job import State
from noecc_cli.observer import Observer
from noecc_cli.results import OrbitalCounts, Outcome, Result, Run, StateSummary
from noecc_cli.solver.iterate import advice, solve
from noecc_cli.solver.method import Method
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.store.cache import Cache
from noecc_cli.supply import Supply


def execute(run: Run, cache: Cache, observer: Observer) -> None:
    """Fill in `run`. Every state is checked before any is computed."""
    sources = [_checked_source(state) for state in run.job.states]
    supply = Supply(cache, observer)
    for state, source in zip(run.job.states, sources, strict=True):
        observer.state_started(state.name)
        _StateRun(run, state, supply, observer).execute(source)


def _checked_source(state: State) -> IntegralSource:
    with state.origin.blaming(state.source_key):
        if isinstance(state.source, Fcidump):
            source: IntegralSource = FcidumpSource(state.source, state.settings.frozen_core)
        else:
            source = Recipe(state.source, state.reference, state.settings)
        limits.check_state(state, _counts(state, source))
    return source


def _counts(state: State, source: IntegralSource) -> OrbitalCounts:
    closed, active = (source.electrons - state.reference.electrons) // 2, state.reference.orbitals
    return OrbitalCounts(source.frozen, closed - source.frozen, active, source.orbitals - closed - active)


class _StateRun:
    def __init__(self, run: Run, state: State, supply: Supply, observer: Observer) -> None:
        self._run, self._state, self._supply, self._observer = run, state, supply, observer

    def execute(self, source: IntegralSource) -> None:
        state = self._state
        for note in source.notes:
            self._observer.note(note)
        comparisons = self._applicable_comparisons()
        try:
            with state.origin.blaming(state.source_key):
                integrals = self._supply.integrals(source)
        except OrbitalsNotConverged as error:
            failure = Outcome(None, 0, warnings=(str(error),))
            for name in (*(method.name for method in state.methods), *comparisons):
                self._record(Result(state.name, name, None, failure, 0.0))
            return

        system = System(integrals.hamiltonian, state.reference)
        energy = system.reference_energy
        summary = StateSummary(state, source.point_group, _counts(state, source), integrals.orbitals, energy)
        self._run.summaries.append(summary)
        self._observer.reference_ready(summary)
        for method in state.methods:
            self._compute(method.name, energy, partial(self._solve, system, method))
        for name in comparisons:
            self._compute(name, energy, partial(self._compare, integrals, name))

    def _applicable_comparisons(self) -> list[str]:
        names = self._state.comparisons
        if len(self._state.reference.determinants()) == 1:
            return names
        for name in names:
            if name != "FCI":
                self._observer.note(f"no {name}: the reference is not a single determinant")
        return [name for name in names if name == "FCI"]

    def _compute(self, name: str, reference_energy: float, work: Callable[[], Outcome]) -> None:
        self._observer.method_started(name)
        started = perf_counter()
        outcome = work()
        self._record(Result(self._state.name, name, reference_energy, outcome, perf_counter() - started))

    def _record(self, result: Result) -> None:
        self._run.results.append(result)
        self._observer.method_finished(result)

    def _solve(self, system: System, method: Method) -> Outcome:
        plan = self._supply.equations(method.ansatz(system.reference.electrons)).plan
        with self._observer.step("Preparing the solver"):
            problem = Problem(system, method, plan)
        settings = self._state.convergence
        solution = solve(problem, settings, self._observer.iteration)
        history = solution.history
        if not solution.converged:
            return Outcome(None, len(history), history=history, warnings=(advice(history, settings),))
        return Outcome(solution.energy, len(history), history=history)

    def _compare(self, integrals: Integrals, name: str) -> Outcome:
        state, hamiltonian = self._state, integrals.hamiltonian
        with self._observer.step(f"Running {name} in PySCF"):
            if name == "FCI":
                irreps = [orbital.irrep for orbital in integrals.orbitals[integrals.frozen :]]
                outcome = exact_energy(hamiltonian, state.reference, irreps, state.convergence)
            else:
                memory = limits.memory_budget(state)
                outcome = unrestricted_cc(
                    hamiltonian, state.reference, name == "uCCSD", state.convergence, memory
                )
        if outcome.correlation_energy is None:
            return replace(outcome, warnings=("did not converge; raise solver.max_iterations",))
        return outcome
