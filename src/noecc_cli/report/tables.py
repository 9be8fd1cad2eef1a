"""Lay out a run's results as grids."""

import math
from collections.abc import Sequence

from noecc_cli.report import energies
from noecc_cli.report.energies import Check, Row
from noecc_cli.report.grid import Cell, Grid, cells
from noecc_cli.results import Run, StateSummary

_NOT_COMPUTED = "-"
_DECIMALS = {"Eh": 8, "mEh": 5, "eV": 4, "kcal/mol": 3, "kJ/mol": 3, "cm-1": 2}


def result_grids(run: Run) -> list[Grid]:
    """The energies, and their comparison with the expected values if there are any."""
    notes, checks = _Footnotes(), energies.checks(run)
    header = _header(run, notes)
    marks = {(check.row.name, check.column): notes.mark(_remark(check)) for check in checks}
    table, columns, rows = run.job.table, energies.columns(run), energies.rows(run)

    def lay_out(row: Row) -> tuple[Cell, ...]:
        label = row.name if row.unit == table.unit else f"{row.name} ({row.unit})"
        return Cell(label, notes.mark(row.note)), *(_value(run, row, c, marks.get((row.name, c), "")) for c in columns)

    sections = [tuple(lay_out(row) for row in rows if row.derived == derived) for derived in (False, True)]
    title = f"{run.job.title}: {table.energy} energies in {table.unit}"
    grid = Grid(title, header, tuple(filter(None, sections)), notes.all())
    return [grid, _check_grid(run, checks, marks)] if checks else [grid]


def _header(run: Run, notes: "_Footnotes") -> tuple[Cell, ...]:
    quoted = run.job.table.quoted
    return Cell("State"), *(
        Cell(f"{column} (quoted)", notes.mark(f"Not computed here; quoted from {quoted[column].source}."))
        if column in quoted
        else Cell(column)
        for column in energies.columns(run)
    )


def _check_grid(run: Run, checks: Sequence[Check], marks: dict[tuple[str, str], str]) -> Grid:
    rows = []
    for check in checks:
        # One digit more than the tolerance needs, so that the deviation can be read off.
        decimals = min(14, max(0, 1 - math.floor(math.log10(check.tolerance or 1e-13))))
        rows.append(
            (
                *cells(check.row.name, check.column),
                Cell(_NOT_COMPUTED if check.value is None else _fixed(check.value, decimals)),
                Cell(f"{check.expectation.value:.15g}", marks.get((check.row.name, check.column), "")),
                Cell(_NOT_COMPUTED if check.deviation is None else f"{check.deviation:+.1e}"),
                Cell(f"{check.tolerance:g}"),
                Cell("ok") if check.passed else Cell("FAILED", alarming=True),
            )
        )
    source = run.job.table.expected.source
    header = cells("Row", "Column", "Computed", "Expected", "Deviation", "Tolerance", "Check")
    return Grid(f"Comparison with {source or 'the expected values'}", header, (tuple(rows),), text_columns=2)


def _remark(check: Check) -> str:
    printed, note = check.expectation.printed, check.expectation.note.strip()
    if printed is None:
        return note
    difference = "" if check.value is None else f"; ours differs by {check.value - printed:+.2g} {check.row.unit}"
    return f"{check.row.name}, {check.column}: the printed value is {printed:.15g}{difference}. {note}".strip()


def _value(run: Run, row: Row, column: str, mark: str) -> Cell:
    if column not in row.values:
        return Cell(_NOT_COMPUTED, mark)
    if (value := row.values[column]) is None:
        return Cell("not converged", mark, alarming=True)
    table = run.job.table
    if table.decimals is not None and row.unit == table.unit:
        return Cell(_fixed(value, table.decimals), mark)
    return Cell(_fixed(value, _DECIMALS[row.unit]), mark)


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}"


def orbital_grid(title: str, summary: StateSummary, indices: range) -> Grid:
    csfs, shells = summary.reference.csfs, summary.open_shells
    rows = []
    for index in indices:
        if index in shells:
            role = csfs[0][0][index - shells.start] if len(csfs) == 1 else "active"
        else:
            role = "frozen" if index < summary.counts.frozen else "core" if index < shells.start else "virtual"
        symmetry, energy, character, _ = summary.orbitals[index]
        rows.append(cells(index + 1, role, symmetry, character, "" if energy is None else f"{energy:.4f}"))
    header = cells("Orbital", "Role", "Symmetry", "Character", "Energy (Eh)")
    return Grid(title, header, (tuple(rows),), text_columns=4)


class _Footnotes:
    def __init__(self) -> None:
        self._marks: dict[str, str] = {}

    def mark(self, text: str) -> str:
        return self._marks.setdefault(text, str(len(self._marks) + 1)) if text else ""

    def all(self) -> tuple[tuple[str, str], ...]:
        return tuple((mark, text) for text, mark in self._marks.items())
