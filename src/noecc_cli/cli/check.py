"""`noecc check`"""

import sys
from pathlib import Path

import click

from noecc_cli.base.errors import Exit, InputError
from noecc_cli.base.units import parse_bytes
from noecc_cli.cli.options import INPUT

_READ_WHOLE = 20_000_000  # bytes of an FCIDUMP file


@click.command()
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True, type=INPUT)
@click.option(
    "--memory", type=parse_bytes, metavar="SIZE", help="Check against this budget, not the input's."
)
def check(paths: tuple[Path, ...], memory: int | None) -> None:
    """Validate inputs without computing anything, as before queueing them.

    This machine's memory is not held against them, since they may run elsewhere.

    \b
    Examples:
      noecc check methylene.yaml
      noecc check *.yaml --memory 16GB
    """
    from noecc_cli.job.formats.fcidump import Fcidump
    from noecc_cli.job.load import load_job
    from noecc_cli.report.export import one_line
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.workflow.sources import checked_sources

    output, errors, status = Terminal(sys.stdout), Terminal(sys.stderr), Exit.DONE
    for path in paths:
        try:
            job = load_job(path)
            sources = checked_sources(job, memory)
            for file, state in {
                s.source: s for s in job.states if isinstance(s.source, Fcidump)
            }.items():
                if file.path.stat().st_size <= _READ_WHOLE and file.orbitals <= 100:
                    with state.origin.locating_errors("fcidump"):
                        file.hamiltonian()
        except InputError as error:
            errors.line(f"error: {error}", "bold red")
            status = Exit.REFUSED
            continue
        for text in dict.fromkeys(text for source in sources for text in source.warnings):
            errors.line(f"warning: {path}: {one_line(text)}", "yellow")
        count = len(job.states)
        output.line(f"{path}: ok; {count} state{'s' * (count > 1)}, {', '.join(job.method_names)}")
    sys.exit(status)
