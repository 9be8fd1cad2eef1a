"""Where text goes: rich on a terminal, and plain flushed lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TextIO

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from noecc_cli.base.units import format_duration
from noecc_cli.report.export import one_line, plain
from noecc_cli.report.grid import Cell, Grid

_UNLIMITED_WIDTH = 10_000  # columns

# Of the lines that stand for a bar in a file.
_SHARE_PER_LINE = 0.1
_LEAST_SILENCE = 0.5  # seconds
_MOST_SILENCE = 600


class Terminal:
    """A stream to write to. Colours, spinners and boxes are used if it is a terminal.

    >>> import sys
    >>> Terminal(sys.stdout).line("converged", style="green")
    converged
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._console: Console | None = None
        if stream.isatty():
            self._console = Console(file=stream, markup=False, highlight=False, emoji=False)

    def line(self, text: str = "", style: str = "") -> None:
        """Write the text as it is, and a line break. `style` is one of rich's, like "bold red"."""
        if self._console:
            self._console.print(Text(text, style), soft_wrap=True)
        else:
            print(text, file=self._stream, flush=True)

    def heading(self, text: str) -> None:
        """Write a blank line, and then the text within a rule."""
        self.line()
        if self._console:
            self._console.rule(Text(one_line(text), "bold"), align="left")
        else:
            self.line(f"== {one_line(text)} ==")

    @contextmanager
    def activity(self, label: str) -> Iterator[None]:
        """Show that the work within is going on; if it succeeds, say how long it took."""
        started = perf_counter()
        if self._console:
            with _spinner(self._console) as spinner:
                spinner.add_task(label, total=None)
                yield
            self.line(f"{label}: {perf_counter() - started:.1f} s", "dim")
        else:
            self.line(f"{label} ...")
            yield
            self.line(f"  done in {perf_counter() - started:.1f} s")

    @contextmanager
    def progress(self, label: str, done: float) -> Iterator[Callable[[float], None]]:
        """As `activity`, with the share that is done and the time left. It gives a call to set it.

        A terminal gets a bar. A file gets a line now and then.
        """
        started = perf_counter()

        def time_left(share: float) -> str:
            seconds = (perf_counter() - started) * (1 - share) / (share - done)
            return f"about {format_duration(max(1, seconds))} left"

        if self._console:
            with _bar(self._console) as bar:
                task = bar.add_task(label, total=1, left="")
                bar.update(task, completed=done)
                yield lambda share: bar.update(task, completed=share, left=time_left(share))
            self.line(f"{label}: {perf_counter() - started:.1f} s", "dim")
            return

        last_share = done
        last_time = started

        def write_if_due(share: float) -> None:
            nonlocal last_share, last_time
            waited = perf_counter() - last_time
            is_news = share - last_share >= _SHARE_PER_LINE and waited >= _LEAST_SILENCE
            if share < 1 and (is_news or waited >= _MOST_SILENCE):
                self.line(f"  {share:4.0%}, {time_left(share)}")
                last_share = share
                last_time = perf_counter()

        with self.activity(label):
            yield write_if_due

    def grid(self, grid: Grid) -> None:
        """Write a blank line, and then the grid with its title and footnotes."""
        self.line()
        table = _rich_table(grid)
        # rich would squeeze a wide table by cutting digits off; plain lines wrap and lose nothing.
        if not self._console or not _fits(table, self._console):
            self.line(plain(grid))
            return
        self.line(one_line(grid.title), "bold")
        self._console.print(table)
        for text in grid.lines_below:
            self._console.print(Text(one_line(text), "dim"))


def _spinner(console: Console) -> Progress:
    description = TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn("line"), description, TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True)


def _bar(console: Console) -> Progress:
    description = TextColumn("{task.description}", markup=False)
    columns = (description, BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[left]}"))
    return Progress(*columns, console=console, transient=True)


def _fits(table: Table, console: Console) -> bool:
    unlimited = console.options.update_width(_UNLIMITED_WIDTH)
    return console.measure(table, options=unlimited).maximum <= console.width


def _rich_table(grid: Grid) -> Table:
    table = Table(box=box.ROUNDED, border_style="dim")
    for column, cell in enumerate(grid.header):
        holds_text = column < grid.text_columns
        table.add_column(_rich_text(cell), justify="left" if holds_text else "right", no_wrap=True)
    for section in grid.sections:
        for row in section:
            table.add_row(*map(_rich_text, row))
        table.add_section()
    return table


def _rich_text(cell: Cell) -> Text:
    style = "bold red" if cell.alarming else ""
    mark = f" ({cell.mark})" if cell.mark else ""
    return Text.assemble((one_line(cell.with_error_bar), style), (mark, "dim"))
