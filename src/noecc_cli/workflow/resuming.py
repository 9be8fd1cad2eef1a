"""The checkpoint of amplitudes that are being solved for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.diis import Diis, Entry
from noecc_cli.solver.frame import rotate
from noecc_cli.solver.iterate import SolverState
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints, SavedAmplitudes
from noecc_cli.store.diis_files import DiisFiles
from noecc_cli.wick.names import ACTIVE
from noecc_cli.workflow.resuming_diis import DiisCheckpoint

_WORK_PER_SAVE = 8  # iterating takes at least this many times as long as saving
_PAUSE = 2.0  # seconds before the first save, and at least between two
_LEAST_PAUSED = 20_000  # unknowns; fewer are saved in a few milliseconds, and need no pause
# A DIIS history spares a few iterations, but adds two saves to each. So unless the run is stopped,
# it is saved only when the iterations have taken this long, and within this share of their time.
_WORTH_A_HISTORY = 30.0  # seconds
_HISTORY_SHARE = 0.05
# Its errors are off by about as much as the spaces have mixed, and stale ones stall the iteration.
_STALE = 0.1  # the most mixing, as a share of the last residual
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
        self._diis = DiisCheckpoint(DiisFiles(checkpoints, key), space, coefficients)
        self._loaded_names: tuple[str, ...] = ()  # of the DIIS entries that go with what was loaded
        self._latest: tuple[SolverState, Sequence[Entry]] | None = None  # unless all of it is saved
        self._pause = _PAUSE if space.size >= _LEAST_PAUSED else 0.0
        self._due = perf_counter() + self._pause

    def load(self) -> SolverState | None:
        """Where an earlier run had got to, if that was in the same orbital spaces."""
        saved = self._checkpoints.load(AMPLITUDES, self._key)
        if saved is None:
            return None
        amplitudes = in_other_orbitals(saved, self._coefficients)
        if amplitudes is None:
            return None
        self._loaded_names = saved.diis
        return SolverState(False, saved.history, self._space.unknowns(amplitudes))

    def restore(self, diis: Diis, start: SolverState) -> None:
        """Fill an empty `diis` with any history that was saved with `start`, which `load` gave."""
        if not self._loaded_names:
            return
        tolerance = min(_SAME_SPACE, _STALE * start.history[-1].residual)
        turn = partial(in_other_orbitals, coefficients=self._coefficients, tolerance=tolerance)
        self._diis.restore(self._loaded_names, diis, turn)

    def offer(self, state: SolverState, entries: Sequence[Entry] = ()) -> None:
        """Take the latest state with its `Diis.lasting`, and save them if that is due."""
        self._latest = (state, entries)
        if not self._checkpoints.folder or perf_counter() < self._due:
            return
        seconds = sum(iteration.seconds for iteration in state.history)
        # The entries come first, so that a kill leaves amplitudes with all those that they name.
        if seconds >= _WORTH_A_HISTORY and not self._checkpoints.failed:
            self._diis.write(entries, allowed=_HISTORY_SHARE * seconds)
        if self._checkpoints.failed:  # the amplitudes may need the room
            self._diis.keep_only(())
        stored = self._diis.stored(entries)
        started = perf_counter()  # the history has its own allowance, and must not delay these
        self._save_amplitudes(state, stored)
        self._diis.keep_only(stored)
        if len(stored) == len(entries):
            self._latest = None
        cost = perf_counter() - started
        self._due = perf_counter() + max(self._pause, _WORK_PER_SAVE * cost)

    def save(self) -> None:
        """Save the latest state now, with its DIIS history, unless that has been done."""
        if self._latest is None or not self._checkpoints.folder:
            return
        state, entries = self._latest
        # Here the amplitudes come first, since the time after a signal may not suffice for all.
        self._save_amplitudes(state, entries)
        self._diis.keep_only(entries)
        self._diis.write(entries)
        self._latest = None

    def release_diis(self) -> None:
        """Let go of the history of a solve that has ended, so that its memory is free."""
        if self._latest:
            state, _ = self._latest
            self._latest = (state, ())

    def _save_amplitudes(self, state: SolverState, entries: Sequence[Entry]) -> None:
        saved = SavedAmplitudes(
            self._space.amplitudes(state.unknowns),
            self._coefficients,
            state.history,
            self._space.system.reference.csfs,
            self._diis.names(entries),
        )
        self._checkpoints.save(AMPLITUDES, self._key, saved)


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
