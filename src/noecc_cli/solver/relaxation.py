"""Let the reference's coefficients follow the correlation: equation (27) of docs/theory.md.

The aim is the reference for which T has no purely active part. So that part is held at zero, and
the other amplitudes are solved for. The errors that are left, in the purely active class, give the
effective Hamiltonian's action on the reference:

    H_eff|0> = (E_act + E_corr)|0> + sum e_mu |mu>

Those products, over the cycles, correct a model of H_eff that starts as the bare Hamiltonian. Its
eigenvector is the next reference. Unlike the purely active amplitudes, which grow without bound as
two CSFs come to mix evenly, this stays well behaved for any mixture.

A vector here has a coefficient for each CSF of the `CompleteSpace`.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.active import ActiveGuess, split_amplitudes
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.blocks import span
from noecc_cli.wick.names import ACTIVE, FOCK

_NEW_DIRECTION = 0.2  # the least share of an earlier step that later ones must not have covered
_BETTER_ROOT = 0.1  # of squared overlap with the target, by which a root must win to be changed to
_SAME_LEVEL = 1e-7  # Eh; roots of the bare Hamiltonian this close count as degenerate
_NOTHING_LEFT = 1e-3  # the length of a target from which other states have been taken out


class Bearings(NamedTuple):
    """What is known of the roots from other calculations, as vectors."""

    previous: Array | None = None  # the state at the point before in a scan; it is then the target
    others: tuple[Array, ...] = ()  # the states that have been found, and are not the one sought


class ExternalProblem(Problem):
    """The amplitude equations with the purely active class held at zero.

    Attributes:
        active_errors: Those of that class in the latest evaluation, which the solver never sees.
    """

    # A relaxed reference has CSFs with tiny coefficients. A state that can be reached through those
    # alone would take a huge amplitude, whose products can make the iteration diverge.
    usual_cutoff = 1e-3

    active_errors: Array

    def __call__(self, unknowns: Array) -> tuple[float, Array]:
        energy, errors = super().__call__(unknowns)
        self.active_errors = errors[self.space.active].copy()
        errors[self.space.active] = 0
        return energy, errors

    @property
    def mismatch(self) -> float:
        """|e| over the purely active class, in Eh. It is zero for the relaxed reference."""
        return float(np.linalg.norm(self.active_errors))

    def _solve_active_class(self, method: Method) -> ActiveGuess:
        count = self.space.active_amplitudes.shape[1]
        return ActiveGuess(np.zeros(count), np.eye(count))


class EffectiveHamiltonian:
    """A model of H_eff, and its root that is most like the system's reference.

    CSFs of another irrep than the reference's take no part.
    """

    def __init__(self, system: System, bearings: Bearings) -> None:
        given = system.reference
        self._space = complete_space(given)
        self._twice_ms = given.twice_ms
        self._active = given.orbitals
        irreps = system.irreps[system.orbitals[ACTIVE]].tolist()
        own_irrep = _irrep(given.csfs[0][0], irreps)
        self._allowed = np.array([_irrep(csf, irreps) == own_irrep for csf in self._space.csfs])

        bare = self._space.hamiltonian(system.constant(FOCK, 2 * ACTIVE), system.active_repulsion)
        self._bare = bare[np.ix_(self._allowed, self._allowed)]
        target = self._space.vector(given) if bearings.previous is None else bearings.previous
        others = [each[self._allowed] for each in bearings.others]
        self._target = _apart_from(target[self._allowed], others)
        self._products: list[tuple[Array, Array]] = []  # |0> and (H_eff - H)|0>, the latest first

    def first_reference(self) -> Reference:
        """A root of the bare Hamiltonian."""
        return self._reference(self._root(self._bare, self._target, _SAME_LEVEL))

    def next_reference(self, problem: ExternalProblem, energy: float, noise: float) -> Reference:
        """Learn from a problem that has been solved, whose correlation energy is `energy`.

        `noise` is the uncertainty of its errors, in Eh. Roots closer than that are not told apart.
        """
        system = problem.system
        vector = self._vector(system.reference)
        t1, t2 = split_amplitudes(
            problem.space.active_amplitudes @ problem.active_errors, self._active
        )
        errors = self._space.hamiltonian(t1, t2)[np.ix_(self._allowed, self._allowed)] @ vector
        product = (system.active_energy + energy) * vector + errors
        self._products.insert(0, (vector, product - self._bare @ vector))
        return self._reference(self._root(self._model(energy), vector, noise))

    def _model(self, energy: float) -> Array:
        """H + E_corr, corrected so that it gives each product, as far as they are independent."""
        (latest, product), *earlier = self._products
        correction = energy * np.eye(len(latest))
        correction += np.outer(product - correction @ latest, latest)
        known = latest[:, None]  # orthonormal columns, on which the model is right by now
        for vector, product in earlier:
            step = vector - latest * (latest @ vector)
            new = step - known @ (known.T @ step)
            length = np.linalg.norm(new)
            if length > _NEW_DIRECTION * np.linalg.norm(step):
                correction += np.outer(product - correction @ vector, new) / length**2
                known = np.column_stack([known, new / length])
        return np.asarray(self._bare + correction)

    def _root(self, matrix: Array, present: Array, same_level: float) -> Array:
        """The root that continues `present`, unless another is clearly more like the target.

        In a degenerate level any mixture is a root, so the one nearest to `present` is taken.
        """
        energies, roots = np.linalg.eig(matrix)
        levels = []
        for energy in energies:
            members = roots[:, np.abs(energies.real - energy.real) <= same_level]
            levels.append(span(np.hstack([members.real, members.imag])))
        continued = max(levels, key=lambda level: _weight(level, present))
        nearest = max(levels, key=lambda level: _weight(level, self._target))
        if _weight(nearest, self._target) > _weight(continued, self._target) + _BETTER_ROOT:
            return _normalised(nearest @ (nearest.T @ self._target))
        return _normalised(continued @ (continued.T @ present))

    def _vector(self, reference: Reference) -> Array:
        return np.asarray(self._space.vector(reference)[self._allowed])

    def _reference(self, vector: Array) -> Reference:
        whole = np.zeros(len(self._allowed))
        whole[self._allowed] = vector
        return self._space.reference(whole, self._twice_ms)


def _irrep(csf: str, irreps: Sequence[int]) -> int:
    """The product of the irreps of its open shells.

    >>> _irrep("2+-", [1, 2, 3])
    1
    """
    return reduce(xor, (irreps[u] for u, symbol in enumerate(csf) if symbol in "+-"), 0)


def _apart_from(target: Array, others: Sequence[Array]) -> Array:
    """The part of `target` that is orthogonal to the others; all of it, if it has no such part."""
    if not others:
        return target
    taken = span(np.column_stack(others))
    rest = target - taken @ (taken.T @ target)
    return _normalised(rest) if np.linalg.norm(rest) > _NOTHING_LEFT else target


def _weight(level: Array, vector: Array) -> float:
    """The squared length of a vector's part along orthonormal columns."""
    return float(np.sum((level.T @ vector) ** 2))


def _normalised(vector: Array) -> Array:
    return np.asarray(vector / np.linalg.norm(vector))
