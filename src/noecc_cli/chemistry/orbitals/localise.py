"""Foster-Boys localisation of a few orbitals."""

from itertools import combinations

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.character import AtomicOrbitals

_MAX_SWEEPS = 1000
_CONVERGED_ANGLE = 1e-11  # radians
_FLAT = 1e-6  # a measure that varies less than this with the angle prefers none


def localise(mol: Mole, atomic: AtomicOrbitals, orbitals: Array) -> Array:
    """The localised orbitals, in the order of the atoms that they lie on.

    Jacobi rotations take each pair to its optimum. A gradient method would stay at the
    symmetry-adapted orbitals, which are a stationary point.
    """
    orbitals = orbitals.copy()
    dipole = mol.intor("int1e_r")
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for p, q in combinations(range(orbitals.shape[1]), 2):
            pair = orbitals[:, [p, q]]
            angle = _localising_angle(pair, dipole, atomic)
            cosine = np.cos(angle)
            sine = np.sin(angle)
            orbitals[:, [p, q]] = pair @ np.array([[cosine, -sine], [sine, cosine]])
            largest = max(largest, abs(angle))
        if largest < _CONVERGED_ANGLE:
            break
    return orbitals[:, np.argsort(atomic.leading_atoms(orbitals), kind="stable")]


def _localising_angle(pair: Array, dipole: Array, atomic: AtomicOrbitals) -> float:
    """The rotation that takes the centres of two orbitals farthest apart."""
    angle = _separating_angle(pair.T @ dipole @ pair)
    if angle is not None:
        return angle
    # As for two p orbitals of one atom: line them up with its atomic orbitals.
    parts = atomic.components(pair)
    projectors = parts[:, :, None] * parts[:, None, :]
    return _separating_angle(projectors) or 0.0


def _separating_angle(operators: Array) -> float | None:
    """The rotation that most separates two orbitals' expectation values; None if all are as good.

    `operators` is [operator, 2, 2]. The bonding and antibonding orbitals of atoms at z = 1 and
    z = -1 must be mixed equally:

    >>> z = np.array([[[0.0, 1.0], [1.0, 0.0]]])
    >>> round(_separating_angle(z) / np.pi, 9)
    0.25
    """
    between = operators[:, 0, 1]
    apart = operators[:, 0, 0] - operators[:, 1, 1]
    # The separation varies with the angle x as `sine` sin 4x + `cosine` cos 4x.
    sine = between @ apart
    cosine = apart @ apart / 4 - between @ between
    if np.hypot(sine, cosine) < _FLAT:
        return None
    return float(np.arctan2(sine, cosine) / 4)
