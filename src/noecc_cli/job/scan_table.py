"""The table of a job with scans: a derived row that names scanned states stands once for each point."""

from collections.abc import Sequence
from dataclasses import replace

from noecc_cli.job.document import Document
from noecc_cli.job.job import State
from noecc_cli.job.spin_ladder import ladder_rows
from noecc_cli.job.table import DerivedRow, Table


def table_for(states: Sequence[State], table: Table, document: Document) -> Table:
    fixed = {state.name: state for state in states if not state.point}
    by_point: dict[str, dict[str, State]] = {}
    for state in states:
        if state.point:
            by_point.setdefault(state.point.label, {})[state.point.state] = state

    def views(names: Sequence[str]) -> list[dict[str, State]]:
        """The states that these names mean, at each point that has them all."""
        seen = [fixed | here for here in by_point.values() if set(names) & set(here)]
        return [view for view in seen if set(names) <= set(view)]

    rows: list[DerivedRow] = []
    for row in table.rows or ():
        rows += [_at_point(row, view) for view in views(list(row.weights))] or [row]
    if table.spin_ladder:
        scanned = views(table.spin_ladder)
        ladders = [
            [
                _at_point(row, view)
                for row in ladder_rows(
                    table, [replace(s, name=n) for n, s in view.items()], document
                )
            ]
            for view in scanned
        ]
        rows += [row for each in zip(*ladders, strict=True) for row in each] or ladder_rows(
            table, states, document
        )
    return table.model_copy(update={"rows": tuple(rows)}) if rows else table


def _at_point(row: DerivedRow, view: dict[str, State]) -> DerivedRow:
    point = next(point for name in row.weights if (point := view[name].point))
    weights = {view[name].name: weight for name, weight in row.weights.items()}
    return row.model_copy(update={"name": point.name(row.label), "gap": (), "sum": weights})
