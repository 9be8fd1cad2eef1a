"""Plots of saved results: the curves of scans, and convergence."""

from collections import defaultdict
from collections.abc import Mapping
from math import nan
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noecc_cli.base.atomic import replacing
from noecc_cli.base.errors import InputError
from noecc_cli.report.export import one_line
from noecc_cli.report.saved import Document

_MOST_IN_A_LEGEND = 24


class _Sample(NamedTuple):
    x: float | str
    y: float
    jump: bool


def plot_curves(documents: Mapping[str, Document], path: Path) -> None:
    """A panel for the energies, and one for each unit of the derived rows."""
    panels: defaultdict[tuple[str, str], defaultdict[str, list[_Sample]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for name, document in documents.items():
        table = document.get("table", {"rows": ()})
        jumps = {
            reference["state"] for reference in document.get("references", ()) if reference["jump"]
        }
        rows = [row for row in table["rows"] if row["point"]]
        # The gaps that come by default are there twice, in two units.
        units = {row["name"]: row["unit"] for row in rows}
        for row in (row for row in rows if row["unit"] == units[row["name"]]):
            point = row["point"]
            *fixed, (axis, x) = point["variables"].items() or [("Basis", point["basis"])]
            parts = [
                name * (len(documents) > 1),
                point["curve"],
                point["basis"] if point["variables"] else None,
            ]
            parts += [f"{variable} = {value:g}" for variable, value in fixed]
            quantity = f"{'Difference' if row['derived'] else table['energy'].capitalize() + ' energy'} ({row['unit']})"
            for column, value in row["values"].items():
                sample = _Sample(x, nan if value is None else value, row["name"] in jumps)
                panels[axis, quantity][", ".join(filter(None, [*parts, column]))].append(sample)
    if not panels:
        raise InputError(
            "--plot: there is no scan to plot; add 'scan' or a list of basis sets to the input"
        )

    figure = _figure(documents, len(panels))
    for axes, (labels, curves) in zip(figure.axes, panels.items(), strict=True):
        for samples in curves.values():
            x, y, _ = zip(
                *(samples if isinstance(samples[0].x, str) else sorted(samples)), strict=True
            )
            axes.plot(x, y, marker="o", markersize=4)
        if flagged := [
            sample[:2] for samples in curves.values() for sample in samples if sample.jump
        ]:
            axes.plot(*zip(*flagged, strict=True), "x", color="red", markersize=10)
        axes.ticklabel_format(axis="y", useOffset=False)
        _label(axes, *labels, [*curves, *["the orbitals jump"] * bool(flagged)])
    _save(figure, path)


def plot_convergence(documents: Mapping[str, Document], path: Path) -> None:
    figure, names = _figure(documents, 1), []
    (axes,) = figure.axes
    for name, document in documents.items():
        for result in (result for result in document["results"] if result["history"]):
            steps = [(step["number"], step["residual"] or nan) for step in result["history"]]
            axes.semilogy(*zip(*steps, strict=True), marker="o", markersize=3)
            names.append(
                ", ".join(
                    filter(None, [name * (len(documents) > 1), result["state"], result["method"]])
                )
            )
    if not names:
        raise InputError(
            "--convergence: these results hold no iterations; give those of a run that got that far"
        )
    axes.locator_params(axis="x", integer=True)
    _label(axes, "Iteration", "Norm of the residuals", names)
    _save(figure, path)


def _figure(documents: Mapping[str, Document], panels: int) -> Figure:
    figure = Figure(figsize=(9, 1 + 3.5 * panels), layout="constrained")
    figure.subplots(panels)
    titles = {document["input"]["title"] for document in documents.values() if "input" in document}
    if len(titles) == 1:
        figure.suptitle(_literal(titles.pop()))
    return figure


def _label(axes: Axes, x: str, y: str, names: list[str]) -> None:
    axes.set(xlabel=_literal(x), ylabel=y)
    axes.grid(alpha=0.3)
    if len(names) <= _MOST_IN_A_LEGEND:
        labels = [f" {_literal(name)}" for name in names]  # one that starts with _ would be hidden
        axes.legend(
            axes.lines,
            labels,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
        )


def _literal(text: str) -> str:
    return one_line(text)[:120].replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=150)
