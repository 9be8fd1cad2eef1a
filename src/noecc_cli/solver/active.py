"""Solve the purely active class by Newton's method, with the core frozen and no virtual orbitals.

Its energy denominators are tiny or negative, and its amplitudes can be large. The small problem
gives the whole one a starting point, and a Jacobian for that class. It is written over determinants
and stops at quadratic order, which is close enough for both purposes and gives the Jacobian in
closed form. Where the class is too large for that, its linear problem stands in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.operators import apply_operator, operator_matrix, sector
from noecc_cli.spin.vectors import Vectors
from noecc_cli.wick.names import ACTIVE, FOCK

# In Eh. Correlation outside the active space can reverse a smaller gap, so the small problem cannot
# tell how such a state mixes in; it could pick the root that belongs to that state rather than to
# the reference.
_LEAST_GAP = 0.01
_LONGEST_STEP = 0.5
_CLOSE_ENOUGH = 0.01  # length of a step
_MAX_STEPS = 12
_MOST_FOR_NEWTON = 250  # states; six active orbitals have 210 at most
_LEAST_WEIGHT = 0.5  # of |0> in the root of the linear problem, for that to be worth starting from

_REFERENCE = -1  # the place of |0> among the states of the class


class ActiveGuess(NamedTuple):
    """What the small problem hands to the whole one."""

    unknowns: Array  # [mu]
    jacobian: Array  # [mu, nu]: the derivative of e_mu by c_nu; or [mu], for a diagonal one


def solve_active_class(space: AmplitudeSpace, method: Method) -> ActiveGuess:
    """Take Newton steps from zero. If they do not settle, the guess is zero with its Jacobian."""
    unknowns = np.zeros(space.active_amplitudes.shape[1])
    if len(unknowns) < 2:  # at most the normalisation, whose derivative is one
        return ActiveGuess(unknowns, np.eye(len(unknowns)))
    if len(unknowns) > _MOST_FOR_NEWTON:
        return _linear_guess(space, method)

    equations = ActiveEquations(space.system, method, space.active_amplitudes)
    errors, jacobian = equations(unknowns)
    origin = ActiveGuess(unknowns, jacobian)
    movable = np.abs(jacobian.diagonal()) > _LEAST_GAP
    for _ in range(_MAX_STEPS):
        step = np.zeros_like(unknowns)
        step[movable] = -damped_inverse(jacobian[np.ix_(movable, movable)], 0.0) @ errors[movable]
        length = float(np.linalg.norm(step))
        unknowns = unknowns + step / max(1.0, length / _LONGEST_STEP)
        if length < _CLOSE_ENOUGH:
            return ActiveGuess(unknowns, jacobian)
        errors, jacobian = equations(unknowns)
    return origin


def _linear_guess(space: AmplitudeSpace, method: Method) -> ActiveGuess:
    """The root of H within the class and |0> that is most like |0>, and the gaps above it."""
    gaps = space.excitation_energies()[space.active][:_REFERENCE]
    couplings = space.unknowns(_hamiltonian_as_doubles(space.system))[space.active][:_REFERENCE]
    energy, weight = 0.0, 1.0
    if method.order != 1 or method.energy_term == "whole":  # else no energy enters the equations
        matrix = np.diag(np.append(gaps, 0.0))
        matrix[_REFERENCE, :_REFERENCE] = couplings
        energies, roots = np.linalg.eigh(matrix, UPLO="L")
        nearest = np.argmax(roots[_REFERENCE] ** 2)
        energy, weight = energies[nearest], roots[_REFERENCE, nearest] ** 2
    gaps = gaps - energy
    movable = (np.abs(gaps) > _LEAST_GAP) & (weight > _LEAST_WEIGHT)
    unknowns = np.divide(-couplings, gaps, out=np.zeros_like(gaps), where=movable)
    return ActiveGuess(np.append(unknowns, 0.0), np.append(gaps, 1.0))


def _hamiltonian_as_doubles(system: System) -> Excitations:
    """The T that acts on |0> as the active space's H does. Each electron has N - 1 spectators."""
    fock = system.constant(FOCK, 2 * ACTIVE) / (system.reference.electrons - 1)
    with_spectator = np.einsum("ux,vy->uvxy", fock, np.eye(len(fock)))
    doubles = system.zeros(2)
    doubles[system.block(4 * ACTIVE)] = (
        system.active_repulsion + with_spectator + with_spectator.transpose(1, 0, 3, 2)
    )
    return Excitations(system.zeros(1), doubles)


def damped_inverse(jacobian: Array, level_shift: float) -> Array | sparse.dia_array:
    """The inverse, once each singular value is raised to 0.01 Eh at least and then shifted.

    >>> damped_inverse(np.diag([-2.0, 1e-9]), level_shift=0.0).diagonal().tolist()
    [-0.5, 100.0]
    """
    if jacobian.ndim == 1:
        signs = np.where(jacobian < -_LEAST_GAP, -1.0, 1.0)
        return sparse.diags_array(signs / (np.maximum(np.abs(jacobian), _LEAST_GAP) + level_shift))
    left, values, right = np.linalg.svd(jacobian)
    damped = np.maximum(values, _LEAST_GAP) + level_shift
    return np.asarray((right.T / damped) @ left.T)


