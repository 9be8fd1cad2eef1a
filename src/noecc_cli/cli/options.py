"""Options and errors that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from platformdirs import user_cache_path

from noecc_cli.errors import Exit
from noecc_cli.units import parse_bytes

Command = TypeVar("Command", bound=Callable[..., Any])


class Refused(click.ClickException):
    exit_code = Exit.REFUSED


def cache_options(command: Command) -> Command:
    folder = click.option(
        "--cache-dir",
        type=click.Path(path_type=Path, readable=False),
        default=lambda: user_cache_path("noecc"),
        envvar="NOECC_CACHE_DIR",
        show_envvar=True,
        metavar="DIR",
        help="Where equations and integrals are kept; by default, the user's cache folder.",
    )
    size = click.option(
        "--cache-size",
        type=parse_bytes,
        default="10 GB",
        show_default=True,
        envvar="NOECC_CACHE_SIZE",
        show_envvar=True,
        metavar="SIZE",
        help="The cap on the cache. The integrals unused for longest go first.",
    )
    return folder(size(command))
