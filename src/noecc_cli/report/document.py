"""A run as one JSON object."""

import math
import platform
from importlib.metadata import version
from typing import Any

from noecc_cli.base.errors import Exit
from noecc_cli.base.version import __version__
from noecc_cli.integrals.source import JUMP
from noecc_cli.job.job import Molecule
from noecc_cli.job.scan import Point
from noecc_cli.report import energies
from noecc_cli.report.saved import FORMAT_VERSION, Document
from noecc_cli.results.outcomes import MethodResult
from noecc_cli.workflow.record import RunRecord, StateSummary


def to_document(run: RunRecord | None, status: Exit, error: str, seconds: float) -> Document:
    points = {state.name: _point(state.point) for state in run.job.states} if run else {}
    document: Document = {
        "format_version": FORMAT_VERSION,
        "exit_status": int(status),
        "error": error or None,
        "results": [_result(result) | {"point": points[result.state]} for result in run.results]
        if run
        else [],
    }
    if run:
        document |= {
            "references": [_reference(summary) for summary in run.summaries],
            "table": _table(run),
            "checks": [_check(check) for check in energies.checks(run)],
            "input": run.job.resolved(),
            "fingerprint": run.fingerprint,
        }
    libraries = {name: version(name) for name in ("numpy", "scipy", "pyscf", "h5py")}
    document["versions"] = {"noecc": __version__, "python": platform.python_version()} | libraries
    document["timings"] = {"total": seconds}
    return document


def _point(point: Point | None) -> dict[str, Any] | None:
    if not point:
        return None
    return {"curve": point.state, "basis": point.basis or None, "variables": dict(point.variables)}


def _result(result: MethodResult) -> dict[str, Any]:
    outcome = result.outcome
    return {
        "state": result.state,
        "method": result.method,
        "converged": result.converged,
        "iterations": outcome.iterations,
        "reference_energy": result.reference_energy,
        "correlation_energy": outcome.correlation_energy,
        "total_energy": result.total_energy,
        "warnings": result.reference_warnings + outcome.warnings,
        "diagnostics": outcome.diagnostics,
        "history": [
            {
                key: value if math.isfinite(value) else None
                for key, value in iteration._asdict().items()
            }
            for iteration in outcome.history
        ],
        "seconds": result.seconds,
    }


def _reference(summary: StateSummary) -> dict[str, Any]:
    def orbital(index: int) -> dict[str, Any]:
        symmetry, energy, character, _ = summary.orbitals[index]
        return {
            "number": index + 1,
            "symmetry": symmetry or None,
            "energy": energy,
            "character": character or None,
        }

    source = summary.state.source
    return {
        "state": summary.state.name,
        "molecule": _molecule(source, summary.reference.twice_spin + 1)
        if isinstance(source, Molecule)
        else None,
        "jump": any(warning.startswith(JUMP) for warning in summary.warnings),
        "energy": summary.reference_energy,
        "coupling": dict(summary.reference.csfs),
        "point_group": summary.point_group,
        "orbital_counts": summary.counts._asdict(),
        "open_shells": [orbital(index) for index in summary.open_shells],
        "frozen_orbitals": [orbital(index) for index in range(summary.counts.frozen)],
    }


def _molecule(molecule: Molecule, multiplicity: int) -> dict[str, Any]:
    """In the form of a resolved state."""
    basis = {symbol: str(name) for symbol, name in molecule.basis}
    return {
        "geometry": molecule.coordinates,
        "charge": molecule.charge,
        "multiplicity": multiplicity,
        "basis": basis,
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
