"""An approximate inverse of the Jacobian, which takes errors to a step."""

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.solver.problem import Problem

# States (nearly) degenerate with the reference would otherwise get a boundless step. In Eh.
_LEAST_GAP = 0.01
_STALE_AFTER = 0.02  # change in the purely active unknowns
_DIFFERENCE = 1e-6
_LONGEST_ACTIVE_STEP = 0.5


class Preconditioner:
    """Dyall's energy denominators; for the purely active class, where they fail, a Newton step."""

    def __init__(self, problem: Problem, level_shift: float) -> None:
        gaps = problem.space.excitation_energies()
        # A negative gap is right for an excited reference: it leads away from the state below.
        self._inverse = np.where(gaps < -_LEAST_GAP, -1, 1) / (
            np.maximum(np.abs(gaps), _LEAST_GAP) + level_shift
        )
        self._level_shift = level_shift
        self._active = problem.space.active
        self._inverse[self._active][-1:] = 1
        self._inner = problem.within_active_space() if len(gaps[self._active]) > 1 else None
        self._newton: tuple[Array, Array] | None = None  # a point, and the inverse Jacobian there

    def step(self, unknowns: Array, errors: Array) -> Array:
        step = -self._inverse * errors
        if self._inner is not None:
            point = unknowns[self._active].copy()
            if self._newton is None or np.linalg.norm(point - self._newton[0]) > _STALE_AFTER:
                self._newton = point, self._inverse_jacobian(self._inner, point)
            active = -self._newton[1] @ errors[self._active]
            step[self._active] = active / max(1.0, float(np.linalg.norm(active)) / _LONGEST_ACTIVE_STEP)
        return step

    def _inverse_jacobian(self, inner: Problem, point: Array) -> Array:
        _, centre = inner(point)
        columns = [inner(point + shift)[1] - centre for shift in _DIFFERENCE * np.eye(len(point))]
        left, values, right = np.linalg.svd(np.array(columns).T / _DIFFERENCE)
        return np.asarray((right.T / (np.maximum(values, _LEAST_GAP) + self._level_shift)) @ left.T)
