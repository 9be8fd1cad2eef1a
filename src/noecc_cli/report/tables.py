"""Lay out the results of one run as grids.

They come as the JSON document, so that a saved run prints as it did when it ran.
"""

import math
from collections.abc import Iterator
from statistics import mode
from typing import Any

from noecc_cli.base.units import PER_HARTREE
from noecc_cli.job.table import REFERENCE_COLUMN
from noecc_cli.report.grid import NOT_COMPUTED, Cell, Footnotes, Grid, cells, fixed
from noecc_cli.report.properties import property_grids
from noecc_cli.report.saved import Document, every_result, jumping_states
from noecc_cli.results.outcomes import DIFFERENT_ROOTS
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow.weak_states import CUTOFF

DECIMALS = {"Eh": 8, "mEh": 5, "eV": 4, "kcal/mol": 3, "kJ/mol": 3, "cm-1": 2}  # by default

_MOST_DECIMALS = 14
_LINEAR = "l-"  # how the name of such a method starts
_JUMP_NOTE = "The orbitals jump at this point, so the curve may go on as another state."
_ROOTS_NOTE = "The coupled cluster and the comparison have landed on different roots here."

_Marks = dict[tuple[str, str], str]  # of footnotes, by the names of a row and a column


def result_grids(document: Document) -> list[Grid]:
    """The energies, their comparison with the expected values if there are any, and the properties.

    The first grid lists the footnotes of the second too.
    """
    table = _EnergyTable(document)
    grids = [table.grid()]
    if document["checks"]:
        grids.append(_check_grid(document, table.check_marks))
    return grids + property_grids(document)


