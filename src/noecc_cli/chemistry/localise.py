"""Foster-Boys localisation of a few orbitals."""

from itertools import combinations

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.chemistry.character import AtomicOrbitals
from noecc_cli.chemistry.molecule import Mole

_MAX_SWEEPS = 1000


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
            r = orbitals[:, pair].T @ dipole @ orbitals[:, pair]
            between, apart = r[:, 0, 1], r[:, 0, 0] - r[:, 1, 1]
            sine, cosine = between @ apart, apart @ apart / 4 - between @ between
            if np.hypot(sine, cosine) < 1e-10:  # every rotation is as good
                continue
            angle = np.arctan2(sine, cosine) / 4
            c, s = np.cos(angle), np.sin(angle)
            orbitals[:, pair] = orbitals[:, pair] @ np.array([[c, -s], [s, c]])
            largest = max(largest, abs(angle))
        if largest < 1e-11:
            break
    return orbitals[:, np.argsort(atomic.leading_atoms(orbitals), kind="stable")]
