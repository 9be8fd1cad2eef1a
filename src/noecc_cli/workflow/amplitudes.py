"""Solve for one method's amplitudes, and judge the outcome."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from noecc_cli.equations.method import Method
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.outcomes import Outcome
from noecc_cli.results.wave_function import (
    WaveFunction,
    excited,
    reference_determinants,
    spin_free_replacements,
)
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.diagnostics import diagnose
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.iterate import Iteration, SolverState, advice, solve
from noecc_cli.solver.problem import Problem, Solvable
from noecc_cli.solver.relaxation import ExternalProblem
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.store.checkpoints import AMPLITUDES
from noecc_cli.workflow import weak_states
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.intruders import intruder_warning
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.preparation import PreparedSystem
from noecc_cli.workflow.resuming import AmplitudeCheckpoint

_Problem = TypeVar("_Problem", bound=Problem)


class HeldAmplitudes:
    """Amplitudes that wait while others are solved for: on disk, if their memory is needed."""

    def __init__(self, amplitudes: Excitations, workspace: Workspace) -> None:
        self._singles = amplitudes.singles
        self._shape = amplitudes.doubles.shape
        self._doubles = workspace.adopt(amplitudes.doubles.reshape(-1))

    def read(self) -> Excitations:
        """Do not change the arrays: they may be the ones that are held."""
        doubles = self._doubles.read(0, self._doubles.size)
        return Excitations(self._singles, doubles.reshape(self._shape))


class SolvedMethod(NamedTuple):
    """The outcome of a method, with the solver's own objects for any step that goes further."""

    outcome: Outcome
    space: AmplitudeSpace
    state: SolverState
    high_spin: HeldAmplitudes | None = None  # T_hs, if the rule `high-spin` has used it

    def amplitudes(self) -> Excitations:
        """t1 and t2, as new arrays."""
        return self.space.amplitudes(self.state.unknowns)


def solve_amplitudes(
    prepared: PreparedSystem,
    method: Method,
    context: RunContext,
    key: Mapping[str, Any],
    high_spin: HeldAmplitudes | None = None,
) -> SolvedMethod:
    """Iterate, from the checkpoint under `key` if there is one, and keep that checkpoint fresh.

    `high_spin` is T_hs, which that redundancy rule needs for a state of lower spin; it is the first
    guess too. Raises InputError if the memory does not suffice.
    """
    cutoff = prepared.calculation.settings.excitation_cutoff
    problem = make_problem(Problem, prepared.system, method, context, high_spin, cutoff)
    whole = problem.space
    may_give_way = cutoff is None and weak_states.may_give_way(prepared.system.reference, method)
    smaller = weak_states.without_weak_states(whole, method) if may_give_way else None
    hopeless = weak_states.hopeless if smaller else _never
    state = _from_best_start(problem, prepared, context, key, high_spin, hopeless)

    warnings = []
    if smaller and not state.converged and hopeless(state.history):
        context.observer.stage_started("Without the excited states that are reached weakly")
        if high_spin:
            smaller.measure_from(high_spin.read())
        problem.use(smaller)
        own_key = {**key, "part": "cutoff"}
        state = _from_best_start(problem, prepared, context, own_key, high_spin, _never)
        if state.converged:
            context.checkpoints.discard(AMPLITUDES, own_key)
            warnings.append(weak_states.gave_way_warning(whole.size, smaller.size))
    elif cutoff is None and not state.converged and weak_states.without_weak_states(whole, method):
        warnings.append(weak_states.CUTOFF_ADVICE)

    solved = judged(prepared, method, problem.space, state)
    outcome = replace(solved.outcome, warnings=(*solved.outcome.warnings, *warnings))
    if may_give_way or cutoff is not None:
        outcome = weak_states.with_cutoff(outcome, problem.space)
    return solved._replace(outcome=outcome)


def _never(_: object) -> bool:
    return False


def _from_best_start(
    problem: Problem,
    prepared: PreparedSystem,
    context: RunContext,
    key: Mapping[str, Any],
    high_spin: HeldAmplitudes | None,
    hopeless: Callable[[Sequence[Iteration]], bool],
) -> SolverState:
    checkpoint = AmplitudeCheckpoint(context.checkpoints, key, problem.space, prepared.correlated)
    start = checkpoint.load()
    if start:
        context.observer.resumed(f"the amplitudes after iteration {len(start.history)}")
    elif guess := prepared.calculation.guess(prepared.correlated, prepared.system.reference):
        # With its purely active class, which says on which root the neighbour lies.
        start = SolverState(False, (), problem.space.unknowns(guess))
    elif high_spin:
        start = SolverState(False, (), problem.first_guess(high_spin.read()))
    elif guess := context.high_spin.brueckner_guess(prepared.calculation, prepared.correlated):
        start = SolverState(False, (), problem.first_guess(guess))
    guess = None  # its memory is needed
    settings = prepared.calculation.settings.convergence
    return iterate(problem, settings, start, checkpoint, context.observer, hopeless=hopeless)


