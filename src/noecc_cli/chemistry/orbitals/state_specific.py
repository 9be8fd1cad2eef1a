"""Orbitals optimised for the reference itself: one fixed combination of CSFs, or a CASSCF state."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from noecc_cli.base.arrays import Array, diagonalise_by_group
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser, symmetric_optimiser
from noecc_cli.chemistry.orbitals.symmetry import same_symmetry
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density

_SAME_ORBITAL = 0.5  # the least squared overlap of an open shell with what it started as
_SAME_LEVEL = 1e-9  # Eh, between roots that count as degenerate
_LEADING = 0.5  # the least weight of a leading CSF, against the largest in its root
_NO_OVERLAP = 1e-5  # of a root with the target


def csf_orbitals(field: MeanField, reference: Reference, start: Array) -> Array:
    """The orbitals near `start` at which the fixed reference's energy is stationary.

    Raises OrbitalsNotConverged if none are found, or if an open shell has turned into another.
    """
    energy = OrbitalEnergy(field, reference)
    active = energy.active
    orbitals = _stationary(symmetric_optimiser(energy, start), start, "csf")
    overlap = start[:, active].T @ field.get_ovlp() @ orbitals[:, active]
    # Shells whose mixing leaves the reference as it is count as one.
    distinct = energy.independent_pairs(start.shape[1])[active, active]
    alike = 1 - distinct - distinct.T
    kept_weights = (overlap**2 * alike).sum(axis=0)
    if np.any(kept_weights < _SAME_ORBITAL):
        raise OrbitalsNotConverged(
            "optimising the orbitals for this CSF led to another state; choose the start with "
            "'open_shells' or 'localise', or use orbitals: rohf"
        )
    return orbitals


def casscf(
    field: MeanField, target: Reference, start: Array, aufbau: bool, means_bonds: bool = False
) -> tuple[Array, Reference]:
    """The orbitals and the CSFs of the CASSCF state that overlaps `target` most.

    `aufbau` says that no excited start was asked for. If the target `means_bonds`, a lower root
    that it leads comes before one that it overlaps more. Raises OrbitalsNotConverged.
    """
    root = _NearestRoot(target, means_bonds)
    energy = OrbitalEnergy(field, target, relax=root)
    optimiser = symmetric_optimiser(energy, start)
    energy(start)  # sets root.is_lowest
    # Going downhill is safe for the lowest state of a kind; an excited one would collapse.
    if aufbau and root.is_lowest:
        start = optimiser.downhill(start)
    orbitals = _stationary(optimiser, start, "casscf")
    return orbitals, energy(orbitals).reference


def start_for_pairs(field: MeanField, target: Reference, start: Array) -> Array:
    """Active orbitals in which a coupling with doubly occupied ones, such as `20`, means bonds.

    The open shells of the high-spin SCF move onto the two atoms of a stretched polar bond. On them
    `20` is an ionic excited state. So they give way to the natural orbitals of the lowest root, if
    the target then means that root.
    """
    root = _NearestRoot(target)
    energy = OrbitalEnergy(field, target, relax=root)
    energy(start)
    if root.is_lowest:
        return start
    shells = start[:, energy.active]
    groups = np.argmax(same_symmetry(field.mol, shells), axis=1)
    _, rotation = diagonalise_by_group(density(root.lowest, 1), groups)
    # Each takes the place of the orbital that it is most like, so that `02` stays excited.
    _, places = linear_sum_assignment(rotation**2, maximize=True)
    rotation = rotation[:, places]
    natural = start.copy()
    natural[:, energy.active] = shells @ rotation * np.where(rotation.diagonal() < 0, -1, 1)
    energy(natural)
    return natural if root.is_lowest else start


class _NearestRoot:
    """From the active integrals to the eigenstate of the active space most like the target."""

    def __init__(self, target: Reference, means_bonds: bool = False) -> None:
        self._means_bonds = means_bonds
        self._space = complete_space(target)
        self._target = target
        self._vector = self._space.vector(target)
        # As of the latest call, and among the roots that mix with the target.
        self.is_lowest = True
        self.lowest = target

    def __call__(self, one_body: Array, two_body: Array) -> Reference:
        energies, states = np.linalg.eigh(self._space.hamiltonian(one_body, two_body))
        overlaps = self._vector @ states
        # Degenerate roots come out mixed at random, so take the target's part in the whole level.
        degenerate = np.abs(np.subtract.outer(energies, energies)) < _SAME_LEVEL
        level_weights = degenerate @ overlaps**2
        nearest = degenerate[np.argmax(level_weights)]
        if self._means_bonds:
            # Once several bonds are stretched, an ionic root has more of 222000 than the covalent.
            leads = level_weights >= _LEADING * np.max(states**2, axis=0)
            leads &= energies < energies[nearest].min()
            nearest = degenerate[np.argmax(leads)] if leads.any() else nearest
        lowest = degenerate[np.argmax(np.abs(overlaps) >= _NO_OVERLAP)]
        self.is_lowest = bool(np.any(nearest & lowest))
        self.lowest = self._normalised(states[:, lowest] @ overlaps[lowest])
        return self._normalised(states[:, nearest] @ overlaps[nearest])

    def _normalised(self, state: Array) -> Reference:
        return self._space.reference(state / np.linalg.norm(state), self._target.twice_ms)


def _stationary(optimiser: Optimiser, start: Array, kind: str) -> Array:
    orbitals = optimiser.stationary(start)
    if orbitals is None:
        raise OrbitalsNotConverged(
            f"the {kind} orbitals did not converge; choose the start with 'open_shells' or "
            "'localise', or use orbitals: rohf"
        )
    return orbitals
