"""Show a run as it goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from noecc_cli.job.job import Molecule
from noecc_cli.report.export import one_line
from noecc_cli.report.orbitals import orbital_grid
from noecc_cli.report.terminal import Terminal
from noecc_cli.results.outcomes import MethodResult
from noecc_cli.solver.iterate import Iteration
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.record import StateSummary


class Warnings(Observer):
    """Shows nothing but what needs attention."""

    def __init__(self, errors: Terminal) -> None:
        self._errors = errors

    def warning(self, text: str) -> None:
        self._errors.line(f"warning: {one_line(text)}", "yellow")

    def resumed(self, what: str) -> None:
        self._errors.line(f"note: resuming from a checkpoint: {one_line(what)}", "dim")

    def reference_ready(self, summary: StateSummary) -> None:
        for text in summary.warnings:
            self.warning(f"{summary.state.name}: {text}")

    def method_finished(self, result: MethodResult) -> None:
        for text in result.outcome.warnings:
            self.warning(f"{result.state}, {result.method}: {text}")


class Progress(Warnings):
    def __init__(self, output: Terminal, errors: Terminal) -> None:
        super().__init__(errors)
        self._output = output
        self._has_header = False

    @contextmanager
    def activity(self, label: str) -> Iterator[None]:
        with self._output.activity(label):
            yield

    def note(self, text: str) -> None:
        self._output.line(f"note: {one_line(text)}", "dim")

    def resumed(self, what: str) -> None:
        self.note(f"resuming from a checkpoint: {what}")

    def state_started(self, name: str) -> None:
        self._output.heading(name)

    def reference_ready(self, summary: StateSummary) -> None:
        state, counts = summary.state, summary.counts
        source, reference = state.source, summary.reference
        if isinstance(source, Molecule):
            system = f"{source.formula}, charge {source.charge}, {summary.point_group}, {source.basis_name}"
            origin = (
                state.settings.orbitals
                + ", localised" * state.settings.localise
                + ", X2C" * state.settings.x2c
            )
            origin += ", density-fitted" * bool(state.settings.density_fitting)
        else:
            system, origin = (
                str(source.path),
                "as assigned" if list(source.order) != sorted(source.order) else "in file order",
            )
        electrons = 2 * (counts.frozen + counts.core) + reference.electrons
        sizes = ", ".join(
            f"{count} {name}"
            for name, count in counts._asdict().items()
            if count or name != "frozen"
        )
        spin = f"S = {reference.twice_spin / 2:g}, M = {reference.twice_ms / 2:g}"
        self._output.line()
        for label, text in {
            "Molecule": f"{system}; {electrons} electrons",
            "Orbitals": f"{origin}: {sizes}",
            "Reference": f"{reference.label or 'closed shell'} ({reference.multiplicity_name}, {spin})",
            "Energy": f"{summary.reference_energy:.10f} Eh",
        }.items():
            self._output.line(f"{label:<11}{one_line(text)}")
        if counts.frozen:
            self._output.grid(orbital_grid("Frozen orbitals", summary, range(counts.frozen)))
        if counts.active:
            self._output.grid(
                orbital_grid("Open shells, in coupling order", summary, summary.open_shells)
            )
        super().reference_ready(summary)

    def method_started(self, name: str) -> None:
        self._output.line()
        self._output.line(name, "bold cyan")
        self._has_header = False

    def iteration(self, iteration: Iteration) -> None:
        number, energy, change, residual, seconds = iteration
        if not self._has_header:
            self._has_header = True
            self._output.line(
                f"{'iter':>5}{'correlation (Eh)':>19}{'change':>11}{'residual':>11}{'time (s)':>10}",
                "bold",
            )
        self._output.line(
            f"{number:5d}{energy:z19.10f}{change:11.1e}{residual:11.1e}{seconds:10.2f}"
        )

    def method_finished(self, result: MethodResult) -> None:
        if result.converged:
            self._output.line(
                f"Converged in {result.outcome.iterations} iterations: correlation "
                f"{result.outcome.correlation_energy:z.10f}, total {result.total_energy:.10f} Eh",
                "green",
            )
            self._diagnostics(result.outcome.diagnostics)
        super().method_finished(result)

    def _diagnostics(self, values: dict[str, Any]) -> None:
        if "reference_weight" in values:
            self._output.line(f"Weight of the reference {values['reference_weight']:.3f}")
        if "singles_norm" in values:
            self._output.line(
                f"Singles norm {values['singles_norm']:.4f}; weight of other open-shell configurations "
                f"{values['open_shell_weight']:.4f}"
            )
        if largest := values.get("largest_excitations"):
            moves = (
                f"{_numbers(e['from'])} -> {_numbers(e['to'])} ({e['amplitude']:+.3f})"
                for e in largest[:3]
            )
            self._output.line(f"Largest amplitudes: {'; '.join(moves)}")


def _numbers(orbitals: list[int]) -> str:
    return ",".join(map(str, orbitals))
