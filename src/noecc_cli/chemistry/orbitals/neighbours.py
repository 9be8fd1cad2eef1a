"""The energies of other high-spin occupations of one set of orbitals, with no SCF for any.

An occupation gives each orbital 2, 1 or 0 electrons, and the unpaired ones all have spin up:

    orbital      1   2   3   4   5
    present      2   2   1   0   0
    neighbours   2   1   2   0   0      a beta electron has moved
                 2   2   0   1   0      an alpha electron has
                 2   0   1   2   0      one of each has

The Coulomb and exchange matrices of the few orbitals that change give the energy and the Fock
matrices of every such occupation. So hundreds of them cost as much as a few cycles of the SCF.
"""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import MeanField

_WINDOW = 5  # core orbitals that may lose electrons, and virtual ones that may gain: a d shell
_LEAST_CURVATURE = 0.5  # Eh per square radian; a softer rotation is beyond second order
# Over radicals and metal compounds, an SCF gains up to this many times a small second-order
# estimate. It gains less than a large one, in which the rotations stand in for each other.
_SMALL_GAIN_FACTOR = 1.6
_LARGE_GAIN = 0.5  # Eh
_DEGENERATE = 1e-5  # Eh, between orbitals of one level


def aufbau(field: MeanField, size: int) -> Integers:
    """The occupation of `size` orbitals that are ordered doubly occupied, open, then empty."""
    alpha, beta = field.mol.nelec
    return np.repeat([2, 1, 0], [beta, alpha - beta, size - alpha])


def in_order(occupation: Integers) -> Integers:
    """The orbitals as doubly occupied, open, then empty; each kind in its present order.

    >>> in_order(np.array([2, 1, 2, 0, 1]))
    array([0, 2, 1, 4, 3])
    """
    return np.argsort(-occupation, kind="stable")


def by_spin(occupation: Integers) -> Array:
    """[spin, orbital]: the alpha and the beta electrons."""
    return np.array([occupation > 0, occupation > 1], dtype=float)


def spin_fock(field: MeanField, orbitals: Array) -> Array:
    """F[spin, p, q], over orbitals that are ordered doubly occupied, open, then empty."""
    densities = [orbitals[:, :count] @ orbitals[:, :count].T for count in field.mol.nelec]
    coulomb, exchange = field.get_jk(field.mol, np.array(densities))
    fock = field.get_hcore() + coulomb.sum(axis=0) - exchange
    return np.asarray(orbitals.T @ fock @ orbitals)


