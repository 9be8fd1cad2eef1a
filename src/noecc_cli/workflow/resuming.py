"""Solve for one method's amplitudes, from a checkpoint if there is one, and keep that checkpoint fresh."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.frame import rotate
from noecc_cli.solver.iterate import SolverState, solve
from noecc_cli.solver.problem import Problem
from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints, SavedAmplitudes
from noecc_cli.workflow.observer import Observer

_WORK_PER_SAVE = 8  # iterating takes at least this many times as long as saving
_SAME_SPACE = 1e-3


def solve_resumably(
    problem: Problem,
    settings: Convergence,
    coefficients: Array,
    checkpoints: Checkpoints,
    key: Mapping[str, Any],
    observer: Observer,
) -> SolverState:
    """`coefficients` are those of the correlated orbitals."""
    start = _resumed(problem, coefficients, checkpoints.load(AMPLITUDES, key))
    if start:
        observer.resumed(f"the amplitudes after iteration {len(start.history)}")
    unsaved: SolverState | None = None
    due = 0.0

    def save() -> None:
        nonlocal unsaved, due
        if unsaved and checkpoints.folder:
            started, amplitudes = perf_counter(), problem.space.amplitudes(unsaved.unknowns)
            checkpoints.save(
                AMPLITUDES, key, SavedAmplitudes(amplitudes, coefficients, unsaved.history)
            )
            unsaved, due = None, perf_counter() + _WORK_PER_SAVE * (perf_counter() - started)

    def report(progress: SolverState) -> None:
        nonlocal unsaved
        if (
            not progress.converged
            and not progress.diverged
            and len(progress.history) < settings.max_iterations
        ):
            unsaved = progress
            if perf_counter() >= due:
                save()
        observer.iteration(progress.history[-1])

    try:
        return solve(problem, settings, report, start)
    except KeyboardInterrupt:
        save()
        raise


def _resumed(
    problem: Problem, coefficients: Array, saved: SavedAmplitudes | None
) -> SolverState | None:
    """A repeated SCF may give other signs, or mix degenerate orbitals; the amplitudes are turned to suit."""
    if saved is None or saved.coefficients.shape != coefficients.shape:
        return None
    turn = np.asarray(np.linalg.lstsq(saved.coefficients, coefficients)[0], float)
    particles, holes = saved.amplitudes.singles.shape
    core = len(turn) - particles
    if (
        max(np.abs(block).max(initial=0) for block in (turn[:core, core:], turn[:holes, holes:]))
        > _SAME_SPACE
    ):
        return None
    amplitudes = rotate(saved.amplitudes, turn[core:, core:], turn[:holes, :holes])
    return SolverState(False, saved.history, problem.space.unknowns(amplitudes))
