"""`noecc batch`: many inputs, on this machine or on a Dask cluster."""

import sys
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from noecc_cli.cli.options import (
    INPUT,
    Refused,
    cache_options,
    refusing,
    resource_options,
    results_options,
)
from noecc_cli.machine import interrupts

if TYPE_CHECKING:
    from noecc_cli.batch.ledger import Ledger
    from noecc_cli.batch.tasks import Ending
    from noecc_cli.report.outputs import Outputs

_QUEUED_JOBS = 4  # the most that --jobqueue starts, when the number of jobs is not given
_PATIENCE_FACTOR = 1.6  # after a signal, a batch must outwait the runs that it stops


@click.command()
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True, type=INPUT)
@results_options
@click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1),
    metavar="N",
    help="Runs at once; by default, one for each core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option(
    "--jobqueue",
    type=INPUT,
    metavar="FILE",
    help="Start Dask workers by this dask-jobqueue configuration.",
)
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=INPUT,
    metavar="FILE",
    help="The summary: .md, .csv or .tex.",
)
@resource_options
@cache_options
def batch(
    paths: tuple[Path, ...],
    results: Path | None,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
    jobqueue: Path | None,
    exports: tuple[Path, ...],
    threads: int | None,
    memory: int | None,
    scratch: Path | None,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """Run many inputs, each to its own result file, and show a summary.

    One that fails does not stop the others. A second call runs what is missing or has changed.

    \b
    Examples:
      noecc batch *.yaml
      noecc batch *.yaml --results out --jobs 4 --export summary.csv
      noecc batch *.yaml --scheduler tcp://127.0.0.1:8786
    """
    if scheduler and jobqueue:
        raise Refused("--scheduler and --jobqueue each give a cluster; keep one")
    with interrupts.watching(patience=_PATIENCE_FACTOR * interrupts.PATIENCE), refusing():
        from noecc_cli.batch.cluster import run_on_dask
        from noecc_cli.batch.ledger import Ledger
        from noecc_cli.batch.local import run_locally, share_machine
        from noecc_cli.batch.tasks import make_tasks, run_flags
        from noecc_cli.machine.allocation import Allocation
        from noecc_cli.report.outputs import Outputs
        from noecc_cli.report.terminal import Terminal

        tasks = make_tasks(paths, results)
        if results:
            results.mkdir(parents=True, exist_ok=True)
        outputs = Outputs(exports)
        outputs.check(paths)
        ledger = Ledger(tasks, force)
        missing = ledger.missing
        Terminal(sys.stdout).line(f"{len(missing)} of {len(tasks)} inputs to run")

        flags = run_flags(
            threads=threads,
            memory=memory,
            scratch=scratch,
            cache_dir=cache_dir,
            cache_size=cache_size,
        )
        if missing and (scheduler or jobqueue):
            endings = run_on_dask(missing, flags, scheduler, jobqueue, jobs or _QUEUED_JOBS)
        else:
            machine = Allocation.detect()
            shares = share_machine(machine, len(missing), jobs=jobs, threads=threads, memory=memory)
            endings = run_locally(missing, flags, shares)
        _follow(endings, ledger, outputs)

    status, message = ledger.verdict()
    if message:
        Terminal(sys.stderr).line(f"error: {message}", "bold red")
    sys.exit(status)


def _follow(endings: "Generator[Ending, None, None]", ledger: "Ledger", outputs: "Outputs") -> None:
    """Show each run as it ends. Then, or after a signal, show and export the summary."""
    from noecc_cli.report.summary import summary_grid
    from noecc_cli.report.terminal import Terminal

    terminal = Terminal(sys.stdout)
    with suppress(KeyboardInterrupt), closing(endings), interrupts.interruptible():
        for task, status in endings:
            terminal.line(ledger.record(task, status))
    grid = summary_grid(ledger.brief_results)
    terminal.grid(grid)
    if failures := outputs.write([grid], {}):
        raise Refused("; ".join(failures))
