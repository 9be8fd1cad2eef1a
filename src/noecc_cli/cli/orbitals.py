"""`noecc orbitals`: a state's orbitals, as a table or a file."""

import sys
from pathlib import Path

import click

from noecc_cli.base.errors import Exit, InputError, OrbitalsNotConverged, suggestion
from noecc_cli.cli.options import INPUT, cache_options, refusing, resource_options

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("path", metavar="INPUT", type=INPUT)
@click.option(
    "--state", "name", metavar="NAME", help="Which state; by default, the one listed at the top."
)
@click.option(
    "--virtuals", type=click.IntRange(0), default=10, show_default=True, help="How many to list."
)
@click.option("--molden", type=_FILE, help="Write the orbitals to this Molden file.")
@click.option(
    "--fcidump", type=_FILE, help="Write the Hamiltonian, less frozen orbitals, to this file."
)
@resource_options
@cache_options
def orbitals(
    path: Path,
    name: str | None,
    virtuals: int,
    molden: Path | None,
    fcidump: Path | None,
    threads: int | None,
    memory: int | None,
    scratch: Path | None,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """List or export a state's orbitals, without running coupled cluster.

    \b
    Examples:
      noecc orbitals methylene.yaml --state singlet
      noecc orbitals methylene.yaml --molden orbitals.molden
    """
    from noecc_cli.job.load import load_job
    from noecc_cli.machine.allocation import Allocation
    from noecc_cli.report.orbitals import orbital_grid
    from noecc_cli.report.progress import Progress
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache
    from noecc_cli.workflow.context import RunContext
    from noecc_cli.workflow.exporting import export_orbitals

    output = Terminal(sys.stdout)
    errors = Terminal(sys.stderr)
    observer = Progress(output, errors)
    with refusing():
        job = load_job(path)
        names = [state.name for state in job.states]
        name = name or names[0]
        if name not in names:
            raise InputError(f"--state: there is no '{name}'; {suggestion(name, names)}")
        for target in (molden, fcidump):
            if target and not target.parent.is_dir():
                raise InputError(f"cannot write {target}; name a file in a folder that exists")
        cache = Cache(cache_dir, cache_size, observer.warning)
        context = RunContext(cache, observer, Allocation.detect(threads, memory, scratch))
        try:
            summary = export_orbitals(job, name, context, molden, fcidump)
        except OrbitalsNotConverged as error:
            errors.line(f"error: {error}", "bold red")
            sys.exit(Exit.NOT_CONVERGED)
    listed = min(summary.open_shells.stop + virtuals, len(summary.orbitals))
    output.grid(orbital_grid("Orbitals", summary, range(listed)))
