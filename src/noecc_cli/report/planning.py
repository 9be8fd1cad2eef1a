"""What `noecc plan` prints."""

from collections.abc import Sequence
from typing import Any

from noecc_cli.base.units import format_bytes, format_duration
from noecc_cli.job.job import Job
from noecc_cli.job.state import State
from noecc_cli.machine.allocation import Allocation
from noecc_cli.report.grid import Cell, Grid, cells
from noecc_cli.report.saved import FORMAT_VERSION, Document
from noecc_cli.workflow.planning.comparisons import PlannedComparison
from noecc_cli.workflow.planning.whole_job import PlannedMethod

_STEPS = {
    "transformation": "the transformation",
    "preparation": "preparing the solver",
    "iteration": "an iteration",
    "triples": "the triples",
}


def plan_document(
    job: Job,
    planned: Sequence[PlannedMethod],
    comparisons: Sequence[PlannedComparison],
    allocation: Allocation,
    rate: float,
) -> Document:
    """The JSON object, in bytes and seconds. `rate` is as `multiplying_rate` gives it."""
    return {
        "format_version": FORMAT_VERSION,
        "title": job.title,
        "threads": allocation.threads,
        "nodes": planned[0].forecast.ranks,
        "scratch_folder": str(allocation.scratch),
        "operations_per_second": rate,
        "calculations": [_calculation(job, each, rate) for each in planned],
        "comparisons": [_comparison(job, each, rate) for each in comparisons],
        "not_counted": [],  # every method is counted; scripts may still read the field
        "ladder_order": job.order.reason if job.order else None,
    }


def plan_grid(document: Document) -> Grid:
    """That object as a table, with a section for each calculation and each comparison."""
    sections = [_section(each, _quantities(each)) for each in document["calculations"]]
    sections += [_section(each, _comparison_quantities(each)) for each in document["comparisons"]]

    threads = "1 thread" if document["threads"] == 1 else f"{document['threads']} threads"
    gigaflops = document["operations_per_second"] / 1e9
    note = f"Times are for {threads}, multiplying at {gigaflops:.0f} GFLOP/s."
    if document["nodes"] > 1:
        note += (
            f" That is on each of {document['nodes']} nodes, with one rank each. Memory and "
            "scratch are for one rank, as are the messages, which count both ways."
        )
        note += " The comparisons run on one rank." if document["comparisons"] else ""
    header = (*cells("State", "Method", "Quantity"), Cell("Forecast", "1"))
    title = f"{document['title']}: plan"
    order = document["ladder_order"]
    notes = [f"The ladder is at {order}."] if order else []
    if any(calculation["may_drop_virtuals"] for calculation in document["calculations"]):
        notes.append(
            "This is for all the virtual orbitals: how many frozen_natural_orbitals drops is not "
            "known before the SCF."
        )
    return Grid(title, header, tuple(sections), (("1", note),), text_columns=3, notes=tuple(notes))


def _section(entry: dict[str, Any], quantities: dict[str, object]) -> tuple[tuple[Cell, ...], ...]:
    names = entry["state"], entry["method"]
    rows = []
    for label, value in quantities.items():
        rows.append(cells(*names, label, value))
        names = "", ""
    return tuple(rows)


def _calculation(job: Job, planned: PlannedMethod, rate: float) -> dict[str, Any]:
    state, calculation, forecast = planned
    triples = None
    if forecast.triples:
        seconds = forecast.triples_seconds(rate)
        triples = {"operations": forecast.triples.operations, "seconds": seconds}
    properties = None
    if any(map(any, forecast.further)):
        energies, multipliers = map(sum, zip(*forecast.further, strict=True))
        seconds = forecast.further_seconds(rate)
        properties = {"energies": energies, "multipliers": multipliers, "seconds": seconds}
    return {
        "state": state.name,
        "method": forecast.method,
        "points": _points_on_its_curve(job, state),
        "orbital_counts": forecast.counts._asdict(),
        "may_drop_virtuals": bool(calculation.settings.frozen_natural_orbitals),
        "irreps": forecast.workload.irreps,
        "amplitudes": forecast.unknowns,
        "operations": forecast.workload.operations,
        "budget": forecast.budget,
        "least_memory": round(forecast.least_memory),
        "memory": round(forecast.memory),
        "scratch": round(forecast.scratch),
        "cache": round(forecast.cache),
        "checkpoint": round(forecast.checkpoint),
        "seconds": forecast.seconds(rate),
        "triples": triples,
        "properties": properties,
        "integrals_per_rank": round(forecast.integrals_per_rank),
        "communication": {
            step: round(sent) for step, sent in forecast.communication._asdict().items()
        },
    }


def _comparison(job: Job, planned: PlannedComparison, rate: float) -> dict[str, Any]:
    state, _, forecast = planned
    return {
        "state": state.name,
        "method": forecast.method,
        "points": _points_on_its_curve(job, state),
        "budget": forecast.budget,
        "least_memory": round(forecast.least_memory),
        "memory": round(forecast.memory),
        "scratch": round(forecast.scratch),
        "seconds": forecast.seconds(rate),
    }


def _points_on_its_curve(job: Job, state: State) -> int:
    if not state.point:
        return 1
    curves = [(other.point.state, other.point.basis) for other in job.states if other.point]
    return curves.count((state.point.state, state.point.basis))


def _space(entry: dict[str, Any]) -> dict[str, object]:
    return {
        "Memory allowed": format_bytes(entry["budget"]),
        "Memory at the peak": format_bytes(entry["memory"]),
        "Least memory that will do": format_bytes(entry["least_memory"]),
        "Disk: scratch": format_bytes(entry["scratch"]),
    }


def _time(entry: dict[str, Any]) -> str:
    time = format_duration(entry["seconds"])
    return time if entry["points"] == 1 else f"{time} x {entry['points']} points"


def _comparison_quantities(comparison: dict[str, Any]) -> dict[str, object]:
    return _space(comparison) | {"Time, roughly": _time(comparison)}


def _quantities(calculation: dict[str, Any]) -> dict[str, object]:
    points = calculation["points"]
    counts = ", ".join(map(str, calculation["orbital_counts"].values()))
    quantities: dict[str, object] = {
        "Orbitals: frozen, core, active, virtual": counts,
        "Irreps used": calculation["irreps"],
        "Amplitudes": f"{calculation['amplitudes']:.2g}",
        "Operations in an iteration": f"{calculation['operations']:.2g}",
        **_space(calculation),
        "Disk: cache": format_bytes(calculation["cache"] * points),
        "Disk: checkpoint": format_bytes(calculation["checkpoint"]),
        "Time, roughly": _time(calculation),
    }
    if calculation["communication"]["iteration"]:
        quantities["A rank's share of the integrals"] = format_bytes(
            calculation["integrals_per_rank"]
        )
        for step, sent in calculation["communication"].items():
            if sent:
                quantities[f"Messages in {_STEPS[step]}"] = format_bytes(sent)
    if triples := calculation["triples"]:
        quantities["Of that, the triples"] = format_duration(triples["seconds"])
        quantities["Operations in the triples"] = f"{triples['operations']:.2g}"
    if properties := calculation["properties"]:
        quantities["Of that, properties and geometry"] = format_duration(properties["seconds"])
        quantities["Further energies"] = properties["energies"]
        quantities["Solutions for multipliers"] = properties["multipliers"]
    return quantities
