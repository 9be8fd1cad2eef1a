"""A run as one JSON object. Scripts rely on its fields, which docs/formats.md lists."""

import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from noecc_cli.base.errors import Exit
from noecc_cli.base.version import __version__
from noecc_cli.integrals.source import JUMP_WARNING
from noecc_cli.job.ladder import UNIT
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.scan import Point
from noecc_cli.report import energies
from noecc_cli.report.ladders import FittedLadder
from noecc_cli.report.saved import FORMAT_VERSION, Document
from noecc_cli.results.outcomes import MethodResult
from noecc_cli.solver.iterate import Iteration
from noecc_cli.workflow.record import RunRecord, StateSummary

_LIBRARIES = ("numpy", "scipy", "pyscf", "h5py")


def to_document(run: RunRecord | None, status: Exit, error: str, seconds: float) -> Document:
    """All that a run has finished, however it ended.

    `run` is None if the input could not be loaded, and `error` is empty if all went well.

    >>> list(to_document(None, Exit.REFUSED, "no such file", seconds=0.1))
    ['format_version', 'exit_status', 'error', 'results', 'versions', 'timings']
    """
    document: Document = {
        "format_version": FORMAT_VERSION,
        "exit_status": int(status),
        "error": error or None,
        "results": [],
    }
    if run:
        points = {state.name: state.point for state in run.job.states}
        added = {(state.name, name) for state in run.job.states for name in state.added_names}
        results = [_result(result, points[result.state], run) for result in run.results]
        document |= {
            "results": [each for each in results if (each["state"], each["method"]) not in added],
            "added_results": [each for each in results if (each["state"], each["method"]) in added],
            "references": [_reference(summary) for summary in run.summaries],
            "table": _table(run),
            "ladders": [_ladder(each, run) for each in energies.fitted_ladders(run)],
            "checks": [_check(check) for check in energies.checks(run)],
            "input": run.job.resolved(),
            "fingerprint": run.fingerprint,
        }
    document["versions"] = _versions()
    document["timings"] = {"total": seconds}
    return document


def with_failures(document: Document, failures: list[str]) -> Document:
    """With the status and the error of a run that could not write some of its files.

    >>> with_failures({"exit_status": 0, "error": None}, ["--plot: no room"])
    {'exit_status': 2, 'error': '--plot: no room'}
    """
    if not failures:
        return document
    status = document["exit_status"]
    if status == Exit.DONE:
        status = int(Exit.REFUSED)
    error = "; ".join(filter(None, [document["error"], *failures]))
    return document | {"exit_status": status, "error": error}


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"noecc": __version__, "python": platform.python_version()} | libraries


def _point(point: Point | None) -> dict[str, Any] | None:
    if not point:
        return None
    return {"curve": point.state, "basis": point.basis or None, "variables": dict(point.variables)}


def _result(result: MethodResult, point: Point | None, run: RunRecord) -> dict[str, Any]:
    outcome = result.outcome
    return {
        "state": result.state,
        "method": result.method,
        "redundancy": outcome.redundancy,
        "converged": result.converged,
        "iterations": outcome.iterations,
        "reference": run.final_csfs(result) or None,
        "reference_energy": result.reference_energy,
        "correlation_energy": outcome.correlation_energy,
        "triples_energy": outcome.triples_energy,
        "frozen_natural_orbitals": asdict(outcome.dropped) if outcome.dropped else None,
        "total_energy": result.total_energy,
        "properties": outcome.properties,
        "geometry": run.final_geometry(result),
        "warnings": result.reference_warnings + outcome.warnings,
        "diagnostics": outcome.diagnostics,
        "history": [_iteration(iteration) for iteration in outcome.history],
        "seconds": result.seconds,
        "point": _point(point),
    }


def _iteration(iteration: Iteration) -> dict[str, Any]:
    """With null for a value that is not finite, which JSON cannot hold."""
    fields = iteration._asdict()
    return {name: value if math.isfinite(value) else None for name, value in fields.items()}


def _reference(summary: StateSummary) -> dict[str, Any]:
    source = summary.state.source
    molecule = None
    if isinstance(source, Molecule):
        molecule = _molecule(source, multiplicity=summary.reference.twice_spin + 1)
    return {
        "state": summary.state.name,
        "molecule": molecule,
        "jump": any(warning.startswith(JUMP_WARNING) for warning in summary.warnings),
        "energy": summary.reference_energy,
        "coupling": dict(summary.reference.csfs),
        "point_group": summary.point_group,
        "orbital_counts": summary.counts._asdict(),
        "notes": summary.notes,
        "open_shells": [_orbital(summary, index) for index in summary.open_shells],
        "frozen_orbitals": [_orbital(summary, index) for index in range(summary.counts.frozen)],
    }


def _orbital(summary: StateSummary, index: int) -> dict[str, Any]:
    orbital = summary.orbitals[index]
    return {
        "number": index + 1,
        "symmetry": orbital.symmetry or None,
        "energy": orbital.energy,
        "character": orbital.character or None,
    }


def _molecule(molecule: Molecule, multiplicity: int) -> dict[str, Any]:
    """In the form of a resolved state."""
    return {
        "geometry": molecule.coordinates,
        "charge": molecule.charge,
        "multiplicity": multiplicity,
        "basis": {symbol: str(name) for symbol, name in molecule.basis},
    }


def _table(run: RunRecord) -> dict[str, Any]:
    table = run.job.table
    return {
        "energy": table.energy,
        "unit": table.unit,
        "decimals": table.decimals,
        "expected": table.expected.source,
        "columns": energies.columns(run),
        "quoted": {column: quoted.source for column, quoted in table.quoted.items()},
        "rows": [row._asdict() | {"point": _point(row.point)} for row in energies.rows(run)],
    }


def _ladder(fitted: FittedLadder, run: RunRecord) -> dict[str, Any]:
    ladder = fitted.ladder
    names = [centre.name for centre in ladder.centres]
    states = zip(ladder.states, ladder.twice_spins, fitted.energies, strict=True)
    return {
        "point": _point(ladder.point),
        "orbitals": ladder.orbitals,
        "is_repeat": ladder.is_repeat,
        "centres": [{"name": each.name, "spin": len(each.shells) / 2} for each in ladder.centres],
        "convention": ladder.convention,
        "unit": UNIT,
        "order": run.job.order.reason if run.job.order else None,
        "states": [
            {"name": name, "spin": twice_spin / 2, "energies": by_column}
            for name, twice_spin, by_column in states
        ],
        "couplings": [
            {
                "name": coupling.name,
                "centres": [names[centre] for centre in pair] if names else [],
                "values": coupling.values,
                "error_bars": coupling.error_bars,
            }
            for pair, coupling in fitted.couplings.items()
        ],
        "residual": fitted.residual.values if fitted.residual else None,
    }


def _check(check: energies.Check) -> dict[str, Any]:
    return {
        "row": check.row.name,
        "column": check.column,
        "unit": check.row.unit,
        "value": check.value,
        "expected": check.expectation.value,
        "printed": check.expectation.printed,
        "deviation": check.deviation,
        "tolerance": check.tolerance,
        "passed": check.passed,
        "note": check.expectation.note,
    }