class Neighbourhood:
    """Other occupations of `orbitals`, which are ordered doubly occupied, open, then empty.

    Energies are in Eh, and count from that of the `present` occupation.
    """

    def __init__(self, field: MeanField, orbitals: Array) -> None:
        self.orbitals = orbitals
        self.present = aufbau(field, orbitals.shape[1])
        self._field = field
        self._coulomb: dict[int, Array] = {}  # by orbital w: (pq|ww)
        self._exchange: dict[int, Array] = {}  # (pw|wq)
        self._open: list[int] = np.flatnonzero(self.present == 1).tolist()
        self._fock = spin_fock(field, orbitals)
        self._levels = np.einsum("spp->sp", self._fock)
        self.orbital_energies = self._levels.mean(axis=0)

    def neighbours(self) -> list[Integers]:
        """Those in which at most one electron of each spin has moved, among the likely orbitals."""
        window = self._window()
        self._prepare(window)
        alpha, beta = by_spin(self.present).astype(np.int64)
        found = []
        for new_alpha, new_beta in product(_one_moved(alpha, window), _one_moved(beta, window)):
            occupation = new_alpha + new_beta
            is_high_spin = np.all(new_beta <= new_alpha)
            if is_high_spin and np.any(occupation != self.present):
                found.append(occupation)
        return [occupation for occupation in found if not self._splits_a_level(occupation)]

    def energy(self, occupation: Integers) -> float:
        """With the orbitals as they are. For the change d[s,p] in the electrons of each spin s,

        E = sum d[s,p] F[s,p,p] + 1/2 sum d[s,p] d[t,q] ((pp|qq) - delta[s,t] (pq|qp))
        """
        moved, change = self._change(occupation)
        coulomb = np.array([self._coulomb[w].diagonal()[moved] for w in moved])
        exchange = np.array([self._exchange[w].diagonal()[moved] for w in moved])
        total = change.sum(axis=0)
        repulsion = total @ coulomb @ total - np.vdot(change @ exchange, change)
        return float(np.vdot(change, self._levels[:, moved]) + repulsion / 2)

    def estimate(self, occupation: Integers) -> float:
        """About the least energy that an SCF for this occupation could reach."""
        return self.energy(occupation) - self._relaxation(occupation)

    def _relaxation(self, occupation: Integers) -> float:
        """About the most by which an SCF would lower `energy`.

        Each rotation of two orbitals is taken alone, and gains gradient^2 / (2 curvature).
        """
        fock = self._fock.copy()
        moved, change = self._change(occupation)
        for orbital, (alpha, beta) in zip(moved, change.T, strict=True):
            fock += (alpha + beta) * self._coulomb[orbital]
            fock[0] -= alpha * self._exchange[orbital]
            fock[1] -= beta * self._exchange[orbital]
        gradient = np.zeros_like(fock[0])
        curvature = np.zeros_like(fock[0])
        for electrons, matrix in zip(by_spin(occupation), fock, strict=True):
            flow = np.subtract.outer(electrons, electrons)
            gradient += 2 * flow * matrix
            curvature -= 2 * flow * np.subtract.outer(matrix.diagonal(), matrix.diagonal())
        gains = gradient**2 / (2 * np.maximum(curvature, _LEAST_CURVATURE))
        gain = float(np.tril(gains).sum())
        return _SMALL_GAIN_FACTOR * gain / (1 + gain / _LARGE_GAIN)

    def _window(self) -> Integers:
        """The open shells, and the core and virtual orbitals that change places with one most
        cheaply. A metal's 3d can be among those though it lies below the orbitals of its ligands.
        """
        alpha_levels, beta_levels = self._levels
        to_open = -beta_levels  # for a core orbital, the cost of taking its beta electron
        to_fill = alpha_levels  # for a virtual one, that of giving it an alpha electron
        if self._open:
            self._prepare(self._open)
            pairs = [self._coulomb[u].diagonal() - self._exchange[u].diagonal() for u in self._open]
            attraction = np.array(pairs)  # [open shell, orbital], of an electron and its hole
            to_open = to_open + (beta_levels[self._open, None] - attraction).min(axis=0)
            to_fill = to_fill - (alpha_levels[self._open, None] + attraction).max(axis=0)
        window = [np.array(self._open, dtype=np.int64)]
        for electrons, costs in ((2, to_open), (0, to_fill)):
            orbitals = np.flatnonzero(self.present == electrons)
            window.append(orbitals[np.argsort(costs[orbitals], kind="stable")[:_WINDOW]])
        return np.concatenate(window)

    def _splits_a_level(self, occupation: Integers) -> bool:
        """Whether a pair of electrons leaves or enters one orbital of a degenerate level.

        Such a determinant is a mixture of states, however low it lies. In C2, pi_x^2 sigma^2 lies
        below pi^4, which is the ground state.
        """
        for orbital in np.flatnonzero(np.abs(occupation - self.present) == 2):
            spacings = np.abs(self.orbital_energies - self.orbital_energies[orbital])
            if np.any((spacings < _DEGENERATE) & (occupation == self.present[orbital])):
                return True
        return False

    def _change(self, occupation: Integers) -> tuple[Integers, Array]:
        """The orbitals whose occupation differs, and by how much, as [spin, orbital of those]."""
        moved = np.flatnonzero(occupation != self.present)
        self._prepare(moved)
        return moved, (by_spin(occupation) - by_spin(self.present))[:, moved]

    def _prepare(self, wanted: Iterable[int]) -> None:
        """Make the Coulomb and exchange matrices of these orbitals, in one pass."""
        missing = [orbital for orbital in wanted if orbital not in self._coulomb]
        if not missing:
            return
        columns = self.orbitals.T[missing, :, None]
        densities = columns @ columns.transpose(0, 2, 1)
        coulomb, exchange = self._field.get_jk(self._field.mol, densities)
        for place, orbital in enumerate(missing):
            self._coulomb[orbital] = self.orbitals.T @ coulomb[place] @ self.orbitals
            self._exchange[orbital] = self.orbitals.T @ exchange[place] @ self.orbitals


def _one_moved(electrons: Integers, window: Integers) -> Iterator[Integers]:
    """The electrons of one spin as they are, and with each move of one within the window."""
    yield electrons
    filled = window[electrons[window] == 1]
    empty = window[electrons[window] == 0]
    for source, target in product(filled, empty):
        moved = electrons.copy()
        moved[source] = 0
        moved[target] = 1
        yield moved