class _EnergyTable:
    """Its columns are the state, the basis and the variables of a scan, and then the energies."""

    def __init__(self, document: Document) -> None:
        self._table = document["table"]
        self._title = document["input"]["title"]
        self._jumps = jumping_states(document["references"])
        self._rules = _rules_that_matter(document)
        self._usual_rule = mode(self._rules.values()) if self._rules else None
        self._ladders = document.get("ladders", ())
        self._on_different_roots = _on_different_roots(every_result(document))
        self._cutoffs = _cutoffs(document)
        self._relaxed = _relaxed_references(document)
        self._optimised = [each for each in document["results"] if each.get("geometry")]
        self._dropped = _dropped_virtuals(document)

        points = [row["point"] for row in self._table["rows"] if row["point"]]
        self._shows_basis = any(point["basis"] for point in points)
        variables = [name for point in points for name in point["variables"]]
        self._variables = list(dict.fromkeys(variables))

        # Footnotes are numbered as they are marked: the headings, the checks, and then the rows.
        self._notes = Footnotes()
        self._headings = [self._heading(column) for column in self._table["columns"]]
        self.check_marks: _Marks = {}
        for check in document["checks"]:
            self.check_marks[check["row"], check["column"]] = self._notes.mark(_remark(check))

    def grid(self) -> Grid:
        table = self._table
        text_headings = cells("State", "Basis") if self._shows_basis else cells("State")
        sections: dict[object, list[tuple[Cell, ...]]] = {}
        for row in table["rows"]:
            sections.setdefault(_section_key(row), []).append(self._row(row))
        return Grid(
            title=f"{self._title}: {table['energy']} energies in {table['unit']}",
            header=(*text_headings, *cells(*self._variables), *self._headings),
            sections=tuple(tuple(section) for section in sections.values()),
            footnotes=self._notes.listed(),
            text_columns=len(text_headings),
            notes=tuple(self._general_notes()),
        )

    def _general_notes(self) -> Iterator[str]:
        if self._ladders and (order := self._ladders[0]["order"]):
            yield f"The ladder is at {order}."
        if self._optimised:
            names = dict.fromkeys(each["state"] for each in self._optimised)
            has_several = len(self._optimised) > len(names)
            yield f"Each at its own optimised geometry: {', '.join(names)}."
            if has_several:
                yield f"So is each method; the column {REFERENCE_COLUMN} is at the last one's."
        yield from _dropped_notes(self._dropped, self._table)
        if self._usual_rule:
            exception = ", except where marked" if len(set(self._rules.values())) > 1 else ""
            yield f"Redundancy rule: {self._usual_rule}{exception}."

    def _heading(self, column: str) -> Cell:
        quoted = self._table["quoted"]
        if column not in quoted:
            return Cell(column)
        mark = self._notes.mark(f"Not computed here; quoted from {quoted[column]}.")
        return Cell(f"{column} (quoted)", mark)

    def _row(self, row: dict[str, Any]) -> tuple[Cell, ...]:
        point = row["point"] or {"curve": row["name"], "basis": None, "variables": {}}
        label = point["curve"]
        if row["unit"] != self._table["unit"]:
            label = f"{label} ({row['unit']})"
        note = _JUMP_NOTE if row["name"] in self._jumps else row["note"]
        values = [self._value(row, column) for column in self._table["columns"]]
        return (Cell(label, self._notes.mark(note)), *self._place(point), *values)

    def _place(self, point: dict[str, Any]) -> tuple[Cell, ...]:
        """The cells that say where in a scan a row lies."""
        texts = []
        if self._shows_basis:
            texts.append(point["basis"] or "")
        variables = point["variables"]
        for name in self._variables:
            texts.append(f"{variables[name]:.12g}" if name in variables else "")
        return cells(*texts)

    def _value(self, row: dict[str, Any], column: str) -> Cell:
        mark = self._marks(row["name"], column)
        if column not in row["values"]:
            return Cell(NOT_COMPUTED, mark)
        value = row["values"][column]
        if value is None:
            return Cell("not converged", mark, alarming=True)
        decimals = self._table["decimals"]
        if decimals is None or row["unit"] != self._table["unit"]:
            decimals = DECIMALS[row["unit"]]
        error_bar = row.get("error_bars", {}).get(column)
        shown_bar = "" if error_bar is None else fixed(error_bar, decimals)
        return Cell(fixed(value, decimals), mark, error_bar=shown_bar)

    def _marks(self, row: str, column: str) -> str:
        """Those of all the footnotes to one value."""
        marks = [self.check_marks.get((row, column), "")]
        if (row, column) in self._on_different_roots:
            marks.append(self._notes.mark(_ROOTS_NOTE))
        if relaxed := self._relaxed.get((row, column)):
            marks.append(self._notes.mark(f"The reference relaxed to {relaxed}"))
        if cutoff := self._cutoffs.get((row, column)):
            marks.append(self._notes.mark(f"With excitation_cutoff: {cutoff:g}."))
        rule = self._rules.get((row, column), self._usual_rule)
        if rule != self._usual_rule:
            marks.append(self._notes.mark(f"Under the redundancy rule {rule}."))
        return ", ".join(filter(None, marks))


def _rules_that_matter(document: Document) -> dict[tuple[str, str], str]:
    """The redundancy rule of each result, by its state and method, if another could change it.

    That takes active orbitals, and more than linear order. Earlier releases did not save the rule.
    """
    references = document["references"]
    with_active = {each["state"] for each in references if each["orbital_counts"]["active"]}
    return {
        (result["state"], result["method"]): result["redundancy"]
        for result in every_result(document)
        if result.get("redundancy")
        and result["state"] in with_active
        and not result["method"].startswith(_LINEAR)
    }


def _cutoffs(document: Document) -> dict[tuple[str, str], float]:
    """Of the excited states, by state and method; 0 if the equations were solved whole."""
    return {
        (result["state"], result["method"]): (result.get("diagnostics") or {}).get(CUTOFF, 0.0)
        for result in every_result(document)
    }


def _relaxed_references(document: Document) -> dict[tuple[str, str], str]:
    """By state and method. Those of a scan or an optimisation are left to the JSON."""
    given = {each["state"]: each["coupling"] for each in document["references"]}
    return {
        (result["state"], result["method"]): Reference(tuple(csfs.items()), twice_ms=0).label
        for result in every_result(document)
        if (csfs := result.get("reference"))
        and csfs != given[result["state"]]
        and not result["point"]
        and not result.get("geometry")
    }


