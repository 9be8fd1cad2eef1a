"""Optimisers for orbitals. They see an objective alone, and take its Hessian from differences of gradients."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm, expm_frechet
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, gmres

from noecc_cli.base.arrays import Array, orthonormal_to
from noecc_cli.chemistry.orbitals.objective import Point

# Correlation energies and low-spin references are not stationary in the orbitals, so this must be tight.
GRADIENT_TOLERANCE = 2e-8

_DIFFERENCE = 1e-6
_LEAST_CURVATURE = 0.2
_LONGEST_STEP = 0.3  # radians
_NEWTON_STEPS = 40
_SADDLE = (
    -2e-4
)  # curvature; the free rotation of an atom or a linear molecule gives zero, with noise


class Optimiser:
    def __init__(self, objective: Callable[[Array], Point], pairs: Array) -> None:
        """The orbitals p and q are rotated where pairs[p, q] is not zero."""
        self._objective, self._size, self._pairs = objective, len(pairs), np.nonzero(pairs)

    def _generator(self, angles: Array) -> Array:
        matrix = np.zeros((self._size, self._size))
        matrix[self._pairs] = angles
        return matrix - matrix.T

    def rotated(self, orbitals: Array, angles: Array) -> Array:
        return np.asarray(orbitals @ expm(self._generator(angles)))

    def _scale(self, point: Point) -> Array:
        return np.maximum(np.abs(point.curvature[self._pairs]), _LEAST_CURVATURE)

    def _hessian(self, orbitals: Array, point: Point) -> Callable[[Array], Array]:
        def apply(direction: Array) -> Array:
            if not (step := np.linalg.norm(direction) / _DIFFERENCE):
                return np.zeros(len(direction))
            moved = self._objective(self.rotated(orbitals, direction / step))
            return np.asarray(step * (moved.gradient - point.gradient)[self._pairs])

        return apply

    def stationary(self, orbitals: Array) -> Array | None:
        """Newton's method. It goes to a nearby stationary point, a saddle too, and so keeps an excited state."""
        for _ in range(_NEWTON_STEPS):
            point = self._objective(orbitals)
            gradient = point.gradient[self._pairs]
            if np.linalg.norm(gradient) < GRADIENT_TOLERANCE:
                return orbitals
            root, hessian = self._scale(point) ** 0.5, self._hessian(orbitals, point)
            operator = LinearOperator(
                (len(root),) * 2,
                lambda x, root=root, hessian=hessian: hessian(x / root) / root,
                dtype=float,
            )
            scaled, _ = gmres(operator, -gradient / root, rtol=0.02, restart=25, maxiter=1)
            step = scaled / root
            orbitals = self.rotated(orbitals, step / max(1.0, np.linalg.norm(step) / _LONGEST_STEP))
        return None

    def downhill(self, orbitals: Array) -> Array:
        """Close to a minimum, by L-BFGS."""
        root = self._scale(self._objective(orbitals)) ** 0.5
        if not len(root):
            return orbitals
        unit = _LONGEST_STEP * root.min() / root  # its first step has length one

        def energy_and_gradient(x: Array) -> tuple[float, Array]:
            generator = self._generator(unit * x)
            rotation = expm(generator)
            point = self._objective(orbitals @ rotation)
            pulled = expm_frechet(generator.T, rotation @ point.gradient, compute_expm=False)
            return point.energy, unit * (pulled - pulled.T)[self._pairs] / 2

        options = {"gtol": 1e-6, "ftol": 1e-15, "maxiter": 300, "maxcor": 30}
        best = minimize(
            energy_and_gradient, np.zeros(len(root)), jac=True, method="L-BFGS-B", options=options
        )
        return self.rotated(orbitals, unit * best.x)

    def descent(self, orbitals: Array) -> Array | None:
        """A direction of negative curvature at a stationary point, if Davidson's method finds one."""
        point = self._objective(orbitals)
        scale, hessian = self._scale(point), self._hessian(orbitals, point)
        # A random start has a part in every symmetry; the weights favour soft rotations.
        direction = np.random.default_rng(0).normal(size=len(scale)) / scale**3
        basis = images = np.zeros((0, len(scale)))
        for _ in range(min(40, len(scale))):
            direction = orthonormal_to(basis, direction)
            basis, images = np.vstack([basis, direction]), np.vstack([images, hessian(direction)])
            values, vectors = np.linalg.eigh(basis @ images.T)
            lowest = vectors[:, 0] @ basis
            error = vectors[:, 0] @ images - values[0] * lowest
            if values[0] < _SADDLE:
                return np.asarray(lowest)
            if np.linalg.norm(error) < max(2e-3, values[0] / 30):
                break
            direction = error / scale
        return None
