"""Where text goes: rich on a terminal, and plain flushed lines anywhere else."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TextIO

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from noecc_cli.report.export import one_line, plain
from noecc_cli.report.grid import Cell, Grid

_UNLIMITED = 10_000


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._console = (
            Console(file=stream, markup=False, highlight=False, emoji=False)
            if stream.isatty()
            else None
        )

    def line(self, text: str = "", style: str = "") -> None:
        if self._console:
            self._console.print(Text(text, style), soft_wrap=True)
        else:
            print(text, file=self._stream, flush=True)

    def heading(self, text: str) -> None:
        self.line()
        if self._console:
            self._console.rule(Text(one_line(text), "bold"), align="left")
        else:
            self.line(f"== {one_line(text)} ==")

    @contextmanager
    def activity(self, label: str) -> Iterator[None]:
        started = perf_counter()
        if self._console:
            columns = (
                SpinnerColumn("line"),
                TextColumn("{task.description}", markup=False),
                TimeElapsedColumn(),
            )
            with Progress(*columns, console=self._console, transient=True) as progress:
                progress.add_task(label, total=None)
                yield
            self.line(f"{label}: {perf_counter() - started:.1f} s", "dim")
        else:
            self.line(f"{label} ...")
            yield
            self.line(f"  done in {perf_counter() - started:.1f} s")

    def grid(self, grid: Grid) -> None:
        self.line()
        table = _rich_table(grid)
        console = self._console
        # rich would squeeze a wide table by cutting digits off; plain lines wrap and lose nothing.
        if (
            not console
            or console.measure(table, options=console.options.update_width(_UNLIMITED)).maximum
            > console.width
        ):
            self.line(plain(grid))
            return
        self.line(one_line(grid.title), "bold")
        console.print(table)
        for mark, text in grid.footnotes:
            console.print(Text(f"({mark}) {one_line(text)}", "dim"))


def _rich_table(grid: Grid) -> Table:
    def text(cell: Cell) -> Text:
        mark = f" ({cell.mark})" if cell.mark else ""
        return Text.assemble(
            (one_line(cell.text), "bold red" if cell.alarming else ""), (mark, "dim")
        )

    table = Table(box=box.ROUNDED, border_style="dim")
    for number, cell in enumerate(grid.header):
        table.add_column(
            text(cell), justify="left" if number < grid.text_columns else "right", no_wrap=True
        )
    for section in grid.sections:
        for row in section:
            table.add_row(*map(text, row))
        table.add_section()
    return table
