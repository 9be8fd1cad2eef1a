"""`noecc examples`: the inputs that ship with the program."""

import sys
from collections.abc import Collection
from pathlib import Path

import click

from noecc_cli.base.errors import suggestion
from noecc_cli.cli.options import Refused


@click.command()
@click.argument("names", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Copy every example.")
@click.option(
    "--to",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to copy into; by default, this one. Without NAMES, every example is copied.",
)
def examples(names: tuple[str, ...], everything: bool, folder: Path | None) -> None:
    """List the shipped inputs, or copy out those with these NAMES.

    \b
    Examples:
      noecc examples
      noecc examples methylene
      noecc examples paper --to inputs
    """
    shipped = _shipped()
    if everything or (folder and not names):
        names = tuple(shipped)
    if not names:
        _list(shipped)
        return
    destination = folder or Path()
    sources = {}
    for wanted in names:
        for name in _matching(wanted, shipped):
            sources[destination / f"{name}.yaml"] = shipped[name]
    _copy(sources)


def _shipped() -> dict[str, Path]:
    """The examples by name: the path below inputs/, without its suffix."""
    package = Path(__file__).parents[1]
    # A wheel has the inputs inside the package; an editable install leaves them in the checkout.
    root = package / "inputs"
    if not root.is_dir():
        root = package.parents[1] / "inputs"
    shipped = {}
    for path in sorted(root.rglob("*.yaml")):
        name = path.relative_to(root).with_suffix("").as_posix()
        shipped[name] = path
    return shipped


def _matching(wanted: str, names: Collection[str]) -> list[str]:
    """By the whole name, by its folder or by its last part. Raises Refused if none matches.

    >>> _matching("paper/", ["methylene", "paper/atoms", "paper/oxygen"])
    ['paper/atoms', 'paper/oxygen']
    """
    wanted = wanted.removesuffix(".yaml").rstrip("/")
    found = [name for name in names if wanted == name or wanted in name.split("/")]
    if not found:
        raise Refused(f"no example is called '{wanted}'; {suggestion(wanted, names)}")
    return found


def _copy(sources: dict[Path, Path]) -> None:
    """Copy to each key from its value; or copy nothing, if that would overwrite a user's edits."""
    try:
        for target, source in sources.items():
            if target.exists() and target.read_bytes() != source.read_bytes():
                raise Refused(f"{target} exists and differs from the example; move it, or use --to")
        for target, source in sources.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
            click.echo(target)
    except OSError as error:
        raise Refused(
            f"cannot write {error.filename}: {error.strerror}; choose another folder with --to"
        ) from None


def _list(shipped: dict[str, Path]) -> None:
    from noecc_cli.job.document import read_document
    from noecc_cli.report.grid import Grid, cells
    from noecc_cli.report.terminal import Terminal

    rows = []
    for name, path in shipped.items():
        _, keys = read_document(path)
        rows.append(cells(name, keys["title"]))
    title = "Shipped inputs; 'noecc examples NAME' copies one out"
    Terminal(sys.stdout).grid(Grid(title, cells("Name", "Title"), (tuple(rows),), text_columns=2))
