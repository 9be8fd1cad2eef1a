"""The cycles of `relax_reference`: solve for the amplitudes, improve the reference, and repeat.

`solver/relaxation.py` has the theory. `relaxed_states.py` keeps the states of one input apart.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from noecc_cli.equations.method import Method
from noecc_cli.results.outcomes import Outcome, RelaxedReference
from noecc_cli.solver.iterate import Iteration, SolverState
from noecc_cli.solver.relaxation import Bearings, EffectiveHamiltonian, ExternalProblem
from noecc_cli.workflow.amplitudes import (
    HeldAmplitudes,
    SolvedMethod,
    iterate,
    judged,
    make_problem,
)
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.preparation import PreparedSystem
from noecc_cli.workflow.resuming import AmplitudeCheckpoint, saved_reference
from noecc_cli.workflow.weak_states import with_cutoff

_MOST_CYCLES = 30
_SOLVED_TO = 0.02  # of the mismatch: a cycle's own errors need be no smaller
_SETTLED = 10  # the mismatch, in energy tolerances; the energy's error is at most the mismatch


def relax_reference(
    prepared: PreparedSystem,
    method: Method,
    context: RunContext,
    key: Mapping[str, Any],
    high_spin: HeldAmplitudes | None,
    bearings: Bearings,
) -> SolvedMethod:
    """As `solve_amplitudes`, but for the reference in which T has no purely active part."""
    given = prepared.system
    settings = prepared.calculation.settings.convergence
    cutoff = prepared.calculation.settings.excitation_cutoff
    settled = _SETTLED * settings.energy_tolerance
    model = EffectiveHamiltonian(given, bearings)
    resumed = saved_reference(context.checkpoints, key, given, prepared.correlated)
    reference = resumed or model.first_reference()
    guess = high_spin
    history: list[Iteration] = []

    for cycle in range(1, _MOST_CYCLES + 1):
        context.observer.stage_started(f"Reference {cycle}: {reference.label}")
        system = given.with_reference(reference)
        problem = make_problem(ExternalProblem, system, method, context, high_spin, cutoff)
        space = problem.space
        checkpoint = AmplitudeCheckpoint(context.checkpoints, key, space, prepared.correlated)
        start = checkpoint.load() if reference is resumed else None
        if start:
            context.observer.resumed("the reference and its amplitudes")
        elif guess:
            start = SolverState(False, (), problem.first_guess(guess.read()))

        suffices = partial(_suffices, problem, settled)
        state = iterate(problem, settings, start, checkpoint, context.observer, suffices)
        history += state.history
        mismatch = problem.mismatch
        if not state.converged or mismatch <= settled:
            solved = judged(prepared, method, space, state)
            change = system.reference_energy - given.reference_energy
            relaxed = RelaxedReference(reference.csfs, change) if state.converged else None
            outcome = replace(solved.outcome, relaxed=relaxed)
            if cutoff is not None:
                outcome = with_cutoff(outcome, space)
            return solved._replace(outcome=_with_history(outcome, history))

        noise = max(state.history[-1].residual, _SOLVED_TO * mismatch)
        reference = model.next_reference(problem, state.energy, noise)
        guess = HeldAmplitudes(space.amplitudes(state.unknowns), context.workspace)
        del problem, suffices  # the next cycle needs their memory

    advice = (
        f"the reference did not settle in {_MOST_CYCLES} cycles (mismatch {mismatch:.1e} Eh), as "
        "where two states nearly coincide; give a coupling nearer to the state, raise "
        "solver.energy_tolerance, or remove relax_reference"
    )
    outcome = _with_history(Outcome(None, 0, warnings=(advice,)), history)
    return SolvedMethod(outcome, space, replace(state, converged=False))


def _suffices(problem: ExternalProblem, settled: float, residual: float) -> bool:
    """Whether the reference is going to change by more than further iterations could matter."""
    return problem.mismatch > settled and residual < _SOLVED_TO * problem.mismatch


def _with_history(outcome: Outcome, history: list[Iteration]) -> Outcome:
    """With the iterations of all the cycles, numbered as one series."""
    numbered = tuple(each._replace(number=number) for number, each in enumerate(history, 1))
    return replace(outcome, iterations=len(numbered), history=numbered)
