"""Solve the purely active class by Newton's method, with the core frozen and no virtual orbitals.

Its energy denominators are tiny or negative, and its amplitudes can be large. The small problem gives the
whole one a starting point, and a Jacobian for that class. It is written over determinants and stops at
quadratic order, which is close enough for both purposes and gives the Jacobian in closed form.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.system import System
from noecc_cli.spin.operators import apply_operator, operator_matrix, sector
from noecc_cli.spin.vectors import Vectors
from noecc_cli.wick.names import ACTIVE, FOCK

# In Eh. Correlation outside the active space can reverse a smaller gap, so the small problem cannot tell how such
# a state mixes in; it could pick the root that belongs to that state rather than to the reference.
_LEAST_GAP = 0.01
_LONGEST_STEP = 0.5
_CLOSE_ENOUGH = 0.01  # length of a step
_MAX_STEPS = 12


class ActiveGuess(NamedTuple):
    unknowns: Array
    jacobian: Array


def solve_active_class(system: System, method: Method, amplitudes: Array) -> ActiveGuess:
    """`amplitudes` takes the class's unknowns to its t1 and t2, flattened. If Newton fails, the guess is zero."""
    unknowns = np.zeros(amplitudes.shape[1])
    if len(unknowns) < 2:  # at most the normalisation, whose derivative is one
        return ActiveGuess(unknowns, np.eye(len(unknowns)))
    equations = ActiveEquations(system, method, amplitudes)
    errors, jacobian = equations(unknowns)
    origin = ActiveGuess(unknowns, jacobian)
    moved = np.abs(jacobian.diagonal()) > _LEAST_GAP
    for _ in range(_MAX_STEPS):
        step = np.zeros_like(unknowns)
        step[moved] = -damped_inverse(jacobian[np.ix_(moved, moved)], 0.0) @ errors[moved]
        length = float(np.linalg.norm(step))
        unknowns = unknowns + step / max(1.0, length / _LONGEST_STEP)
        if length < _CLOSE_ENOUGH:
            return ActiveGuess(unknowns, jacobian)
        errors, jacobian = equations(unknowns)
    return origin


def damped_inverse(jacobian: Array, level_shift: float) -> Array:
    left, values, right = np.linalg.svd(jacobian)
    return np.asarray((right.T / (np.maximum(values, _LEAST_GAP) + level_shift)) @ left.T)


class ActiveEquations:
    def __init__(self, system: System, method: Method, amplitudes: Array) -> None:
        size = self._size = system.sizes[ACTIVE]
        self._method = method
        self._amplitudes = (
            amplitudes if method.singles else np.pad(amplitudes, ((size**2, 0), (0, 0)))
        )
        self._reference = Vectors.of(system.reference.determinants())
        self._rows = sector(size, int(self._reference.bits[0]))
        self._basis = self._excited(lambda vectors: vectors)  # the reference is its last column
        hamiltonian = operator_matrix(
            self._rows, system.constant(FOCK, 2 * ACTIVE), system.active_repulsion
        )
        self._images = hamiltonian @ self._basis - system.active_energy * self._basis

    def _excited(self, between: Callable[[Vectors], Vectors]) -> Array:
        """{T X}|0> for each unknown's T, where X acts between its annihilators and its creators."""
        active = range(self._size)
        singles, doubles = (
            self._reference.excite([active] * n, [active] * n, between) for n in (1, 2)
        )
        t1, t2 = np.split(self._amplitudes, [singles.count])
        return np.asarray(singles.matrix(self._rows) @ t1 + doubles.matrix(self._rows) @ t2 / 2)

    def __call__(self, unknowns: Array) -> tuple[Array, Array]:
        """The errors, and their derivatives by the unknowns."""
        method, basis, images = self._method, self._basis, self._images
        linear = basis @ unknowns
        slope = np.zeros_like(basis)  # of W_2|0>
        if method.order != 1 and unknowns.any():
            t1, t2 = np.split(self._amplitudes @ unknowns, [self._size**2])
            cluster = t1.reshape((self._size,) * 2), t2.reshape((self._size,) * 4)
            slope = self._excited(lambda vectors: apply_operator(vectors, *cluster))
        wave, wave_slope = linear + slope @ unknowns / 2, basis + slope

        errors, jacobian = images.T @ (basis[:, -1] + wave), images.T @ wave_slope
        whole = method.energy_term == "whole"
        if whole or method.order != 1:
            shifted, shifted_slope = (wave, wave_slope) if whole else (linear, basis)
            energy, overlaps = images[:, -1] @ shifted, basis.T @ shifted
            errors -= energy * overlaps
            jacobian -= energy * (basis.T @ shifted_slope) + np.outer(
                overlaps, images[:, -1] @ shifted_slope
            )
        errors[-1], jacobian[-1] = basis[:, -1] @ wave, basis[:, -1] @ wave_slope
        return errors, jacobian
