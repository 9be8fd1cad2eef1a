"""`noecc examples`"""

import sys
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
    copies = {
        (folder or Path()) / f"{name}.yaml": shipped[name]
        for wanted in names
        for name in _matching(wanted, shipped)
    }
    try:
        for target, source in copies.items():
            if target.exists() and target.read_bytes() != source.read_bytes():
                raise Refused(f"{target} exists and differs from the example; move it, or use --to")
        for target, source in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
            click.echo(target)
    except OSError as error:
        raise Refused(
            f"cannot write {error.filename}: {error.strerror}; choose another folder with --to"
        ) from None


def _shipped() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel has the inputs inside the package; an editable install leaves them in the checkout.
    root = package / "inputs" if (package / "inputs").is_dir() else package.parents[1] / "inputs"
    return {
        path.relative_to(root).with_suffix("").as_posix(): path
        for path in sorted(root.rglob("*.yaml"))
    }


def _matching(wanted: str, shipped: dict[str, Path]) -> list[str]:
    """By the whole name, by its folder or by its last part."""
    wanted = wanted.removesuffix(".yaml").rstrip("/")
    found = [name for name in shipped if wanted in (name, *name.split("/"))]
    if not found:
        raise Refused(f"no example is called '{wanted}'; {suggestion(wanted, shipped)}")
    return found


def _list(shipped: dict[str, Path]) -> None:
    from noecc_cli.job.document import read_document
    from noecc_cli.report.grid import Grid, cells
    from noecc_cli.report.terminal import Terminal

    rows = tuple(cells(name, read_document(path)[1]["title"]) for name, path in shipped.items())
    title = "Shipped inputs; 'noecc examples NAME' copies one out"
    Terminal(sys.stdout).grid(Grid(title, cells("Name", "Title"), (rows,), text_columns=2))
