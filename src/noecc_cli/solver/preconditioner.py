"""An approximate inverse of the Jacobian, which takes errors to a step."""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.active import damped_inverse
from noecc_cli.solver.problem import Problem

# Dyall's excitation energies are not accurate to better than this (Eh), so a smaller one means nothing.
_LEAST_GAP = 0.05


class Preconditioner:
    """Dyall's energy denominators; for the purely active class, where they fail, a Newton step."""

    def __init__(self, problem: Problem, level_shift: float) -> None:
        self._active = problem.space.active
        self._inverse_jacobian = damped_inverse(problem.active_guess.jacobian, level_shift)
        gaps = problem.space.excitation_energies()
        # A negative gap is right for an excited reference: it leads away from the state below.
        signs = np.where(gaps < -_LEAST_GAP, -1, 1)
        self._inverse = signs / (np.maximum(np.abs(gaps), _LEAST_GAP) + level_shift)

    def step(self, errors: Array) -> Array:
        step = -self._inverse * errors
        step[self._active] = -self._inverse_jacobian @ errors[self._active]
        return step
