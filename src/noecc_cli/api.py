"""The Python interface."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import NotConverged
from noecc_cli.chemistry.mean_field_source import MeanFieldSource
from noecc_cli.job.load import job_from_keys, load_job, method_from_keys
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.solver import iterate
from noecc_cli.solver.diagnostics import diagnose
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.store.cache import Cache
from noecc_cli.store.location import default_cache
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.planning import limits
from noecc_cli.workflow.providers import Supply
from noecc_cli.workflow.record import RunRecord
from noecc_cli.workflow.run import Workflow


@dataclass(frozen=True)
class Result:
    """One method for one state of an input. Energies are in Eh, and None unless converged."""

    state: str
    method: str
    converged: bool
    e_ref: float | None
    e_corr: float | None
    e_tot: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """Converged amplitudes. Upper indices run over (active, virtual), lower ones over (core, active)."""

    method: str
    e_ref: float
    e_corr: float
    e_tot: float
    t1: Array = field(repr=False)  # [upper, lower]
    t2: Array = field(repr=False)  # [upper, upper, lower, lower]
    warnings: tuple[str, ...]


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    cache_dir: str | os.PathLike[str] | None = None,
) -> list[Result]:
    """Run an input file, or a mapping with the same keys. Raises InputError if it is refused."""
    record = RunRecord(job_from_keys(job) if isinstance(job, Mapping) else load_job(Path(job)))
    Workflow(_cache(cache_dir), Observer(), Allocation.detect()).execute(record)
    return [
        Result(
            state=each.state,
            method=each.method,
            converged=each.converged,
            e_ref=each.reference_energy,
            e_corr=each.outcome.correlation_energy,
            e_tot=each.total_energy,
            warnings=each.reference_warnings + each.outcome.warnings,
        )
        for each in record.results
    ]


def solve(
    mean_field: Any,
    coupling: str | Sequence[float] | Mapping[str, float] | None = None,
    *,
    mo_coeff: Array | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Solution:
    """Correlate a PySCF RHF or ROHF object; by default, its own high-spin state.

    `mo_coeff` replaces its orbitals, and is ordered core, active, virtual. `keys` are those of an input that
    choose the method, such as `truncation="full"` and `frozen_core=True`. Raises InputError or NotConverged.
    """
    mol = getattr(mean_field, "mol", None)
    keys["coupling"] = "+" * abs(getattr(mol, "spin", 0)) if coupling is None else coupling
    settings, reference, method = method_from_keys(keys, getattr(mol, "nelectron", 0))
    source = MeanFieldSource(mean_field, mo_coeff, settings.frozen_core, reference.electrons)
    ansatz, allocation = method.ansatz(reference.electrons), Allocation.detect()
    limits.check_reference(reference, OrbitalCounts.of(source, reference), len(reference.csfs) > 1)
    limits.check_ansatz(ansatz)

    workspace = Workspace(allocation.budget(settings.memory), allocation.scratch)
    supply = Supply(_cache(cache_dir), Observer())
    integrals = supply.integrals(source, workspace)
    system = System(
        integrals.hamiltonian, reference, source.parities(integrals.orbitals), workspace
    )
    problem = Problem(system, method, supply.equations(ansatz).plan)
    solution = iterate.solve(problem, settings.convergence)
    if not solution.converged:
        raise NotConverged(f"{method.name} {iterate.advice(solution, settings.convergence)}")
    t1, t2 = problem.space.amplitudes(solution.unknowns)
    e_ref, warnings = system.reference_energy, tuple(diagnose(problem, solution, source.frozen)[1])
    return Solution(method.name, e_ref, solution.energy, e_ref + solution.energy, t1, t2, warnings)


def _cache(folder: str | os.PathLike[str] | None) -> Cache:
    default, capacity = default_cache()
    return Cache(Path(folder or default), capacity)