def cutoff_of(outcome: Outcome) -> float:
    """That of the excited states with which an outcome was found."""
    kind = ExternalProblem if outcome.relaxed else Problem
    return kind.cutoff_for(outcome.diagnostics.get(weak_states.CUTOFF))


def make_problem(
    kind: type[_Problem],
    system: System,
    method: Method,
    context: RunContext,
    high_spin: HeldAmplitudes | None = None,
    cutoff: float | None = None,
) -> _Problem:
    """The equations, bound to the integrals. Raises InputError if the memory does not suffice."""
    compiler = context.equations.compiler(method, system.reference)
    with context.observer.activity("Preparing the solver"):
        problem = kind(system, method, compiler, cutoff)
        if high_spin:
            problem.space.measure_from(high_spin.read())
    return problem


def iterate(
    problem: Solvable,
    settings: Convergence,
    start: SolverState | None,
    checkpoint: AmplitudeCheckpoint,
    observer: Observer,
    suffices: Callable[[float], bool] = _never,
    hopeless: Callable[[Sequence[Iteration]], bool] = _never,
) -> SolverState:
    """Solve, showing each iteration and offering it to the checkpoint."""
    diis = Diis(settings.diis, problem.system.workspace)
    if start:
        checkpoint.restore(diis, start)

    def report(state: SolverState) -> None:
        finished = state.converged or state.diverged
        if not finished and len(state.history) < settings.max_iterations:
            checkpoint.offer(state, diis.lasting)
        observer.iteration(state.history[-1])

    try:
        return solve(problem, settings, report, start, suffices, diis, hopeless)
    except KeyboardInterrupt:
        checkpoint.save()
        raise
    finally:
        checkpoint.release_diis()


def judged(
    prepared: PreparedSystem, method: Method, space: AmplitudeSpace, state: SolverState
) -> SolvedMethod:
    """With its outcome. One that has not converged has no energy, and warnings led by advice."""
    calculation = prepared.calculation
    outcome = _outcome(space, state, calculation.settings.convergence, calculation.counts.frozen)
    if not state.converged:
        intruder = intruder_warning(prepared, space, state.unknowns)
        outcome = replace(outcome, warnings=(*outcome.warnings, *intruder))
    elif calculation.settings.compare:
        on_own_reference = prepared._replace(system=space.system)
        amplitudes = space.amplitudes(state.unknowns)
        outcome = replace(
            outcome, wave_function=wave_function(on_own_reference, method, amplitudes)
        )
    return SolvedMethod(outcome, space, state)


def wave_function(
    prepared: PreparedSystem, method: Method, amplitudes: Excitations
) -> WaveFunction:
    """The wave operator on |0>, as far as it moves two electrons: 1 + T + {T1 T1} / 2.

    It overwrites the doubles.
    """
    singles, doubles = amplitudes
    if method.order != 1:
        for p, row in enumerate(singles):  # in slabs, to need no second array of this size
            doubles[p] += np.einsum("r,qs->qrs", row, singles)
    core = prepared.system.spaces.core
    reference = reference_determinants(prepared.system.reference, core)
    determinants = excited(reference, spin_free_replacements(amplitudes, core))
    return WaveFunction.of(determinants, prepared.correlated)


def _outcome(
    space: AmplitudeSpace, state: SolverState, settings: Convergence, frozen: int
) -> Outcome:
    iterations = len(state.history)
    if state.diverged:
        return Outcome(None, iterations, history=state.history, warnings=(advice(state, settings),))
    # Where the amplitudes stalled can say why, too: most often, the reference is poor.
    diagnostics, warnings = diagnose(space, state.unknowns, frozen)
    if state.converged:
        return Outcome(state.energy, iterations, diagnostics, state.history, tuple(warnings))
    warnings.insert(0, advice(state, settings))
    return Outcome(None, iterations, history=state.history, warnings=tuple(warnings))
