"""`noecc cache`: see and remove what is kept between runs."""

import sys
from datetime import datetime
from pathlib import Path

import click

from noecc_cli.base.units import format_bytes
from noecc_cli.cli.options import Refused, cache_options


@click.group()
def cache() -> None:
    """List or clear the cached equations, integrals and amplitudes.

    \b
    Examples:
      noecc cache list
      noecc cache clear integrals
    """


@cache.command("list")
@cache_options
def list_entries(cache_dir: Path, cache_size: int) -> None:
    """Show each entry, its size and when it was last used."""
    from noecc_cli.report.grid import Grid, cells
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache

    try:
        entries = Cache(cache_dir, cache_size).entries()
    except OSError as error:
        raise Refused(f"cannot read the cache {cache_dir}: {error.strerror}") from None
    total = format_bytes(sum(entry.size for entry in entries))
    title = f"{cache_dir}: {len(entries)} entries, {total} of at most {format_bytes(cache_size)}"
    if not entries:
        click.echo(title)
        return
    rows = []
    for entry in reversed(entries):
        last_used = f"{datetime.fromtimestamp(entry.last_used):%Y-%m-%d %H:%M}"
        rows.append(cells(entry.kind, entry.description, last_used, format_bytes(entry.size)))
    header = cells("Kind", "Contents", "Last used", "Size")
    Terminal(sys.stdout).grid(Grid(title, header, (tuple(rows),), text_columns=3))


@cache.command()
@click.argument("kind", type=click.Choice(["equations", "integrals", "amplitudes"]), required=False)
@cache_options
def clear(kind: str | None, cache_dir: Path, cache_size: int) -> None:
    """Remove every entry, or those of one kind. Other files in the folder stay."""
    from noecc_cli.store.cache import Cache

    try:
        removed = Cache(cache_dir, cache_size).clear(kind)
    except OSError as error:
        raise Refused(f"cannot clear the cache {cache_dir}: {error.strerror}") from None
    freed = format_bytes(sum(entry.size for entry in removed))
    click.echo(f"Removed {len(removed)} entries ({freed}) from {cache_dir}")
