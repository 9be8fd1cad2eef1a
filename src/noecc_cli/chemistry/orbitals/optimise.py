"""Optimisers for orbitals.

They turn the orbitals C into C exp(K), for an antisymmetric K whose free elements are the `angles`.
They see an objective alone, and take its Hessian from differences of gradients.
"""

from collections.abc import Callable
from itertools import islice

import numpy as np
from scipy.linalg import expm, expm_frechet
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, gmres

from noecc_cli.base.arrays import Array, orthonormal_to
from noecc_cli.chemistry.davidson import davidson, lowest_root
from noecc_cli.chemistry.orbitals.objective import EnergyExpansion, OrbitalEnergy
from noecc_cli.chemistry.orbitals.symmetry import same_symmetry

# Correlation energies and low-spin references are not stationary in the orbitals, so this must be
# tight.
GRADIENT_TOLERANCE = 2e-8

_DIFFERENCE = 1e-6  # radians, between the two gradients that give a product with the Hessian
_LEAST_CURVATURE = 0.2  # in the preconditioner; curvatures are in Eh per square radian
_LONGEST_STEP = 0.3  # radians

_NEWTON_STEPS = 40
_NEWTON_ACCURACY = 0.02  # the relative residual to which each step is solved
_NEWTON_PRODUCTS = 25  # with the Hessian, for each step

_LBFGS_OPTIONS = {"gtol": 1e-6, "ftol": 1e-15, "maxiter": 300, "maxcor": 30}

# The free rotation of an atom or a linear molecule has a curvature of zero, with noise.
_SADDLE_CURVATURE = -2e-4
_DAVIDSON_ITERATIONS = 40
# The least curvature is known well enough once its residual is below either of these.
_SETTLED_RESIDUAL = 2e-3
_CURVATURE_TO_RESIDUAL = 30


class Optimiser:
    """Finds stationary points and minima of an objective, and ways down from saddle points.

    The orbitals p and q are rotated where pairs[p, q] is not zero, and there is an angle for each
    such element, row by row. With one pair, a quarter turn adds orbital 1 to 0 and takes 0 from 1:

    >>> optimiser = Optimiser(objective=None, pairs=np.tri(2, k=-1))
    >>> optimiser.rotated(np.eye(2), np.array([np.pi / 2])).round().astype(int)
    array([[ 0, -1],
           [ 1,  0]])
    """

    def __init__(self, objective: Callable[[Array], EnergyExpansion], pairs: Array) -> None:
        self._objective = objective
        self._size = len(pairs)
        self._pairs = np.nonzero(pairs)

    def rotated(self, orbitals: Array, angles: Array) -> Array:
        """C exp(K), for angles in radians."""
        return np.asarray(orbitals @ expm(self._generator(angles)))

    def stationary(self, orbitals: Array) -> Array | None:
        """Newton's method; None if it does not converge.

        It goes to a nearby stationary point, a saddle too, and so keeps an excited state.
        """
        for _ in range(_NEWTON_STEPS):
            expansion = self._objective(orbitals)
            if np.linalg.norm(expansion.gradient[self._pairs]) < GRADIENT_TOLERANCE:
                return orbitals
            step = self._newton_step(orbitals, expansion)
            excess = max(1.0, np.linalg.norm(step) / _LONGEST_STEP)
            orbitals = self.rotated(orbitals, step / excess)
        return None

    def downhill(self, orbitals: Array) -> Array:
        """Orbitals close to a minimum, by L-BFGS. `stationary` can finish from there."""
        scale = self._curvatures(self._objective(orbitals)) ** 0.5
        if not len(scale):
            return orbitals
        # The angle for a unit of each variable. The first step of L-BFGS has length one.
        unit = _LONGEST_STEP * scale.min() / scale

        def energy_and_gradient(variables: Array) -> tuple[float, Array]:
            generator = self._generator(unit * variables)
            rotation = expm(generator)
            expansion = self._objective(orbitals @ rotation)
            # That gradient is for turning the rotated orbitals; take it back through exp(K).
            pulled = expm_frechet(generator.T, rotation @ expansion.gradient, compute_expm=False)
            return expansion.energy, unit * (pulled - pulled.T)[self._pairs] / 2

        start = np.zeros(len(scale))
        best = minimize(
            energy_and_gradient, start, jac=True, method="L-BFGS-B", options=_LBFGS_OPTIONS
        )
        return self.rotated(orbitals, unit * best.x)

    def descent(self, orbitals: Array) -> Array | None:
        """Angles of norm 1 along which a stationary point curves down; None if none are found."""
        expansion = self._objective(orbitals)
        curvatures = self._curvatures(expansion)
        count = len(curvatures)
        # A random start has a part in every symmetry; the weights favour soft rotations.
        guess = np.random.default_rng(0).normal(size=count) / curvatures**3
        estimates = davidson(
            self._hessian(orbitals, expansion),
            start=orthonormal_to(np.zeros((0, count)), guess),
            choose_root=lowest_root,
            precondition=lambda estimate: estimate.residual / curvatures,
        )
        for estimate in islice(estimates, min(_DAVIDSON_ITERATIONS, count)):
            if estimate.value < _SADDLE_CURVATURE:
                return estimate.vector
            settled = max(_SETTLED_RESIDUAL, estimate.value / _CURVATURE_TO_RESIDUAL)
            if np.linalg.norm(estimate.residual) < settled:
                break
        return None

    def _generator(self, angles: Array) -> Array:
        """The antisymmetric matrix K."""
        matrix = np.zeros((self._size, self._size))
        matrix[self._pairs] = angles
        return matrix - matrix.T

    def _curvatures(self, expansion: EnergyExpansion) -> Array:
        """A positive stand-in for the Hessian's diagonal, to precondition with."""
        return np.maximum(np.abs(expansion.curvature[self._pairs]), _LEAST_CURVATURE)

    def _hessian(self, orbitals: Array, expansion: EnergyExpansion) -> Callable[[Array], Array]:
        """The product with the Hessian at these orbitals. Each call costs one gradient."""

        def apply(direction: Array) -> Array:
            shrinkage = np.linalg.norm(direction) / _DIFFERENCE
            if not shrinkage:
                return np.zeros(len(direction))
            moved = self._objective(self.rotated(orbitals, direction / shrinkage))
            return np.asarray(shrinkage * (moved.gradient - expansion.gradient)[self._pairs])

        return apply

    def _newton_step(self, orbitals: Array, expansion: EnergyExpansion) -> Array:
        """Solve Hessian step = -gradient roughly, scaled so that the diagonal is near one."""
        scale = self._curvatures(expansion) ** 0.5
        hessian = self._hessian(orbitals, expansion)

        def scaled_hessian(vector: Array) -> Array:
            return hessian(vector / scale) / scale

        operator = LinearOperator((len(scale), len(scale)), scaled_hessian, dtype=float)
        target = -expansion.gradient[self._pairs] / scale
        scaled_step, _ = gmres(
            operator, target, rtol=_NEWTON_ACCURACY, restart=_NEWTON_PRODUCTS, maxiter=1
        )
        return np.asarray(scaled_step / scale)


def symmetric_optimiser(energy: OrbitalEnergy, orbitals: Array) -> Optimiser:
    """For the rotations that can change the energy, and keep the symmetry that `orbitals` have."""
    pairs = energy.independent_pairs(orbitals.shape[1])
    return Optimiser(energy, pairs * same_symmetry(energy.mol, orbitals))
