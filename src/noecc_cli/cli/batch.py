"""`noecc batch`"""

import sys
from contextlib import closing, suppress
from pathlib import Path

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

_MEMORY_PER_JOB = 2 * 10**9  # at least, when the number of jobs is not given
_QUEUED_JOBS = 4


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
    with interrupts.watching(patience=1.6 * interrupts.PATIENCE), refusing():
        from noecc_cli.batch.cluster import run_on_dask
        from noecc_cli.batch.ledger import Ledger
        from noecc_cli.batch.local import run_locally
        from noecc_cli.batch.tasks import make_tasks, run_flags
        from noecc_cli.machine.allocation import Allocation
        from noecc_cli.report.outputs import Outputs
        from noecc_cli.report.tables import summary_grid
        from noecc_cli.report.terminal import Terminal

        output, outputs, tasks = Terminal(sys.stdout), Outputs(exports), make_tasks(paths, results)
        if results:
            results.mkdir(parents=True, exist_ok=True)
        outputs.check(paths)
        ledger = Ledger(tasks, force)
        output.line(f"{len(ledger.missing)} of {len(tasks)} inputs to run")
        flags = run_flags(
            threads=threads,
            memory=memory,
            scratch=scratch,
            cache_dir=cache_dir,
            cache_size=cache_size,
        )
        if ledger.missing and (scheduler or jobqueue):
            endings = run_on_dask(ledger.missing, flags, scheduler, jobqueue, jobs or _QUEUED_JOBS)
        else:
            here = Allocation.detect()
            jobs = jobs or min(
                here.threads // (threads or 1), here.memory // (memory or _MEMORY_PER_JOB)
            )
            jobs = max(1, min(jobs, len(ledger.missing)))
            flags = [*run_flags(threads=max(1, here.threads // jobs)), *flags]
            endings = run_locally(ledger.missing, flags, jobs, here.memory // jobs)
        with suppress(KeyboardInterrupt), closing(endings), interrupts.interruptible():
            for task, ending in endings:
                output.line(ledger.record(task, ending))

        grid = summary_grid(ledger.outcomes)
        output.grid(grid)
        if failures := outputs.write([grid], {}):
            raise Refused("; ".join(failures))
    status, message = ledger.verdict()
    if message:
        Terminal(sys.stderr).line(f"error: {message}", "bold red")
    sys.exit(status)