def _dropped_virtuals(document: Document) -> dict[str, list[dict[str, Any]]]:
    """The field `frozen_natural_orbitals` of the results that have it, by state or by curve."""
    found: dict[str, list[dict[str, Any]]] = {}
    for result in every_result(document):
        if dropped := result.get("frozen_natural_orbitals"):
            name = result["point"]["curve"] if result["point"] else result["state"]
            found.setdefault(name, []).append(dropped)
    return found


def _dropped_notes(dropped: dict[str, list[dict[str, Any]]], table: dict[str, Any]) -> list[str]:
    """A line for each set of states with the same virtual space. A scan has ranges."""
    unit = table["unit"]
    states_by_text: dict[str, list[str]] = {}
    for name, spaces in dropped.items():
        kept = _span([each["kept"] for each in spaces], 0)
        virtual = _span([each["kept"] + each["dropped"] for each in spaces], 0)
        corrections = [PER_HARTREE[unit] * each["correction"] for each in spaces]
        text = (
            f"{kept} of {virtual} virtual orbitals kept; the energies include "
            f"{_span(corrections, DECIMALS[unit])} {unit} for the rest"
        )
        states_by_text.setdefault(text, []).append(name)
    return [
        f"Frozen natural orbitals of {', '.join(names)}: {text}."
        for text, names in states_by_text.items()
    ]


def _span(values: list[float], decimals: int) -> str:
    """From the least to the greatest.

    >>> _span([12, 11, 12], 0), _span([0.501, 0.499], 1)
    ('11 to 12', '0.5')
    """
    return " to ".join(dict.fromkeys(fixed(each, decimals) for each in (min(values), max(values))))


def _on_different_roots(results: list[dict[str, Any]]) -> set[tuple[str, str]]:
    """The state and the method of each result that has that warning."""
    return {
        (result["state"], result["method"])
        for result in results
        if any(warning.startswith(DIFFERENT_ROOTS) for warning in result["warnings"])
    }


def _section_key(row: dict[str, Any]) -> object:
    """Derived rows stand apart from states, and so does each curve of a scan, in each unit."""
    point = row["point"]
    curve = None
    if point and point["variables"]:
        curve = (point["curve"], row["unit"])
    return row["derived"], curve


def _remark(check: dict[str, Any]) -> str:
    """The footnote of an expected value, which may be empty."""
    printed = check["printed"]
    note = str(check["note"]).strip()
    if printed is None:
        return note
    remark = f"{check['row']}, {check['column']}: the printed value is {printed:.15g}"
    if check["value"] is not None:
        remark += f"; ours differs by {check['value'] - printed:+.2g} {check['unit']}"
    return f"{remark}. {note}".strip()


def _check_grid(document: Document, marks: _Marks) -> Grid:
    rows = tuple(_check_row(check, marks) for check in document["checks"])
    source = document["table"]["expected"] or "the expected values"
    header = cells("Row", "Column", "Computed", "Expected", "Deviation", "Tolerance", "Check")
    return Grid(f"Comparison with {source}", header, (rows,), text_columns=2)


def _check_row(check: dict[str, Any], marks: _Marks) -> tuple[Cell, ...]:
    deviation = check["deviation"]
    return (
        *cells(check["row"], check["column"]),
        Cell(fixed(check["value"], _decimals_for(check["tolerance"]))),
        Cell(f"{check['expected']:.15g}", marks[check["row"], check["column"]]),
        Cell(NOT_COMPUTED if deviation is None else f"{deviation:+.1e}"),
        Cell(f"{check['tolerance']:g}"),
        Cell("ok") if check["passed"] else Cell("FAILED", alarming=True),
    )


def _decimals_for(tolerance: float) -> int:
    """One digit more than the tolerance needs, so that the deviation can be read off.

    >>> [_decimals_for(tolerance) for tolerance in (2e-6, 500, 0)]
    [7, 0, 14]
    """
    if not tolerance:
        return _MOST_DECIMALS
    needed = -math.floor(math.log10(tolerance))
    return min(_MOST_DECIMALS, max(0, needed + 1))
