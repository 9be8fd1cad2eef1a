"""Semicanonical orbitals: core and virtual ones that diagonalise the spin-averaged Fock matrix.

The energy does not depend on rotations within the core or within the virtual orbitals. The
preconditioner does, since equation (23) of docs/theory.md keeps the diagonal of F alone.
"""

import numpy as np
from scipy.linalg import block_diag

from noecc_cli.base.arrays import Array, diagonalise_by_group, rotate_axes
from noecc_cli.solver.system import Excitations, System
from noecc_cli.wick.names import ACTIVE, CORE, VIRTUAL

# Off-diagonal elements below this (Eh) do not slow the iteration, so they are not worth a rotation.
_NEGLIGIBLE = 1e-3


class SemicanonicalFrame:
    """The rotation from a system's orbitals to semicanonical ones, if they need any.

    Attributes:
        core_energies: F[i,i] in the frame, in Eh, with F from equation (22) of docs/theory.md.
        virtual_energies: F[a,a] likewise.
    """

    def __init__(self, system: System) -> None:
        core = system.orbitals[CORE]
        virtual = system.orbitals[VIRTUAL]
        core_block = system.averaged_fock[core, core]
        virtual_block = system.averaged_fock[virtual, virtual]

        self._rotations: tuple[Array, Array] | None = None  # of upper indices, and of lower ones
        if _nearly_diagonal(core_block) and _nearly_diagonal(virtual_block):
            self.core_energies = core_block.diagonal()
            self.virtual_energies = virtual_block.diagonal()
            return

        self.core_energies, new_core = diagonalise_by_group(core_block, system.irreps[core])
        self.virtual_energies, new_virtual = diagonalise_by_group(
            virtual_block, system.irreps[virtual]
        )
        same_active = np.eye(system.sizes[ACTIVE])
        self._rotations = (block_diag(same_active, new_virtual), block_diag(new_core, same_active))

    def enter(self, arrays: Excitations) -> Excitations:
        """From the system's orbitals to the semicanonical ones; `arrays` itself if they agree."""
        if self._rotations is None:
            return arrays
        upper, lower = self._rotations
        return rotate(arrays, upper, lower)

    def leave(self, arrays: Excitations) -> Excitations:
        """The inverse of `enter`."""
        if self._rotations is None:
            return arrays
        upper, lower = self._rotations
        return rotate(arrays, upper.T, lower.T)


def rotate(arrays: Excitations, upper: Array, lower: Array) -> Excitations:
    """Amplitudes or residuals in other orbitals. Both matrices are [old orbital, new orbital].

    `upper` is over (active, virtual) and `lower` over (core, active).
    """
    doubles = rotate_axes(arrays.doubles, (upper, upper, lower, lower))
    return Excitations(upper.T @ arrays.singles @ lower, doubles)


def _nearly_diagonal(matrix: Array) -> bool:
    return bool(np.all(np.abs(np.triu(matrix, 1)) < _NEGLIGIBLE))
