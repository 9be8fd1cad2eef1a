"""The Coulomb and the exchange field of each orbital, which give any occupation's Fock matrix."""

import numpy as np
from numpy.typing import NDArray

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array, Integers
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.occupation import DiagonalIntegrals
from noecc_cli.machine.workspace import Workspace

_VANISHES = 1e-5  # Eh; an element of h below this is zero by symmetry


class OrbitalFields:
    """coulomb[p, q, r] = (pq|rr) and exchange[p, q, r] = (pr|qr), in Eh."""

    def __init__(self, hamiltonian: Hamiltonian, workspace: Workspace) -> None:
        size = hamiltonian.orbitals
        self._claim = workspace.claim(2 * BYTES_PER_VALUE * size**3, "examining the orbitals")
        self.one_body = hamiltonian.one_body
        self.coulomb = np.empty((size, size, size))
        self.exchange = np.empty((size, size, size))
        # The top is the highest orbital of an integral, which may be p, q or r.
        for top, slab in enumerate(hamiltonian.two_body.slabs()):
            below = slice(0, top + 1)
            pairs = hamiltonian.two_body.pairs[below, below]
            self.coulomb[top, below, below] = slab[:, pairs.diagonal()]
            self.coulomb[below, top, below] = self.coulomb[top, below, below]
            self.coulomb[below, below, top] = slab[top, pairs]
            self.exchange[top, below, below] = slab[np.arange(top + 1), pairs]
            self.exchange[below, top, below] = self.exchange[top, below, below]
            self.exchange[below, below, top] = slab[:, pairs[top]]
        self.diagonal = DiagonalIntegrals(
            self.one_body.diagonal(),
            np.einsum("ppr->pr", self.coulomb).copy(),
            np.einsum("ppr->pr", self.exchange).copy(),
        )

    def brillouin_error(self, occupation: Integers) -> float:
        """How far the orbitals are from being the ROHF orbitals of this high-spin occupation.

        It is the largest element of the orbital gradient, as a fraction of the largest of h there.
        It is infinite where symmetry alone makes the gradient vanish, which shows nothing.
        """
        hartree = self.one_body + self.coulomb @ occupation
        gradient = np.zeros_like(hartree)
        for holds_spin in (occupation > 0, occupation > 1):
            fock = hartree - self.exchange @ holds_spin
            gradient += fock * np.outer(holds_spin, ~holds_spin)
        return self._relative(gradient, occupation[:, None] > occupation)

    def core_brillouin_error(self, electrons: Array) -> float:
        """The same between the full and the empty orbitals alone, where the coupling drops out."""
        fock = self.one_body + self.coulomb @ electrons - self.exchange @ electrons / 2
        return self._relative(fock, np.outer(np.isclose(electrons, 2), electrons == 0))

    def _relative(self, gradient: Array, where: NDArray[np.bool]) -> float:
        scale = np.abs(self.one_body[where]).max(initial=0)
        return float(np.abs(gradient[where]).max() / scale) if scale > _VANISHES else np.inf
