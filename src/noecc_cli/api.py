"""The Python interface: `run` for an input, and `solve` for a PySCF mean field."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError, NotConverged
from noecc_cli.chemistry.mean_field_source import MeanFieldSource
from noecc_cli.job.load import job_from_keys, load_job, method_from_keys
from noecc_cli.job.settings import RELAXED_PROPERTIES, Settings
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import silent_context
from noecc_cli.workflow.kept_solution import Converged
from noecc_cli.workflow.methods import solve_method
from noecc_cli.workflow.natural_virtuals import with_correction
from noecc_cli.workflow.planning.limits import check_limits
from noecc_cli.workflow.preparation import prepare_system
from noecc_cli.workflow.properties.computing import Properties
from noecc_cli.workflow.properties.files import PropertyFiles
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.properties.surface import Surface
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
    # Those that the key `properties` asks for, under their names in the JSON.
    properties: Mapping[str, Any] = field(default_factory=dict, hash=False)
    geometry: list[list[Any]] | None = field(default=None, hash=False)  # likewise, with `optimise`
    e_dropped: float | None = None  # the part of `e_corr` that corrects frozen natural orbitals

    @property
    def gradient(self) -> Array | None:
        """[atom, axis] in Eh/bohr, if it is among the `properties`."""
        return _gradient_in(self.properties)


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
    properties: Mapping[str, Any] = field(default_factory=dict)  # as for a `Result`
    e_dropped: float | None = None  # likewise
    # The correlated orbitals, which the amplitudes are over: [basis function, orbital].
    mo_coeff: Array | None = field(default=None, repr=False)

    @property
    def gradient(self) -> Array | None:
        """[atom, axis] in Eh/bohr, if it is among the `properties`."""
        return _gradient_in(self.properties)


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    cache_dir: str | os.PathLike[str] | None = None,
) -> list[Result]:
    """Run an input file, or a mapping with the same keys. Raises InputError if it is refused."""
    parsed = job_from_keys(job) if isinstance(job, Mapping) else load_job(Path(job))
    record = RunRecord(parsed.as_asked())
    run_job(record, silent_context(cache_dir))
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
            properties=each.outcome.properties or {},
            geometry=record.final_geometry(each),
            e_dropped=each.outcome.dropped_energy,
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
    context = silent_context(cache_dir)
    budget = context.allocation.budget(settings.memory)
    calculation = Calculation(source, reference, (method,), settings, budget)

    check_limits(calculation)
    _check_properties(source, settings, has_own_orbitals=mo_coeff is None)
    prepared = prepare_system(calculation, context)
    solved = solve_method(prepared, method, context, key={})

    name = method.name
    outcome = solved.outcome
    warnings = prepared.orbitals.warnings + outcome.warnings
    properties: dict[str, Any] = {}
    if settings.properties and outcome.correlation_energy is not None:
        point = Point(prepared, Converged.of(solved), outcome)
        made = Properties(point, Surface(point, method, context, key={}), key={})
        properties = made.fields(settings.properties, PropertyFiles(None, "", "", context.observer))
        if None in properties.values():
            raise NotConverged(f"{name} has {'; '.join(made.warnings)}")
        warnings += tuple(made.warnings)
    if settings.triples and outcome.correlation_energy is not None:
        name = method.name_with_triples
        outcome = add_triples(prepared, Converged.of(solved), context, key={})
        warnings += outcome.warnings

    outcome = with_correction(outcome, prepared.orbitals)
    e_ref = prepared.system.reference_energy + outcome.reference_change
    e_corr = outcome.correlation_energy
    if e_corr is None:
        raise NotConverged(f"{name} {outcome.warnings[0]}")
    t1, t2 = solved.amplitudes()
    return Solution(
        method=name,
        e_ref=e_ref,
        e_corr=e_corr,
        e_tot=e_ref + e_corr,
        t1=t1,
        t2=t2,
        warnings=warnings,
        reference=dict((outcome.relaxed or reference).csfs),
        e_triples=outcome.triples_energy,
        properties=properties,
        e_dropped=outcome.dropped_energy,
        mo_coeff=prepared.correlated,
    )


def _check_properties(source: MeanFieldSource, settings: Settings, has_own_orbitals: bool) -> None:
    """A mean field cannot be made again at another geometry, so it has no finite differences."""
    asked = settings.properties or ()
    responds = any(name in RELAXED_PROPERTIES for name in asked)
    if "frequencies" in asked or (responds and settings.triples):
        raise InputError(
            "properties: these take finite differences; use noecc_cli.run", "properties"
        )
    if responds and not (has_own_orbitals and source.is_plain_hartree_fock):
        raise InputError(
            "properties: a dipole or a gradient needs the orbitals of a plain RHF or ROHF object, "
            "with or without X2C; use noecc_cli.run for others",
            "properties",
        )


def _gradient_in(properties: Mapping[str, Any]) -> Array | None:
    rows = properties.get("gradient")
    return None if rows is None else np.array(rows)
