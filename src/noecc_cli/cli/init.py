"""`noecc init`: a copy of job/template.yaml."""

from importlib.resources import files
from pathlib import Path

import click

from noecc_cli.cli.options import INPUT, Refused, refusing


@click.command()
@click.argument("path", metavar="[FILE]", type=INPUT, default="input.yaml")
def init(path: Path) -> None:
    """Write a commented input to start from: to FILE, to input.yaml, or for - to standard output.

    \b
    Example:
      noecc init radical.yaml
    """
    template = files("noecc_cli.job") / "template.yaml"
    text = template.read_text(encoding="utf-8")
    if str(path) == "-":
        click.echo(text, nl=False)
        return
    with refusing():
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise Refused(f"{path} exists; name another file") from None
    click.echo(
        f"Wrote {path}. Edit it; then 'noecc check' validates it, and 'noecc run' computes it."
    )
