"""Options and errors that several commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from noecc_cli.base.errors import Exit, InputError, ScratchError
from noecc_cli.base.units import parse_bytes
from noecc_cli.store import location

Command = TypeVar("Command", bound=Callable[..., Any])

# Not checked by click, so that a missing file is refused as any other fault of an input is.
INPUT = click.Path(path_type=Path, readable=False)

_MOST_THREADS = 4096


class Refused(click.ClickException):
    """Ends a command with its message and status 2, and without a traceback."""

    exit_code = Exit.REFUSED


def cache_options(command: Command) -> Command:
    """Give a command the parameters `cache_dir` and `cache_size`, in bytes."""
    folder = click.option(
        "--cache-dir",
        type=click.Path(path_type=Path, readable=False),
        default=location.default_folder,
        envvar=location.FOLDER_VARIABLE,
        show_envvar=True,
        metavar="DIR",
        help="Where equations, integrals and amplitudes are kept; by default, your cache folder.",
    )
    size = click.option(
        "--cache-size",
        type=parse_bytes,
        default=location.DEFAULT_SIZE,
        show_default=True,
        envvar=location.SIZE_VARIABLE,
        show_envvar=True,
        metavar="SIZE",
        help="The cap on the cache. The integrals unused for longest go first.",
    )
    return folder(size(command))


def resource_options(command: Command) -> Command:
    """Give a command `threads`, `memory` (in bytes) and `scratch`, each None by default."""
    threads = click.option(
        "--threads",
        type=click.IntRange(1, _MOST_THREADS),
        metavar="N",
        help="For each run; by default, what is allocated.",
    )
    memory = click.option(
        "--memory",
        type=parse_bytes,
        metavar="SIZE",
        help="For each run, such as 8GB. It overrides the input's.",
    )
    scratch = click.option(
        "--scratch",
        type=INPUT,
        envvar="NOECC_SCRATCH",
        show_envvar=True,
        metavar="DIR",
        help=(
            "For what does not fit in memory; "
            "by default, the job's or the system's temporary folder."
        ),
    )
    return threads(memory(scratch(command)))


def output_options(command: Command) -> Command:
    """Give a command `exports`, `plot` and `qcschema`: the paths for an `Outputs`."""
    export = click.option(
        "--export",
        "exports",
        multiple=True,
        type=INPUT,
        metavar="FILE",
        help="Also write the table to a .md, .csv or .tex file. May be repeated.",
    )
    plot = click.option(
        "--plot", type=INPUT, metavar="FILE", help="Plot a scan or a ladder: .png, .svg or .pdf."
    )
    qcschema = click.option(
        "--qcschema", type=INPUT, metavar="FILE", help="Also write the results as QCSchema."
    )
    return export(plot(qcschema(command)))


def results_options(command: Command) -> Command:
    """Give a command for many inputs the parameters `results`, a folder, and `force`."""
    folder = click.option(
        "--results",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="Where NAME.result.json and NAME.log go; by default, beside each input.",
    )
    force = click.option(
        "--force", is_flag=True, help="Also run the inputs that have their results already."
    )
    return folder(force(command))


@contextmanager
def refusing() -> Iterator[None]:
    """Within this, a faulty input or a file that cannot be used raises `Refused`."""
    try:
        yield
    except (InputError, ScratchError) as error:
        raise Refused(str(error)) from None
    except BrokenPipeError:  # click ends quietly on this
        raise
    except OSError as error:
        name = error.filename or "a file"
        raise Refused(f"cannot use {name}: {error.strerror}; choose another path") from None
