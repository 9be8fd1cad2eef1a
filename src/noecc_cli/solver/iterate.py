"""The iteration to self-consistency: equations (24) and (25) of docs/theory.md."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.preconditioner import Preconditioner
from noecc_cli.solver.problem import Solvable
from noecc_cli.tensors.run import blas

_DIVERGED = 1e6  # the length of the errors at which the iteration gives up

# The two numbers in equation (25).
_LEAST_LENGTH = 0.1  # of the unknowns
_ALLOWED_TOLERANCES = 5

# Single precision ends at whichever of these comes first.
_SINGLE_REACHES = 1e-4  # of the starting residual
_SINGLE_TOLERANCES = 100  # the residual, in energy tolerances
_MOST_IN_SINGLE = 15  # iterations

# What `advice` suggests.
_MORE_LEVEL_SHIFT = 0.3  # Eh
_LONG_DIIS = 40  # vectors


class Iteration(NamedTuple):
    """One line of the table of iterations."""

    number: int  # from 1
    energy: float  # E_corr, in Eh
    change: float  # of the energy since the iteration before; zero at the start
    residual: float  # |e|, the length of the vector of errors
    seconds: float


@dataclass(frozen=True)
class SolverState:
    """Where the iteration stands: under way, converged or given up.

    Once it has converged, `unknowns` are those that gave the last energy. While it is under way,
    they are those to try next.
    """

    converged: bool
    history: tuple[Iteration, ...]
    unknowns: Array

    @property
    def diverged(self) -> bool:
        return _has_diverged(self.history[-1].residual)

    @property
    def energy(self) -> float:
        """The correlation energy in Eh. Raises ValueError unless the iteration has converged."""
        if not self.converged:
            raise ValueError("the amplitudes did not converge")
        return self.history[-1].energy


@blas.numpy_threads_limited()
def solve(
    problem: Solvable,
    settings: Convergence,
    report: Callable[[SolverState], None] = lambda _: None,
    start: SolverState | None = None,
    suffices: Callable[[float], bool] = lambda _: False,
    diis: Diis | None = None,
    hopeless: Callable[[Sequence[Iteration]], bool] = lambda _: False,
) -> SolverState:
    """Step until the unknowns converge or diverge, or the iterations run out. None of these raises.

    `report` is told where things stand after each iteration, and a later call can `start` from
    there. Given the `diis` as it then stood, it goes on as if it had never stopped.
    A `start` with no iterations in it is a first guess.
    A residual that `suffices` counts as converged, for a caller who will change the problem anyway.
    A history that is `hopeless` ends the iteration early.
    """
    preconditioner = Preconditioner(problem, settings.level_shift)
    diis = diis or Diis(settings.diis, problem.system.workspace)
    unknowns = start.unknowns if start else problem.first_guess()
    history = list(start.history) if start else []
    converged = False
    exact_iterations = len(history) if problem.residual.exact else _past_single(history, settings)

    while len(history) < settings.max_iterations:
        started = perf_counter()
        number = len(history) + 1
        if not problem.residual.exact and (
            exact_iterations or _needs_double_precision(history, settings)
        ):
            problem.residual.make_exact()
        if problem.residual.exact:
            exact_iterations += 1

        energy, errors = problem(unknowns)
        change = energy - history[-1].energy if history else 0.0
        residual = float(np.linalg.norm(errors))

        # The change counts once both of its energies are in double precision.
        change_counts = exact_iterations >= min(2, number)
        converged = change_counts and _within_tolerance(change, residual, unknowns, settings)
        converged = converged or suffices(residual)
        finished = converged or _has_diverged(residual)
        if not finished:
            step = preconditioner.step(errors)
            unknowns = diis.extrapolate(unknowns + step, error=step)

        history.append(Iteration(number, energy, change, residual, perf_counter() - started))
        report(SolverState(converged, tuple(history), unknowns))
        if finished or hopeless(history):
            break
    return SolverState(converged, tuple(history), unknowns)


def advice(state: SolverState, settings: Convergence) -> str:
    """What went wrong with a run that did not converge, and what to try.

    >>> history = (Iteration(1, 0.0, 0.0, 0.5, 1.0), Iteration(2, -0.1, -0.1, 0.02, 1.0))
    >>> advice(SolverState(False, history, np.zeros(1)), Convergence(max_iterations=2))
    'did not converge in 2 iterations (residual 2.0e-02); raise solver.max_iterations'
    """
    residuals = [iteration.residual for iteration in state.history]
    if not state.diverged and _still_falling(residuals):
        remedy = "raise solver.max_iterations"
    else:
        level_shift = settings.level_shift + _MORE_LEVEL_SHIFT
        diis = max(_LONG_DIIS, settings.diis)
        remedy = (
            f"try solver.level_shift: {level_shift:g} and solver.diis: {diis}, and check that the "
            "reference suits the state (orbitals: localised, for a broken bond)"
        )
    verdict = "diverged after" if state.diverged else "did not converge in"
    return f"{verdict} {len(residuals)} iterations (residual {residuals[-1]:.1e}); {remedy}"


def _within_tolerance(
    change: float, residual: float, unknowns: Array, settings: Convergence
) -> bool:
    """Equation (25): |change| < tolerance and |e| max(|c|, 0.1) < 5 tolerance.

    To first order the energy is off by the errors dotted with the left-hand amplitudes, which are
    of the size of the unknowns. Neither depends on the level shift, which can make the change tiny.
    """
    tolerance = settings.energy_tolerance
    energy_error = residual * max(float(np.linalg.norm(unknowns)), _LEAST_LENGTH)
    return abs(change) < tolerance and energy_error < _ALLOWED_TOLERANCES * tolerance


def _has_diverged(residual: float) -> bool:
    return not residual < _DIVERGED  # put this way round to be true of NaN as well


def _needs_double_precision(history: list[Iteration], settings: Convergence) -> bool:
    """True well before rounding in single precision, 1e-6 of the starting residual, would tell."""
    if not history:
        return False
    close = max(
        _SINGLE_REACHES * history[0].residual, _SINGLE_TOLERANCES * settings.energy_tolerance
    )
    return history[-1].residual < close or len(history) >= _MOST_IN_SINGLE


def _past_single(history: list[Iteration], settings: Convergence) -> int:
    """How many of these iterations were in double precision, if they began in single."""
    for done in range(len(history)):
        if _needs_double_precision(history[:done], settings):
            return len(history) - done
    return 0


def _still_falling(residuals: list[float]) -> bool:
    """Whether the last residual is near the best so far, and no worse than halfway through."""
    halfway = residuals[len(residuals) // 2]
    return residuals[-1] <= 2 * min(residuals) and residuals[-1] <= halfway
