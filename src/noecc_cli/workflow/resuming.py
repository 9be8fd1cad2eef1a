"""The checkpoint of amplitudes that are being solved for."""

from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.frame import rotate
from noecc_cli.solver.iterate import SolverState
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints, SavedAmplitudes
from noecc_cli.wick.names import ACTIVE

_WORK_PER_SAVE = 8  # iterating takes at least this many times as long as saving
_SAME_SPACE = 1e-3  # the most that core, active and virtual orbitals may have mixed
# A solution is taken over without iterating, so its orbitals, and f in Eh, must agree this well.
SAME_SOLUTION = 1e-6


class AmplitudeCheckpoint:
    """Saves the solver's state often enough to lose little, and seldom enough to cost little."""

    def __init__(
        self,
        checkpoints: Checkpoints,
        key: Mapping[str, Any],
        space: AmplitudeSpace,
        coefficients: Array,
    ) -> None:
        """`coefficients` are those of the correlated orbitals: [basis function, orbital]."""
        self._checkpoints = checkpoints
        self._key = key
        self._space = space
        self._coefficients = coefficients
        self._unsaved: SolverState | None = None
        self._due = 0.0

    def load(self) -> SolverState | None:
        """Where an earlier run had got to, if that was in the same orbital spaces."""
        saved = self._checkpoints.load(AMPLITUDES, self._key)
        if saved is None:
            return None
        amplitudes = in_other_orbitals(saved, self._coefficients)
        if amplitudes is None:
            return None
        return SolverState(False, saved.history, self._space.unknowns(amplitudes))

    def offer(self, state: SolverState) -> None:
        """Take the latest state, and save it if that is due."""
        self._unsaved = state
        if perf_counter() >= self._due:
            self.save()

    def save(self) -> None:
        """Save the latest state now, unless that has been done."""
        if self._unsaved is None or not self._checkpoints.folder:
            return
        started = perf_counter()
        amplitudes = self._space.amplitudes(self._unsaved.unknowns)
        csfs = self._space.system.reference.csfs
        saved = SavedAmplitudes(amplitudes, self._coefficients, self._unsaved.history, csfs)
        self._checkpoints.save(AMPLITUDES, self._key, saved)
        self._unsaved = None
        self._due = perf_counter() + _WORK_PER_SAVE * (perf_counter() - started)


def saved_reference(
    checkpoints: Checkpoints, key: Mapping[str, Any], system: System, coefficients: Array
) -> Reference | None:
    """The one that the amplitudes under `key` belong to, if they are in the system's own spaces."""
    saved = checkpoints.load(AMPLITUDES, key)
    if saved is None or in_other_orbitals(saved, coefficients) is None:
        return None
    active = system.orbitals[ACTIVE]
    rotation = rotation_between(saved.coefficients[:, active], coefficients[:, active])
    reference = replace(system.reference, csfs=saved.csfs)
    space = complete_space(reference)
    vector = space.rotated(space.vector(reference), rotation)
    return space.reference(vector / np.linalg.norm(vector), reference.twice_ms)


def in_other_orbitals(
    saved: SavedAmplitudes, coefficients: Array, tolerance: float = _SAME_SPACE
) -> Excitations | None:
    """A repeated SCF may give other signs, or mix degenerate orbitals; turn the amplitudes to suit.

    None if the core, the active or the virtual space itself has changed by more than `tolerance`.
    """
    if saved.coefficients.shape != coefficients.shape:
        return None
    rotation = rotation_between(saved.coefficients, coefficients)
    particles, occupied = saved.amplitudes.singles.shape
    core = len(rotation) - particles
    for mixing in (rotation[:core, core:], rotation[:occupied, occupied:]):
        if np.abs(mixing).max(initial=0) > tolerance:
            return None
    return rotate(saved.amplitudes, rotation[core:, core:], rotation[:occupied, :occupied])


def as_solution_for(
    saved: SavedAmplitudes, saved_fock: Array, coefficients: Array, fock: Array
) -> Excitations | None:
    """Converged amplitudes in these orbitals; None if they solve another Hamiltonian.

    The Hamiltonians are told apart by f of equation (8) of docs/theory.md.
    """
    amplitudes = in_other_orbitals(saved, coefficients, SAME_SOLUTION)
    if amplitudes is None:
        return None
    rotation = rotation_between(saved.coefficients, coefficients)
    is_same = np.allclose(rotation.T @ saved_fock @ rotation, fock, rtol=0, atol=SAME_SOLUTION)
    return amplitudes if is_same else None


def rotation_between(old: Array, new: Array) -> Array:
    """[old orbital, new orbital], for two sets over the same basis functions."""
    return np.asarray(np.linalg.lstsq(old, new)[0], float)
