"""The `noecc` command, which gathers the others. A new command is added to its list."""

import io
import sys
from collections.abc import Sequence
from typing import Any

import click

from noecc_cli.base.version import __version__
from noecc_cli.cli.batch import batch
from noecc_cli.cli.cache import cache
from noecc_cli.cli.check import check
from noecc_cli.cli.completion import completion
from noecc_cli.cli.equations import equations
from noecc_cli.cli.examples import examples
from noecc_cli.cli.init import init
from noecc_cli.cli.launched import joining
from noecc_cli.cli.orbitals import orbitals
from noecc_cli.cli.plan import plan
from noecc_cli.cli.report import report
from noecc_cli.cli.run import run
from noecc_cli.cli.schema import schema
from noecc_cli.cli.submit import submit


class _Program(click.Group):
    """Under a launcher, it settles which ranks run the command. Their team is the `obj`."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        with joining(sys.argv[1:] if args is None else args, self.commands) as team:
            return super().main(args, *more, obj=team, **options)


@click.group(
    cls=_Program,
    commands=[
        init,
        check,
        plan,
        run,
        batch,
        submit,
        report,
        orbitals,
        equations,
        examples,
        cache,
        schema,
        completion,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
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
