"""The numbers of a run's table: states and derived rows by methods, and how they meet expectations."""

from dataclasses import replace
from typing import NamedTuple

from noecc_cli.base.units import PER_HARTREE
from noecc_cli.job.job import State
from noecc_cli.job.scan import Point
from noecc_cli.job.table import REFERENCE_COLUMN, DerivedRow, Expectation
from noecc_cli.workflow.record import RunRecord


class Row(NamedTuple):
    name: str
    unit: str
    values: dict[str, float | None]  # by column; None did not converge, and absent was not computed
    derived: bool
    note: str
    point: Point | None  # of a scan; its state is the name of the curve


class Check(NamedTuple):
    row: Row
    column: str
    expectation: Expectation
    tolerance: float

    @property
    def value(self) -> float | None:
        return self.row.values.get(self.column)

    @property
    def deviation(self) -> float | None:
        return None if self.value is None else self.value - self.expectation.value

    @property
    def passed(self) -> bool:
        return self.deviation is not None and abs(self.deviation) <= self.tolerance


def columns(run: RunRecord) -> list[str]:
    """Those that the input lists come first."""
    table = run.job.table
    return list(
        dict.fromkeys(
            [*table.columns, *table.computed_columns(run.job.method_names), *table.quoted]
        )
    )


def rows(run: RunRecord) -> list[Row]:
    table = run.job.table
    hartree: dict[str, dict[str, float | None]] = {state.name: {} for state in run.job.states}
    for result in run.results:
        values = hartree[result.state]
        if table.energy == "total":
            values[REFERENCE_COLUMN], values[result.method] = (
                result.reference_energy,
                result.total_energy,
            )
        else:
            values[result.method] = result.outcome.correlation_energy
    for column, quoted in table.quoted.items():
        for state, value in quoted.values.items():
            hartree[state][column] = value / PER_HARTREE[table.unit]

    points, every_column = {state.name: state.point for state in run.job.states}, columns(run)

    def combine(
        name: str, weights: dict[str, float], unit: str, derived: bool, note: str = ""
    ) -> Row:
        values: dict[str, float | None] = {}
        for column in every_column:
            if all(column in hartree[state] for state in weights):
                terms = [
                    w * e
                    for state, w in weights.items()
                    if (e := hartree[state][column]) is not None
                ]
                values[column] = (
                    PER_HARTREE[unit] * sum(terms) if len(terms) == len(weights) else None
                )
        point = next(filter(None, map(points.get, weights)), None)
        curve = name.removesuffix(point.name("")) if point else name
        return Row(
            name,
            unit,
            values,
            derived,
            note,
            replace(point, state=curve) if point and curve != name else None,
        )

    derived_rows = _default_gaps(run) if table.rows is None else table.rows
    return [
        *(combine(name, {name: 1.0}, table.unit, False) for name in hartree),
        *(
            combine(row.label, row.weights, row.unit or table.unit, True, row.note)
            for row in derived_rows
        ),
    ]


def checks(run: RunRecord) -> list[Check]:
    expected = run.job.table.expected
    by_name = {row.name: row for row in reversed(rows(run))}
    return [
        Check(
            by_name[name],
            column,
            cell,
            expected.tolerance or 0.0 if cell.tolerance is None else cell.tolerance,
        )
        for name, cells in expected.values.items()
        for column, cell in cells.items()
    ]


def _default_gaps(run: RunRecord) -> list[DerivedRow]:
    """Each state less the earliest one that it can be compared with, in the table's unit and in eV."""
    if run.job.table.energy != "total":
        return []
    origins: dict[object, State] = {}
    gaps: list[dict[str, object]] = []
    for state in run.job.states:
        point = state.point
        origin = origins.setdefault((state.energy_scale, point and point.label), state)
        if origin is not state:
            name = (
                point.name(f"{point.state} - {origin.point.state}")
                if point and origin.point
                else ""
            )
            gaps.append({"name": name, "gap": [state.name, origin.name]})
    units = dict.fromkeys((run.job.table.unit, "eV"))
    return [DerivedRow.model_validate(gap | {"unit": unit}) for unit in units for gap in gaps]
