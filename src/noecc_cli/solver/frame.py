"""Core and virtual orbitals that diagonalise the spin-averaged Fock matrix, for the preconditioner's sake."""

import numpy as np
from scipy.linalg import block_diag

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.system import VIRTUAL, Excitations, System
from noecc_cli.wick.names import ACTIVE, CORE

# Off-diagonal elements below this (Eh) do not slow the iteration, so they are not worth a rotation.
_NEGLIGIBLE = 1e-3


class SemicanonicalFrame:
    def __init__(self, system: System) -> None:
        blocks = [
            system.averaged_fock[system.orbitals[s], system.orbitals[s]] for s in (CORE, VIRTUAL)
        ]
        self._rotations: tuple[Array, Array] | None = None
        if all(np.all(np.abs(np.triu(block, 1)) < _NEGLIGIBLE) for block in blocks):
            self.core_energies, self.virtual_energies = (block.diagonal() for block in blocks)
            return
        (self.core_energies, core), (self.virtual_energies, virtual) = (
            _diagonalise(block, system.irreps[system.orbitals[space]])
            for block, space in zip(blocks, (CORE, VIRTUAL), strict=True)
        )
        active = np.eye(system.sizes[ACTIVE])
        self._rotations = block_diag(active, virtual), block_diag(core, active)

    def enter(self, arrays: Excitations) -> Excitations:
        return rotate(arrays, *self._rotations) if self._rotations else arrays

    def leave(self, arrays: Excitations) -> Excitations:
        return (
            rotate(arrays, *(matrix.T for matrix in self._rotations)) if self._rotations else arrays
        )


def _diagonalise(matrix: Array, irreps: Integers) -> tuple[Array, Array]:
    """Each orbital keeps its irrep."""
    values, vectors = np.empty(len(matrix)), np.zeros_like(matrix)
    for irrep in set(irreps):
        members = np.flatnonzero(irreps == irrep)
        values[members], vectors[np.ix_(members, members)] = np.linalg.eigh(
            matrix[np.ix_(members, members)]
        )
    return values, vectors


def rotate(arrays: Excitations, upper: Array, lower: Array) -> Excitations:
    doubles = arrays.doubles
    for matrix in (upper, upper, lower, lower):
        doubles = np.tensordot(doubles, matrix, (0, 0))
    return Excitations(upper.T @ arrays.singles @ lower, doubles)
