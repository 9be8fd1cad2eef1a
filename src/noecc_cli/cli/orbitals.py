"""`noecc orbitals`"""

import sys
from pathlib import Path

import click

from noecc_cli.cli.options import Refused, cache_options
from noecc_cli.errors import Exit, InputError, OrbitalsNotConverged, suggestion

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path, readable=False))
@click.option("--state", "name", metavar="NAME", help="Which state; by default, the one listed at the top.")
@click.option("--virtuals", type=click.IntRange(0), default=10, show_default=True, help="How many to list.")
@click.option("--molden", type=_FILE, help="Write the orbitals to this Molden file.")
@click.option("--fcidump", type=_FILE, help="Write the Hamiltonian, less frozen orbitals, to this file.")
@cache_options
def orbitals(
    path: Path,
    name: str | None,
    virtuals: int,
    molden: Path | None,
    fcidump: Path | None,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """List or export a state's orbitals, without running coupled cluster."""
    from noecc_cli.job.load import load_job
    from noecc_cli.report.progress import Progress
    from noecc_cli.report.tables import orbital_grid
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache
    from noecc_cli.workflow import export_orbitals

    output, errors = Terminal(sys.stdout), Terminal(sys.stderr)
    observer = Progress(output, errors)
    try:
        states = {state.name: state for state in load_job(path).states}
        name = name or next(iter(states))
        if name not in states:
            raise InputError(f"--state: there is no '{name}'; {suggestion(name, states)}")
        for target in filter(None, (molden, fcidump)):
            if not target.parent.is_dir():
                raise InputError(f"cannot write {target}; name a file in a folder that exists")
        summary = export_orbitals(
            states[name], Cache(cache_dir, cache_size, observer.warning), observer, molden, fcidump
        )
    except InputError as error:
        raise Refused(str(error)) from None
    except OrbitalsNotConverged as error:
        errors.line(f"error: {error}", "bold red")
        sys.exit(Exit.NOT_CONVERGED)
    except OSError as error:
        raise Refused(f"cannot write {error.filename or 'the export'}: {error.strerror}") from None
    output.grid(orbital_grid("Orbitals", summary, range(len(summary.orbitals))[: summary.open_shells.stop + virtuals]))
