"""Solve the purely active class by Newton's method, with the core frozen and no virtual orbitals.

Its energy denominators are tiny or negative, and its amplitudes can be large. The small problem gives the
whole one a first guess, and a Jacobian for that class.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.solver.problem import Problem

# States (nearly) degenerate with the reference would otherwise get a boundless step. In Eh.
_LEAST_GAP = 1e-3
_DIFFERENCE = 1e-3  # central differences are exact at quadratic order, and this keeps rounding small
_LONGEST_STEP = 0.5
_CLOSE_ENOUGH = 0.01  # length of a step
_MAX_STEPS = 12


class ActiveGuess(NamedTuple):
    unknowns: Array
    inverse_jacobian: Array


def solve_active_class(problem: Problem, level_shift: float) -> ActiveGuess:
    unknowns = np.zeros(problem.space.size)[problem.space.active]
    if len(unknowns) < 2:  # at most the normalisation, whose derivative is one
        return ActiveGuess(unknowns, np.eye(len(unknowns)))
    inner = problem.within_active_space()
    at_origin = jacobian = _jacobian(inner, unknowns)
    for _ in range(_MAX_STEPS):
        step = -_inverse(jacobian, 0.0) @ inner(unknowns)[1]
        length = float(np.linalg.norm(step))
        unknowns = unknowns + step / max(1.0, length / _LONGEST_STEP)
        if length < _CLOSE_ENOUGH:
            return ActiveGuess(unknowns, _inverse(jacobian, level_shift))
        jacobian = _jacobian(inner, unknowns)
    return ActiveGuess(np.zeros_like(unknowns), _inverse(at_origin, level_shift))


def _jacobian(problem: Problem, point: Array) -> Array:
    columns = [problem(point + shift)[1] - problem(point - shift)[1] for shift in _DIFFERENCE * np.eye(len(point))]
    return np.array(columns).T / (2 * _DIFFERENCE)


def _inverse(jacobian: Array, level_shift: float) -> Array:
    left, values, right = np.linalg.svd(jacobian)
    return np.asarray((right.T / (np.maximum(values, _LEAST_GAP) + level_shift)) @ left.T)
