"""Show a run as it goes."""

from collections.abc import Iterator
from contextlib import contextmanager

from noecc_cli.job.job import Molecule
from noecc_cli.observer import Observer
from noecc_cli.report.export import one_line
from noecc_cli.report.tables import open_shell_grid
from noecc_cli.report.terminal import Terminal
from noecc_cli.results import Result, StateSummary
from noecc_cli.solver.iterate import Iteration


class Warnings(Observer):
    """Shows nothing but what needs attention."""

    def __init__(self, errors: Terminal) -> None:
        self._errors = errors

    def warning(self, text: str) -> None:
        self._errors.line(f"warning: {one_line(text)}", "yellow")

    def method_finished(self, result: Result) -> None:
        for text in result.outcome.warnings:
            self.warning(f"{result.state}, {result.method}: {text}")


class Progress(Warnings):
    def __init__(self, output: Terminal, errors: Terminal) -> None:
        super().__init__(errors)
        self._output = output

    @contextmanager
    def step(self, label: str) -> Iterator[None]:
        with self._output.step(label):
            yield

    def note(self, text: str) -> None:
        self._output.line(f"note: {one_line(text)}", "dim")

    def state_started(self, name: str) -> None:
        self._output.heading(name)

    def reference_ready(self, summary: StateSummary) -> None:
        state, counts = summary.state, summary.counts
        source, reference = state.source, state.reference
        if isinstance(source, Molecule):
            system = f"{source.formula}, charge {source.charge}, {summary.point_group}, {source.basis_name}"
            origin = state.settings.orbitals
        else:
            system, origin = str(source.path), "in file order"
        electrons = 2 * (counts.frozen + counts.core) + reference.electrons
        sizes = ", ".join(
            f"{count} {name}" for name, count in counts._asdict().items() if count or name != "frozen"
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
        if counts.active and isinstance(source, Molecule):
            self._output.grid(open_shell_grid(summary))

    def method_started(self, name: str) -> None:
        self._output.line()
        self._output.line(name, "bold cyan")

    def iteration(self, iteration: Iteration) -> None:
        number, energy, change, residual, seconds = iteration
        if number == 1:
            self._output.line(
                f"{'iter':>5}{'correlation (Eh)':>19}{'change':>11}{'residual':>11}{'time (s)':>10}", "bold"
            )
        self._output.line(f"{number:5d}{energy:z19.10f}{change:11.1e}{residual:11.1e}{seconds:10.2f}")

    def method_finished(self, result: Result) -> None:
        if result.converged:
            self._output.line(
                f"Converged in {result.outcome.iterations} iterations: correlation "
                f"{result.outcome.correlation_energy:z.10f}, total {result.total_energy:.10f} Eh",
                "green",
            )
        super().method_finished(result)
