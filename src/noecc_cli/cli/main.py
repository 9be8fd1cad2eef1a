"""The `noecc` command."""

import io
import sys

import click

from noecc_cli import __version__
from noecc_cli.cli.cache import cache
from noecc_cli.cli.equations import equations
from noecc_cli.cli.examples import examples
from noecc_cli.cli.orbitals import orbitals
from noecc_cli.cli.run import run


@click.group(
    commands=[run, orbitals, equations, examples, cache], context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="noecc")
def main() -> None:
    """Spin-pure coupled-cluster energies of open-shell states.

    \b
    To try it:
      noecc examples methylene
      noecc run methylene.yaml
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name with a Greek letter must not end a run in a batch job's ASCII locale.
            stream.reconfigure(errors="backslashreplace")
