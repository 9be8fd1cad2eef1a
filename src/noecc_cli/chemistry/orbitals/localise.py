"""Foster-Boys localisation of a few orbitals."""

from itertools import combinations

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals

_MAX_SWEEPS = 1000
_FLAT = 1e-6


def localise(mol: Mole, atomic: AtomicOrbitals, orbitals: Array) -> Array:
    """The localised orbitals, in the order of the atoms that they lie on.

    Jacobi rotations take each pair to its optimum. A gradient method would stay at the symmetry-adapted
    orbitals, which are a stationary point.
    """
    orbitals = orbitals.copy()
    dipole = mol.intor("int1e_r")
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for pair in map(list, combinations(range(orbitals.shape[1]), 2)):
            two = orbitals[:, pair]
            angle = _best_angle(two.T @ dipole @ two)
            if (
                angle is None
            ):  # as for two p orbitals of one atom: line them up with its atomic orbitals
                parts = atomic.components(two)
                angle = _best_angle(parts[:, :, None] * parts[:, None, :]) or 0.0
            c, s = np.cos(angle), np.sin(angle)
            orbitals[:, pair] = two @ np.array([[c, -s], [s, c]])
            largest = max(largest, abs(angle))
        if largest < 1e-11:
            break
    return orbitals[:, np.argsort(atomic.leading_atoms(orbitals), kind="stable")]


def _best_angle(operators: Array) -> float | None:
    """The rotation that most separates two orbitals' expectation values; None if every one is as good."""
    between, apart = operators[:, 0, 1], operators[:, 0, 0] - operators[:, 1, 1]
    sine, cosine = between @ apart, apart @ apart / 4 - between @ between
    return None if np.hypot(sine, cosine) < _FLAT else float(np.arctan2(sine, cosine) / 4)