def split_amplitudes(flat: Array, orbitals: int) -> tuple[Array, Array]:
    """The purely active t1 and t2, from their flattened form. A method may have no t1 in it.

    >>> [part.shape for part in split_amplitudes(np.ones(16), orbitals=2)]
    [(2, 2), (2, 2, 2, 2)]
    """
    padded = np.pad(flat, (orbitals**2 + orbitals**4 - len(flat), 0))
    t1, t2 = np.split(padded, [orbitals**2])
    return t1.reshape(2 * [orbitals]), t2.reshape(4 * [orbitals])


class ActiveEquations:
    """Equations (3) to (5) of docs/theory.md within the active space, to quadratic order at most.

    With |w> = (W_1 + W_2)|0>, the errors of equation (21) are

        e_mu = <mu|H_N (|0> + |w>) - <mu|x> <0|H_N|x>,   and along |0> itself,   e = <0|w>

    The energy term has |x> = W_1|0> by order, or |x> = |w> if it is whole. At linear order there is
    no W_2, and no energy term unless it is whole.

    A state is a vector over determinants. Its slope, [determinant, nu], is its derivative by c_nu.
    """

    def __init__(self, system: System, method: Method, amplitudes: Array) -> None:
        """`amplitudes` is [amplitude, mu], and takes the unknowns to t1 and t2, flattened."""
        self._method = method
        self._orbitals = system.sizes[ACTIVE]
        if not method.singles:  # rows of zeros stand in for t1
            amplitudes = np.pad(amplitudes, ((self._orbitals**2, 0), (0, 0)))
        self._amplitudes = amplitudes
        self._reference = Vectors.of(system.reference.determinants())
        self._determinants = sector(self._orbitals, int(self._reference.bits[0]))

        fock = system.constant(FOCK, 2 * ACTIVE)
        self._basis = self._excited(lambda vectors: vectors)  # |mu>, as [determinant, mu]
        hamiltonian = operator_matrix(self._determinants, fock, system.active_repulsion)
        self._h_basis = hamiltonian @ self._basis - system.active_energy * self._basis  # H_N|mu>

    def __call__(self, unknowns: Array) -> tuple[Array, Array]:
        """The errors [mu], and their derivatives by the unknowns [mu, nu]."""
        basis = self._basis
        reference = basis[:, _REFERENCE]
        linear = basis @ unknowns
        quadratic_slope = self._quadratic_slope(unknowns)
        wave = linear + quadratic_slope @ unknowns / 2
        wave_slope = basis + quadratic_slope

        errors = self._h_basis.T @ (reference + wave)
        jacobian = self._h_basis.T @ wave_slope
        if self._method.energy_term == "whole":
            self._subtract_energy_term(errors, jacobian, wave, wave_slope)
        elif self._method.order != 1:
            self._subtract_energy_term(errors, jacobian, linear, basis)

        errors[_REFERENCE] = reference @ wave
        jacobian[_REFERENCE] = reference @ wave_slope
        return errors, jacobian

    def _subtract_energy_term(
        self, errors: Array, jacobian: Array, state: Array, slope: Array
    ) -> None:
        """Take <mu|x> <0|H_N|x> from the errors, and its derivative from the Jacobian, in place."""
        h_reference = self._h_basis[:, _REFERENCE]
        energy = h_reference @ state
        energy_slope = h_reference @ slope
        overlaps = self._basis.T @ state
        errors -= energy * overlaps
        jacobian -= energy * (self._basis.T @ slope) + np.outer(overlaps, energy_slope)

    def _quadratic_slope(self, unknowns: Array) -> Array:
        """The slope of W_2|0> = {T T}|0> / 2, which is {T_nu T}|0> for T = sum c_nu T_nu."""
        if self._method.order == 1 or not unknowns.any():
            return np.zeros_like(self._basis)
        t1, t2 = split_amplitudes(self._amplitudes @ unknowns, self._orbitals)
        return self._excited(lambda vectors: apply_operator(vectors, t1, t2))

    def _excited(self, between: Callable[[Vectors], Vectors]) -> Array:
        """{T_nu X}|0> as [determinant, nu], where `between` applies X.

        Normal order puts X between the annihilators of T_nu and its creators.
        """
        active = range(self._orbitals)
        singles = self._reference.excite([active], [active], between)
        doubles = self._reference.excite([active, active], [active, active], between)
        t1, t2 = np.split(self._amplitudes, [singles.count])
        rows = self._determinants
        return np.asarray(singles.matrix(rows) @ t1 + doubles.matrix(rows) @ t2 / 2)
