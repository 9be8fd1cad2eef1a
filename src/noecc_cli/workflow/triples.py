"""Add the triples correction to a converged method: in threads, with progress and checkpoints."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from math import isfinite
from time import perf_counter
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.threads import blas_thread_count
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.relaxation import ExternalProblem
from noecc_cli.solver.triples.correction import Correction, tasks
from noecc_cli.solver.triples.cost import TriplesCost, lower_triples
from noecc_cli.solver.triples.orbitals import TriplesOrbitals, is_semicanonical, worthwhile_irreps
from noecc_cli.solver.triples.tally import SMALL_DENOMINATOR, Tally
from noecc_cli.store.checkpoints import TRIPLES, Checkpoints, SavedTriples
from noecc_cli.wick.names import CORE, VIRTUAL
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.kept_solution import Converged
from noecc_cli.workflow.preparation import PreparedSystem
from noecc_cli.workflow.resuming import SAME_SOLUTION, rotation_between
from noecc_cli.workflow.triples_tasks import tallies
from noecc_cli.workflow.weak_states import CUTOFF, UNKNOWNS

_SAVE_EVERY = 2.0  # seconds
_SAME_AMPLITUDES = 1e-7  # Eh, in their correlation energy
_LARGE_CONTRIBUTION = 1e-4  # Eh, from all the states with a small or negative denominator


def add_triples(
    prepared: PreparedSystem, solution: Converged, context: RunContext, key: Mapping[str, Any]
) -> Outcome:
    """The outcome with the correction, and with the warnings that are the correction's own.

    `key` is that of its checkpoint. Raises InputError if the memory does not suffice.
    """
    outcome = solution.outcome
    assert outcome.correlation_energy is not None
    prepared = prepared.with_relaxed(outcome.relaxed)
    system = prepared.system
    irreps = worthwhile_irreps(system.irreps, system.orbitals[VIRTUAL])
    checkpoint = _Checkpoint(context.checkpoints, key, prepared, irreps, outcome.correlation_energy)
    schedule = TriplesCost(system.spaces, irreps).schedule(
        blas_thread_count(), system.workspace.available
    )
    cutoff = ExternalProblem.usual_cutoff if outcome.relaxed else Problem.usual_cutoff

    with system.workspace.claim_everywhere(schedule.fixed_bytes, "the triples correction"):
        with context.observer.activity("Preparing the triples"):
            amplitudes = solution.amplitudes.read()
            orbitals = checkpoint.orbitals
            correction = Correction(system, amplitudes, orbitals, schedule.longest_tile, cutoff)
            del amplitudes
        tally = _sum_tasks(correction, prepared, schedule.threads, checkpoint, context)
    context.checkpoints.discard(TRIPLES, key)
    return _corrected(outcome, tally)


class _Checkpoint:
    """The sum over the leading tasks, from an earlier run if there is one, and kept fresh.

    A task's share depends on how degenerate core orbitals are mixed. So a resumed sum goes on in
    the core orbitals that it began with, and starts afresh if those will no longer do.
    """

    def __init__(
        self,
        files: Checkpoints,
        key: Mapping[str, Any],
        prepared: PreparedSystem,
        irreps: Integers,
        correlation_energy: float,
    ) -> None:
        self._files = files
        self._key = key
        self._due = perf_counter() + _SAVE_EVERY
        own_core = prepared.correlated[:, prepared.system.orbitals[CORE]]
        saved = files.load(TRIPLES, key)
        if saved and abs(saved.correlation_energy - correlation_energy) < _SAME_AMPLITUDES:
            rotation = _rotation_to(saved.core, own_core)
            if rotation is not None and is_semicanonical(prepared.system, irreps, rotation):
                self.orbitals = TriplesOrbitals(prepared.system, irreps, rotation)
                self.latest = saved
                return
        self.orbitals = TriplesOrbitals(prepared.system, irreps)
        self.latest = SavedTriples(0, Tally(), own_core @ self.orbitals.core, correlation_energy)

    def enter(self, part: Tally) -> None:
        """Add the next task's, and save if that is due."""
        # In one assignment, so that a signal cannot part the count from the sum.
        latest = self.latest
        self.latest = latest._replace(tasks=latest.tasks + 1, tally=latest.tally + part)
        if perf_counter() >= self._due:
            self.save()

    def save(self) -> None:
        self._files.save(TRIPLES, self._key, self.latest)
        self._due = perf_counter() + _SAVE_EVERY


def _rotation_to(wanted: Array, own: Array) -> Array | None:
    """[own orbital, wanted orbital], made exactly orthogonal; None if they span another space."""
    if wanted.shape != own.shape:
        return None
    left, values, right = np.linalg.svd(rotation_between(own, wanted))
    return left @ right if np.allclose(values, 1, rtol=0, atol=SAME_SOLUTION) else None


def _sum_tasks(
    correction: Correction,
    prepared: PreparedSystem,
    threads: int,
    checkpoint: _Checkpoint,
    context: RunContext,
) -> Tally:
    """The parts are added in order, so the result does not depend on the threads or the ranks."""
    spaces = prepared.system.spaces
    every_task = tasks(spaces.core)
    costs = [max(1, lower_triples(len(each), spaces.active)) for each in every_task]
    work = np.cumsum([0, *costs])
    shares = (work / work[-1]).tolist()  # by the number of tasks that are done
    start = checkpoint.latest.tasks
    if start:
        context.observer.resumed(f"the triples, of which {shares[start]:.0%} were done")

    progress = context.observer.progress("Summing the triples", shares[start])
    workspace = prepared.system.workspace
    parts = tallies(correction, every_task[start:], costs[start:], threads, workspace)
    with progress as advance, closing(parts):
        try:
            for part in parts:
                checkpoint.enter(part)
                advance(shares[checkpoint.latest.tasks])
        except KeyboardInterrupt:
            checkpoint.save()
            raise
    return checkpoint.latest.tally


def _corrected(outcome: Outcome, tally: Tally) -> Outcome:
    assert outcome.correlation_energy is not None
    if not isfinite(tally.energy):
        advice = "has no value, since a denominator of the triples is zero; remove triples"
        return Outcome(None, 0, warnings=(advice,), redundancy=outcome.redundancy)
    return replace(
        outcome,
        correlation_energy=outcome.correlation_energy + tally.energy,
        triples_energy=tally.energy,
        iterations=0,
        history=(),
        diagnostics={
            "triples_by_class": dict(sorted(tally.by_class.items())),
            "from_small_denominators": tally.doubtful,
            **{
                name: outcome.diagnostics[name]
                for name in (CUTOFF, UNKNOWNS)
                if name in outcome.diagnostics
            },
        },
        warnings=_denominator_warning(tally),
    )


def _denominator_warning(tally: Tally) -> tuple[str, ...]:
    worst = tally.worst
    if worst is None or tally.doubtful < _LARGE_CONTRIBUTION:
        return ()
    return (
        f"triples with a small or negative denominator (below {SMALL_DENOMINATOR} Eh) contribute "
        f"{1e3 * tally.doubtful:.2f} mEh, regardless of sign; the largest, in class {worst.kind}, "
        f"gives {1e3 * worst.energy:.2f} mEh at {worst.denominator:.3f} Eh. Another state is close "
        "or lower, so trust the correction no further than that; active orbitals that hold that "
        "state can cure it",
    )
