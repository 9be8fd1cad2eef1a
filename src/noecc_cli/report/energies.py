"""The numbers of a run's table, and how they meet the input's expected values.

A column is a method, the reference energy, or values that the input quotes. A row is a state, or
is derived from states as a weighted sum, such as a gap.
"""

from dataclasses import replace
from typing import NamedTuple

from noecc_cli.base.units import PER_HARTREE
from noecc_cli.job.compared import default_pairs
from noecc_cli.job.ladder import UNIT
from noecc_cli.job.scan import Point
from noecc_cli.job.state import State
from noecc_cli.job.table import REFERENCE_COLUMN, DerivedRow, Expectation
from noecc_cli.report.ladders import ByColumn, FittedLadder, fit_ladders
from noecc_cli.workflow.record import RunRecord
from noecc_cli.workflow.virtual_spaces import are_unlike, spaces_of

_UNLIKE_SPACES = "These states cannot share their frozen natural orbitals."


class Row(NamedTuple):
    """A state's energies, or a sum of several states', in `unit`. The JSON has these fields."""

    name: str
    unit: str
    values: ByColumn
    derived: bool
    note: str
    point: Point | None  # of a scan; its state is the name of the curve
    error_bars: dict[str, float]  # by column; of a ladder's J


class Check(NamedTuple):
    """One cell of the table, held against its expected value. All is in the row's unit."""

    row: Row
    column: str
    expectation: Expectation
    tolerance: float

    @property
    def value(self) -> float | None:
        """None if it was not computed or did not converge."""
        return self.row.values.get(self.column)

    @property
    def deviation(self) -> float | None:
        """The computed value less the expected one."""
        return None if self.value is None else self.value - self.expectation.value

    @property
    def passed(self) -> bool:
        """Whether there is a value, and it is within the tolerance."""
        return self.deviation is not None and abs(self.deviation) <= self.tolerance


def columns(run: RunRecord) -> list[str]:
    """The names of the columns: those that the input lists, then computed, then quoted ones."""
    table = run.job.table
    names = [*table.columns, *table.computed_columns(run.job.method_names), *table.quoted]
    return list(dict.fromkeys(names))


def rows(run: RunRecord) -> list[Row]:
    """A row for each state, finished or not, and then the derived rows."""
    table = run.job.table
    energies = _energies_by_state(run)
    points = {state.name: state.point for state in run.job.states}
    every_column = columns(run)
    spaces = spaces_of(run)

    def row(name: str, weights: dict[str, float], unit: str, derived: bool, note: str) -> Row:
        terms = [(weight, energies[state]) for state, weight in weights.items()]
        values = _weighted_sums(terms, every_column, unit)
        point = _point_on_curve(name, [points[state] for state in weights])
        if are_unlike(weights, spaces):
            note = f"{note} {_UNLIKE_SPACES}".strip()
        return Row(name, unit, values, derived, note, point, {})

    found = [row(state, {state: 1.0}, table.unit, derived=False, note="") for state in energies]
    derived_rows = _default_gaps(run) if table.rows is None else table.rows
    for asked in derived_rows:
        unit = asked.unit or table.unit
        found.append(row(asked.label, asked.weights, unit, derived=True, note=asked.note))
    return found + _fitted_rows(run)


def checks(run: RunRecord) -> list[Check]:
    """One for each expected value of the input, in the input's order."""
    expected = run.job.table.expected
    usual_tolerance = expected.tolerance or 0.0
    by_name: dict[str, Row] = {}
    for row in rows(run):
        by_name.setdefault(row.name, row)  # a default gap comes again, in eV

    found = []
    for name, expectations in expected.values.items():
        for column, expectation in expectations.items():
            tolerance = usual_tolerance if expectation.tolerance is None else expectation.tolerance
            found.append(Check(by_name[name], column, expectation, tolerance))
    return found


def fitted_ladders(run: RunRecord) -> list[FittedLadder]:
    """Each of the job's ladders, with what its finished states give."""
    return fit_ladders(run, _energies_by_state(run))


def _fitted_rows(run: RunRecord) -> list[Row]:
    """The couplings and the residuals of the key `ladder`, each along the whole of a scan."""
    curves: dict[str, list[Row]] = {}
    for fitted in fitted_ladders(run):
        ladder = fitted.ladder
        for quantity in fitted.quantities if ladder.centres else ():
            name = ladder.row_name(quantity.name)
            point = _point_on_curve(name, [ladder.point])
            row = Row(name, UNIT, quantity.values, True, quantity.note, point, quantity.error_bars)
            curves.setdefault(point.state if point else name, []).append(row)
    return [row for curve in curves.values() for row in curve]


def _energies_by_state(run: RunRecord) -> dict[str, ByColumn]:
    """In Eh: total or correlation energies, as the table asks."""
    table = run.job.table
    energies: dict[str, ByColumn] = {state.name: {} for state in run.job.states}
    for result in run.results:
        values = energies[result.state]
        if table.energy == "total":
            values[REFERENCE_COLUMN] = result.given_reference_energy
            values[result.method] = result.total_energy
        else:
            values[result.method] = result.outcome.correlation_energy
    for column, quoted in table.quoted.items():
        for state, value in quoted.values.items():
            energies[state][column] = value / PER_HARTREE[table.unit]
    return energies


def _weighted_sums(terms: list[tuple[float, ByColumn]], names: list[str], unit: str) -> ByColumn:
    """For each named column that all the terms have, the sum of weight times energy, in `unit`.

    >>> upper = {"CSF": -1.0, "CCSD": None, "FCI": -1.25}
    >>> lower = {"CSF": -1.5, "CCSD": -1.75}
    >>> _weighted_sums([(1, upper), (-1, lower)], ["CSF", "CCSD", "FCI"], "mEh")
    {'CSF': 500.0, 'CCSD': None}
    """
    sums: ByColumn = {}
    for column in names:
        if not all(column in energies for _, energies in terms):
            continue
        pairs = [(weight, energies[column]) for weight, energies in terms]
        converged = [weight * energy for weight, energy in pairs if energy is not None]
        sums[column] = PER_HARTREE[unit] * sum(converged) if len(converged) == len(terms) else None
    return sums


def _point_on_curve(row_name: str, points: list[Point | None]) -> Point | None:
    """Where a row lies in a scan, given the points of its states; None if it is on no curve.

    A row is on a curve if its name ends with the label of the point. The rest names the curve.

    >>> _point_on_curve("gap (r = 1.5)", [Point("singlet", "", (("r", 1.5),))])
    Point(state='gap', basis='', variables=(('r', 1.5),))
    """
    point = next(filter(None, points), None)
    if point is None:
        return None
    curve = row_name.removesuffix(point.name(""))
    return None if curve == row_name else replace(point, state=curve)


def _default_gaps(run: RunRecord) -> list[DerivedRow]:
    """Each state less the earliest that it can be compared with, in the table's unit and in eV."""
    gaps = [
        {"name": _gap_name(state, origin), "gap": [state.name, origin.name]}
        for state, origin in default_pairs(run.job)
    ]
    units = dict.fromkeys((run.job.table.unit, "eV"))
    return [DerivedRow.model_validate(gap | {"unit": unit}) for unit in units for gap in gaps]


def _gap_name(state: State, origin: State) -> str:
    """In a scan, a name that puts the gap on a curve. Elsewhere it is empty, for the default."""
    if state.point and origin.point:
        return state.point.name(f"{state.point.state} - {origin.point.state}")
    return ""
