"""`noecc run`"""

import signal
import sys
import traceback
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

import click

from noecc_cli.cli.options import cache_options
from noecc_cli.errors import Exit, InputError
from noecc_cli.report.export import BY_SUFFIX

if TYPE_CHECKING:
    from noecc_cli.results import Run


@click.command()
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object; all else goes to standard error.")
@click.option("--quiet", "-q", is_flag=True, help="Show no progress: results and warnings alone.")
@click.option("--check", is_flag=True, help="Exit with status 5 if an expected value is missed.")
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the table to a .md, .csv or .tex file. May be repeated.",
)
@cache_options
def run(
    path: Path, as_json: bool, quiet: bool, check: bool, exports: tuple[Path, ...], cache_dir: Path, cache_size: int
) -> None:
    """Compute the energies that a YAML input asks for.

    \b
    Exit status: 0 done, 2 input refused, 3 not converged,
    4 stopped by a signal, 5 --check failed, 1 a fault of noecc.
    """
    started = perf_counter()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    from noecc_cli.job.load import load_job
    from noecc_cli.report import document, progress, tables
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.results import Run

    errors = Terminal(sys.stderr)
    output = errors if as_json else Terminal(sys.stdout)
    observer = progress.Warnings(errors) if quiet else progress.Progress(output, errors)
    record = None
    try:
        record = Run(load_job(path))
        _check_flags(record, check, exports)
        from noecc_cli.store.cache import Cache
        from noecc_cli.workflow import execute

        execute(record, Cache(cache_dir, cache_size, observer.warning), observer)
        status, message = _verdict(record, check)
    except InputError as error:
        status, message = Exit.REFUSED, str(error)
    except KeyboardInterrupt:
        status, message = Exit.STOPPED, "stopped by a signal; the results that were finished are shown"
    except MemoryError:
        status, message = Exit.REFUSED, "out of memory; allow more, or use a smaller basis or frozen_core"
    except BrokenPipeError:  # click ends quietly on this
        raise
    except Exception as error:  # the finished results must outlive a fault of ours
        traceback.print_exc()
        status, message = Exit.BUG, f"a fault in noecc ({error!r}); please report it with the input"

    if record and record.results:
        grids = tables.result_grids(record)
        for grid in () if as_json and quiet else grids:
            output.grid(grid)
        for target in exports:
            try:
                target.write_text(BY_SUFFIX[target.suffix.lower()](grids), encoding="utf-8")
            except OSError as error:
                status, message = status or Exit.REFUSED, message or f"--export: {target}: {error.strerror}"
    if message:
        errors.line(f"error: {message}", "bold red")
    if as_json:
        click.echo(document.to_json(record, status, message, perf_counter() - started))
    sys.exit(status)


def _check_flags(record: "Run", check: bool, exports: tuple[Path, ...]) -> None:
    if check and not any(record.job.table.expected.values.values()):
        raise InputError("--check: the input declares no expected values; add them below 'table: expected:'")
    for target in exports:
        if target.suffix.lower() not in BY_SUFFIX:
            raise InputError(f"--export: the format of {target} is not known; end it in {', '.join(BY_SUFFIX)}")
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"--export: cannot write {target}; name a file in a folder that exists")


def _verdict(record: "Run", check: bool) -> tuple[Exit, str]:
    from noecc_cli.report.energies import checks

    if failed := [f"{r.method} of {r.state}" for r in record.results if not r.converged]:
        return Exit.NOT_CONVERGED, f"not converged: {'; '.join(failed)}"
    if check and (missed := [f"{c.column} of {c.row.name}" for c in checks(record) if not c.passed]):
        return Exit.CHECK_FAILED, f"out of tolerance: {'; '.join(missed)}"
    return Exit.DONE, ""
