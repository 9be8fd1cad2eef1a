"""The Python interface: `run` for an input, and `solve` for a PySCF mean field."""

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
from noecc_cli.store.cache import Cache
from noecc_cli.store.location import default_cache
from noecc_cli.workflow.amplitudes import HeldAmplitudes
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.kept_solution import Converged
from noecc_cli.workflow.methods import solve_method
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.planning.limits import check_limits
from noecc_cli.workflow.preparation import prepare_system
from noecc_cli.workflow.record import RunRecord
from noecc_cli.workflow.run import run_job
from noecc_cli.workflow.triples import add_triples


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
    # The final CSFs with their coefficients; empty if the orbitals did not converge.
    reference: Mapping[str, float] = field(default_factory=dict, hash=False)
    e_triples: float | None = None  # the part of `e_corr` that is (T), in a method that has it


@dataclass(frozen=True, eq=False)
class Solution:
    """Converged amplitudes, as in equation (1) of docs/theory.md. Energies are in Eh.

    Upper indices run over (active, virtual), and lower ones over (core, active).
    """

    method: str
    e_ref: float
    e_corr: float
    e_tot: float
    t1: Array = field(repr=False)  # [upper, lower]
    t2: Array = field(repr=False)  # [upper, upper, lower, lower]
    warnings: tuple[str, ...]
    reference: Mapping[str, float] = field(default_factory=dict)  # the CSFs that T acts on
    e_triples: float | None = None  # with `triples=True`; `e_corr` and `e_tot` include it


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    cache_dir: str | os.PathLike[str] | None = None,
) -> list[Result]:
    """Run an input file, or a mapping with the same keys. Raises InputError if it is refused."""
    parsed = job_from_keys(job) if isinstance(job, Mapping) else load_job(Path(job))
    record = RunRecord(parsed.as_asked())
    run_job(record, _context(cache_dir))
    return [
        Result(
            state=each.state,
            method=each.method,
            converged=each.converged,
            e_ref=each.reference_energy,
            e_corr=each.outcome.correlation_energy,
            e_tot=each.total_energy,
            warnings=each.reference_warnings + each.outcome.warnings,
            reference=record.final_csfs(each),
            e_triples=each.outcome.triples_energy,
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

    `mo_coeff` replaces its orbitals, and is ordered core, active, virtual. `keys` are those of an
    input that choose the method, such as `truncation="full"` and `frozen_core=True`. Raises
    InputError or NotConverged.
    """
    mol = getattr(mean_field, "mol", None)
    if coupling is None:
        coupling = "+" * abs(getattr(mol, "spin", 0))
    electrons = getattr(mol, "nelectron", 0)
    settings, reference, method = method_from_keys(keys | {"coupling": coupling}, electrons)
    source = MeanFieldSource(mean_field, mo_coeff, settings.frozen_core, reference.electrons)
    context = _context(cache_dir)
    budget = context.allocation.budget(settings.memory)
    calculation = Calculation(source, reference, (method,), settings, budget)

    check_limits(calculation)
    prepared = prepare_system(calculation, context)
    solved = solve_method(prepared, method, context, key={})

    name = method.name
    outcome = solved.outcome
    warnings = prepared.orbitals.warnings + outcome.warnings
    if settings.triples and outcome.correlation_energy is not None:
        name = method.name_with_triples
        held = HeldAmplitudes(solved.amplitudes(), context.workspace)
        outcome = add_triples(prepared, Converged(outcome, held), context, key={})
        warnings += outcome.warnings

    e_ref = prepared.system.reference_energy + outcome.reference_change
    e_corr = outcome.correlation_energy
    if e_corr is None:
        raise NotConverged(f"{name} {outcome.warnings[0]}")
    t1, t2 = solved.amplitudes()
    csfs = dict((outcome.relaxed or reference).csfs)
    e_tot = e_ref + e_corr
    return Solution(name, e_ref, e_corr, e_tot, t1, t2, warnings, csfs, outcome.triples_energy)


def _context(cache_dir: str | os.PathLike[str] | None) -> RunContext:
    """One that shows nothing and keeps no checkpoints."""
    default_folder, capacity = default_cache()
    cache = Cache(Path(cache_dir or default_folder), capacity)
    return RunContext(cache, Observer(), Allocation.detect())
