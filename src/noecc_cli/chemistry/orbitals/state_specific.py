"""Orbitals optimised for the reference itself: one fixed combination of CSFs, or a CASSCF state."""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.orbitals.character import same_symmetry
from noecc_cli.chemistry.orbitals.objective import MeanField, OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference

_SAME_ORBITAL = 0.5  # the least squared overlap of an open shell with what it started as


def csf_orbitals(field: MeanField, reference: Reference, start: Array) -> Array:
    energy = OrbitalEnergy(field, reference)
    orbitals = _stationary(_optimiser(energy, start), start, "csf")
    overlap = start[:, energy.active].T @ field.get_ovlp() @ orbitals[:, energy.active]
    # Shells whose mixing leaves the reference as it is count as one.
    distinct = energy.independent_pairs(start.shape[1])[energy.active, energy.active]
    if np.any((overlap**2 * (1 - distinct - distinct.T)).sum(axis=0) < _SAME_ORBITAL):
        raise OrbitalsNotConverged(
            "optimising the orbitals for this CSF led to another state; choose the start with 'open_shells' "
            "or 'localise', or use orbitals: rohf"
        )
    return orbitals


def casscf(
    field: MeanField, target: Reference, start: Array, aufbau: bool
) -> tuple[Array, Reference]:
    """The CASSCF state that overlaps `target` most. `aufbau` says that no excited start was asked for."""
    root = _Root(target)
    energy = OrbitalEnergy(field, target, root)
    optimiser = _optimiser(energy, start)
    energy(start)
    # Going downhill is safe for the lowest state of a kind; an excited one would collapse.
    orbitals = _stationary(
        optimiser, optimiser.downhill(start) if aufbau and root.is_lowest else start, "casscf"
    )
    return orbitals, energy(orbitals).reference


class _Root:
    def __init__(self, target: Reference) -> None:
        self._space, self._target = complete_space(target), target
        self._vector = self._space.vector(target)
        self.is_lowest = True  # of those that mix with the target

    def __call__(self, one_body: Array, two_body: Array) -> Reference:
        energies, states = np.linalg.eigh(self._space.hamiltonian(one_body, two_body))
        overlaps = self._vector @ states
        # Degenerate roots come out mixed at random, so take the target's part in the whole level.
        levels = np.abs(np.subtract.outer(energies, energies)) < 1e-9
        level = levels[np.argmax(levels @ overlaps**2)]
        self.is_lowest = bool(np.all(np.abs(overlaps[: np.argmax(level)]) < 1e-5))
        state = states[:, level] @ overlaps[level]
        return self._space.reference(state / np.linalg.norm(state), self._target.twice_ms)


def _optimiser(energy: OrbitalEnergy, start: Array) -> Optimiser:
    return Optimiser(
        energy, energy.independent_pairs(start.shape[1]) * same_symmetry(energy.mol, start)
    )


def _stationary(optimiser: Optimiser, start: Array, kind: str) -> Array:
    orbitals = optimiser.stationary(start)
    if orbitals is None:
        raise OrbitalsNotConverged(
            f"the {kind} orbitals did not converge; choose the start with 'open_shells' or 'localise', or use "
            "orbitals: rohf"
        )
    return orbitals
