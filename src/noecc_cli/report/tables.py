"""Lay out results as grids. They come as the JSON document, so that a saved one prints as it did when it ran."""

import math
from collections.abc import Mapping
from typing import Any

from noecc_cli.report.grid import Cell, Grid, cells
from noecc_cli.report.saved import Document

_NOT_COMPUTED = "-"
_DECIMALS = {"Eh": 8, "mEh": 5, "eV": 4, "kcal/mol": 3, "kJ/mol": 3, "cm-1": 2}
_JUMP = "The orbitals jump at this point, so the curve may go on as another state."


def result_grids(document: Document) -> list[Grid]:
    """The energies, and their comparison with the expected values if there are any."""
    notes, table, checks = _Footnotes(), document["table"], document["checks"]
    points = [row["point"] for row in table["rows"] if row["point"]]
    bases = ["Basis"] * any(point["basis"] for point in points)
    variables = list(dict.fromkeys(name for point in points for name in point["variables"]))
    header = (
        *cells("State", *bases, *variables),
        *(_heading(table, column, notes) for column in table["columns"]),
    )
    marks = {(check["row"], check["column"]): notes.mark(_remark(check)) for check in checks}
    jumps = {reference["state"] for reference in document["references"] if reference["jump"]}

    def lay_out(row: dict[str, Any]) -> tuple[Cell, ...]:
        point = row["point"] or {"curve": row["name"], "basis": None, "variables": {}}
        label = (
            point["curve"] if row["unit"] == table["unit"] else f"{point['curve']} ({row['unit']})"
        )
        place = [
            f"{point['variables'][name]:.12g}" if name in point["variables"] else ""
            for name in variables
        ]
        return (
            Cell(label, notes.mark(_JUMP if row["name"] in jumps else row["note"])),
            *cells(*[point["basis"] or ""] * len(bases), *place),
            *(
                _value(table, row, column, marks.get((row["name"], column), ""))
                for column in table["columns"]
            ),
        )

    sections: dict[object, list[tuple[Cell, ...]]] = {}
    for row in table["rows"]:
        curve = row["point"] and row["point"]["variables"] and (row["point"]["curve"], row["unit"])
        sections.setdefault((row["derived"], curve or None), []).append(lay_out(row))
    title = f"{document['input']['title']}: {table['energy']} energies in {table['unit']}"
    grid = Grid(
        title,
        header,
        tuple(map(tuple, sections.values())),
        notes.all(),
        text_columns=1 + len(bases),
    )
    return [grid, _check_grid(document, marks)] if checks else [grid]


def summary_grid(documents: Mapping[str, Document | str]) -> Grid:
    """Every result of many runs, by the name of the run. A text in place of a document says why there is none."""
    rows, notes = [], _Footnotes()
    for name, document in documents.items():
        failure = document if isinstance(document, str) else document["error"]
        results = [] if isinstance(document, str) else document["results"]
        for result in results:
            energies = (result[f"{kind}_energy"] for kind in ("reference", "correlation", "total"))
            doubt = notes.mark("; ".join(result["warnings"]))
            status = (
                Cell("ok", doubt)
                if result["converged"]
                else Cell("not converged", doubt, alarming=True)
            )
            numbers = (
                _NOT_COMPUTED if energy is None else _fixed(energy, 8) for energy in energies
            )
            rows.append((*cells(name, result["state"], result["method"]), status, *cells(*numbers)))
        if failure and all(result["converged"] for result in results):
            blank = cells(_NOT_COMPUTED)
            rows.append(
                (
                    Cell(name),
                    *blank * 2,
                    Cell("no result", notes.mark(failure), alarming=True),
                    *blank * 3,
                )
            )
    header = cells("Input", "State", "Method", "Status", "Reference", "Correlation", "Total")
    return Grid("Energies in Eh", header, (tuple(rows),), notes.all(), text_columns=4)


def _heading(table: dict[str, Any], column: str, notes: "_Footnotes") -> Cell:
    if column not in table["quoted"]:
        return Cell(column)
    return Cell(
        f"{column} (quoted)",
        notes.mark(f"Not computed here; quoted from {table['quoted'][column]}."),
    )


def _check_grid(document: Document, marks: dict[tuple[str, str], str]) -> Grid:
    rows = []
    for check in document["checks"]:
        # One digit more than the tolerance needs, so that the deviation can be read off.
        decimals = min(14, max(0, 1 - math.floor(math.log10(check["tolerance"] or 1e-13))))
        rows.append(
            (
                *cells(check["row"], check["column"]),
                Cell(_NOT_COMPUTED if check["value"] is None else _fixed(check["value"], decimals)),
                Cell(f"{check['expected']:.15g}", marks[check["row"], check["column"]]),
                Cell(_NOT_COMPUTED if check["deviation"] is None else f"{check['deviation']:+.1e}"),
                Cell(f"{check['tolerance']:g}"),
                Cell("ok") if check["passed"] else Cell("FAILED", alarming=True),
            )
        )
    source = document["table"]["expected"] or "the expected values"
    header = cells("Row", "Column", "Computed", "Expected", "Deviation", "Tolerance", "Check")
    return Grid(f"Comparison with {source}", header, (tuple(rows),), text_columns=2)


def _remark(check: dict[str, Any]) -> str:
    printed, note = check["printed"], str(check["note"]).strip()
    if printed is None:
        return note
    difference = (
        ""
        if check["value"] is None
        else f"; ours differs by {check['value'] - printed:+.2g} {check['unit']}"
    )
    return f"{check['row']}, {check['column']}: the printed value is {printed:.15g}{difference}. {note}".strip()


def _value(table: dict[str, Any], row: dict[str, Any], column: str, mark: str) -> Cell:
    if column not in row["values"]:
        return Cell(_NOT_COMPUTED, mark)
    if (value := row["values"][column]) is None:
        return Cell("not converged", mark, alarming=True)
    if table["decimals"] is not None and row["unit"] == table["unit"]:
        return Cell(_fixed(value, table["decimals"]), mark)
    return Cell(_fixed(value, _DECIMALS[row["unit"]]), mark)


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}"


class _Footnotes:
    def __init__(self) -> None:
        self._marks: dict[str, str] = {}

    def mark(self, text: str) -> str:
        return self._marks.setdefault(text, str(len(self._marks) + 1)) if text else ""

    def all(self) -> tuple[tuple[str, str], ...]:
        return tuple((mark, text) for text, mark in self._marks.items())
