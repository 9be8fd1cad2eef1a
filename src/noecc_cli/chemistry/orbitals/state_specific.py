"""Orbitals optimised for the reference itself: one fixed combination of CSFs, or a CASSCF state."""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser, symmetric_optimiser
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference

_SAME_ORBITAL = 0.5  # the least squared overlap of an open shell with what it started as
_SAME_LEVEL = 1e-9  # Eh, between roots that count as degenerate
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
    field: MeanField, target: Reference, start: Array, aufbau: bool
) -> tuple[Array, Reference]:
    """The orbitals and the CSFs of the CASSCF state that overlaps `target` most.

    `aufbau` says that no excited start was asked for. Raises OrbitalsNotConverged.
    """
    root = _NearestRoot(target)
    energy = OrbitalEnergy(field, target, relax=root)
    optimiser = symmetric_optimiser(energy, start)
    energy(start)  # sets root.is_lowest
    # Going downhill is safe for the lowest state of a kind; an excited one would collapse.
    if aufbau and root.is_lowest:
        start = optimiser.downhill(start)
    orbitals = _stationary(optimiser, start, "casscf")
    return orbitals, energy(orbitals).reference


class _NearestRoot:
    """From the active integrals to the eigenstate of the active space most like the target."""

    def __init__(self, target: Reference) -> None:
        self._space = complete_space(target)
        self._target = target
        self._vector = self._space.vector(target)
        self.is_lowest = True  # in the latest call, of the roots that mix with the target

    def __call__(self, one_body: Array, two_body: Array) -> Reference:
        energies, states = np.linalg.eigh(self._space.hamiltonian(one_body, two_body))
        overlaps = self._vector @ states
        # Degenerate roots come out mixed at random, so take the target's part in the whole level.
        degenerate = np.abs(np.subtract.outer(energies, energies)) < _SAME_LEVEL
        level_weights = degenerate @ overlaps**2
        in_level = degenerate[np.argmax(level_weights)]
        first_of_level = np.argmax(in_level)
        self.is_lowest = bool(np.all(np.abs(overlaps[:first_of_level]) < _NO_OVERLAP))
        state = states[:, in_level] @ overlaps[in_level]
        return self._space.reference(state / np.linalg.norm(state), self._target.twice_ms)


def _stationary(optimiser: Optimiser, start: Array, kind: str) -> Array:
    orbitals = optimiser.stationary(start)
    if orbitals is None:
        raise OrbitalsNotConverged(
            f"the {kind} orbitals did not converge; choose the start with 'open_shells' or "
            "'localise', or use orbitals: rohf"
        )
    return orbitals
