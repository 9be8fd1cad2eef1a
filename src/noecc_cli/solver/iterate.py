"""The iteration to self-consistency."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.preconditioner import Preconditioner
from noecc_cli.solver.problem import Problem
from noecc_cli.tensors.run import blas

_DIVERGED = 1e6  # residual norm
_SINGLE_REACHES = 1e-4  # of the starting residual norm
_MOST_IN_SINGLE = 15  # iterations


class Iteration(NamedTuple):
    number: int
    energy: float
    change: float
    residual: float
    seconds: float


@dataclass(frozen=True)
class SolverState:
    converged: bool
    history: tuple[Iteration, ...]
    unknowns: Array

    @property
    def diverged(self) -> bool:
        return not self.history[-1].residual < _DIVERGED

    @property
    def energy(self) -> float:
        if not self.converged:
            raise ValueError("the amplitudes did not converge")
        return self.history[-1].energy


@blas.numpy_threads_limited()
def solve(
    problem: Problem,
    settings: Convergence,
    report: Callable[[SolverState], None] = lambda _: None,
    start: SolverState | None = None,
) -> SolverState:
    """`report` is told where things stand after each iteration, and a later call can `start` from there."""
    preconditioner = Preconditioner(problem, settings.level_shift)
    diis = Diis(settings.diis, problem.system.workspace)
    if start:
        unknowns, history = start.unknowns, list(start.history)
    else:
        unknowns, history = np.zeros(problem.space.size), []
        unknowns[problem.space.active] = problem.active_guess.unknowns
    converged, exact_iterations = False, len(history) * problem.residual.exact
    while len(history) < settings.max_iterations:
        started = perf_counter()
        if not problem.residual.exact and _needs_double_precision(history, settings):
            problem.residual.make_exact()
        energy, errors = problem(unknowns)
        change = energy - history[-1].energy if history else 0.0
        residual = float(np.linalg.norm(errors))
        # To first order the energy is off by the errors dotted with the left-hand amplitudes, which are of
        # the size of the unknowns. Neither depends on the level shift, which can make the change tiny.
        bound = residual * max(float(np.linalg.norm(unknowns)), 0.1)
        converged = (
            abs(change) < settings.energy_tolerance and bound < 5 * settings.energy_tolerance
        )
        # The change counts once both of its energies are in double precision.
        exact_iterations += problem.residual.exact
        converged &= exact_iterations >= min(2, len(history) + 1)
        finished = converged or not residual < _DIVERGED
        if not finished:
            step = preconditioner.step(errors)
            unknowns = diis.extrapolate(unknowns + step, step)
        history.append(
            Iteration(len(history) + 1, energy, change, residual, perf_counter() - started)
        )
        report(SolverState(converged, tuple(history), unknowns))
        if finished:
            break
    return SolverState(converged, tuple(history), unknowns)


def _needs_double_precision(history: list[Iteration], settings: Convergence) -> bool:
    """Well before the rounding errors of single precision, about 1e-6 of the starting residuals, would tell."""
    if not history:
        return False
    close = max(_SINGLE_REACHES * history[0].residual, 100 * settings.energy_tolerance)
    return history[-1].residual < close or len(history) >= _MOST_IN_SINGLE


def advice(solution: SolverState, settings: Convergence) -> str:
    """What went wrong with a run that did not converge, and what to try."""
    history, diverged = solution.history, solution.diverged
    residuals = [iteration.residual for iteration in history]
    if (
        not diverged
        and residuals[-1] <= 2 * min(residuals)
        and residuals[-1] <= residuals[len(residuals) // 2]
    ):
        remedy = "raise solver.max_iterations"
    else:
        remedy = (
            f"try solver.level_shift: {settings.level_shift + 0.3:g} and solver.diis: "
            f"{max(40, settings.diis)}, and check that the reference suits the state (orbitals: localised, "
            "for a broken bond)"
        )
    verdict = "diverged after" if diverged else "did not converge in"
    return f"{verdict} {len(history)} iterations (residual {residuals[-1]:.1e}); {remedy}"
