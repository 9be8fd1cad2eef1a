"""`noecc equations`: the generated terms, for reading."""

import sys
from pathlib import Path

import click

from noecc_cli.base.errors import InputError
from noecc_cli.cli.options import Refused, cache_options


@click.command()
@click.option(
    "--open-shells",
    "-n",
    "electrons",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    help="The number of active electrons: all that the equations know of the reference.",
)
@click.option(
    "--truncation",
    "-t",
    default="quadratic",
    show_default=True,
    help="linear, quadratic, a number or full.",
)
@click.option(
    "--excitations",
    type=click.Choice(["SD", "D"], case_sensitive=False),
    default="SD",
    show_default=True,
)
@click.option("--normal-ordered/--no-normal-ordered", default=True, show_default=True)
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "latex", "summary"], case_sensitive=False),
    default="text",
    show_default=True,
    help="summary gives the term counts and the scaling alone.",
)
@cache_options
def equations(
    electrons: int,
    truncation: str,
    excitations: str,
    normal_ordered: bool,
    style: str,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """Print the generated equations, their term counts and their scaling.

    \b
    Examples:
      noecc equations -n 2 --format summary
      noecc equations -n 1 -t linear --format latex > equations.tex
    """
    from noecc_cli.equations.method import Method
    from noecc_cli.job.converters import parse_order
    from noecc_cli.report import equations as printing
    from noecc_cli.report.progress import Progress
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache
    from noecc_cli.workflow.planning.limits import check_ansatz
    from noecc_cli.workflow.providers import EquationProvider

    try:
        method = Method(parse_order(truncation), excitations == "SD", normal_ordered=normal_ordered)
        ansatz = method.ansatz(electrons)
        check_ansatz(ansatz)
    except ValueError as error:
        too_many_shells = isinstance(error, InputError) and error.key == "coupling"
        option = "--open-shells" if too_many_shells else "--truncation"
        raise Refused(f"{option}: {error}") from None

    errors = Terminal(sys.stderr)
    observer = Progress(errors, errors)
    cache = Cache(cache_dir, cache_size, observer.warning)
    working = EquationProvider(cache, observer).working_equations(ansatz)
    terms = working.terms()
    lines = printing.summary(method.name, ansatz, terms, working.sums)
    if style == "latex":
        lines = list(printing.as_latex(terms, lines))
    elif style == "text":
        lines += printing.as_text(terms)
    click.echo("\n".join(lines))
