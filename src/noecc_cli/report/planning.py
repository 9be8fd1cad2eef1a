"""What `noecc plan` prints."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from noecc_cli.base.units import format_bytes, format_duration
from noecc_cli.job.job import Job, State
from noecc_cli.machine.allocation import Allocation
from noecc_cli.report.grid import Cell, Grid, cells
from noecc_cli.report.saved import FORMAT_VERSION, Document
from noecc_cli.workflow.planning.forecast import Forecast


class Entry(NamedTuple):
    state: State  # for a scan, its starting point
    method: str
    budget: int
    forecast: Forecast


def plan_document(
    job: Job, entries: Sequence[Entry], allocation: Allocation, rate: float
) -> Document:
    points = Counter((state.point.state, state.point.basis) for state in job.states if state.point)
    calculations = [
        {
            "state": state.name,
            "method": method,
            "points": points[state.point.state, state.point.basis] if state.point else 1,
            "orbital_counts": cost.counts._asdict(),
            "irreps": cost.irreps,
            "amplitudes": cost.amplitudes,
            "operations": cost.operations,
            "budget": budget,
            **{
                key: round(getattr(cost, key))
                for key in ("least_memory", "memory", "scratch", "cache", "checkpoint")
            },
            "seconds": cost.seconds(rate),
        }
        for state, method, budget, cost in entries
    ]
    return {
        "format_version": FORMAT_VERSION,
        "title": job.title,
        "threads": allocation.threads,
        "scratch_folder": str(allocation.scratch),
        "operations_per_second": rate,
        "calculations": calculations,
        "not_counted": list(
            dict.fromkeys(name for state in job.states for name in state.comparisons)
        ),
    }


_LINES: dict[str, Callable[[dict[str, Any]], object]] = {
    "Orbitals: frozen, core, active, virtual": lambda c: ", ".join(
        map(str, c["orbital_counts"].values())
    ),
    "Irreps used": lambda c: c["irreps"],
    "Amplitudes": lambda c: f"{c['amplitudes']:.2g}",
    "Operations in an iteration": lambda c: f"{c['operations']:.2g}",
    "Memory allowed": lambda c: format_bytes(c["budget"]),
    "Memory at the peak": lambda c: format_bytes(c["memory"]),
    "Least memory that will do": lambda c: format_bytes(c["least_memory"]),
    "Disk: scratch": lambda c: format_bytes(c["scratch"]),
    "Disk: cache": lambda c: format_bytes(c["cache"] * c["points"]),
    "Disk: checkpoint": lambda c: format_bytes(c["checkpoint"]),
    "Time, roughly": lambda c: (
        format_duration(c["seconds"]) + (f" x {c['points']} points" * (c["points"] > 1))
    ),
}


def plan_grid(document: Document) -> Grid:
    sections = tuple(
        tuple(
            cells(*(("", "") if number else (each["state"], each["method"])), label, value(each))
            for number, (label, value) in enumerate(_LINES.items())
        )
        for each in document["calculations"]
    )
    rate, threads = document["operations_per_second"] / 1e9, document["threads"]
    note = (
        f"Times are for {threads} thread{'s' * (threads > 1)}, multiplying at {rate:.0f} GFLOP/s."
    )
    if document["not_counted"]:
        note += f" {', '.join(document['not_counted'])} by PySCF: not counted, and not held to the budget."
    header = (*cells("State", "Method", "Quantity"), Cell("Forecast", "1"))
    return Grid(f"{document['title']}: plan", header, sections, (("1", note),), text_columns=3)
