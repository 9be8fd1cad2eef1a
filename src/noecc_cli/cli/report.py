"""`noecc report`: saved results, shown again."""

import sys
from pathlib import Path

import click

from noecc_cli.cli.options import INPUT, Refused, output_options, refusing


@click.command()
@click.argument("paths", metavar="RESULT...", nargs=-1, required=True, type=INPUT)
@output_options
@click.option(
    "--convergence",
    type=INPUT,
    metavar="FILE",
    help="Plot the residuals by iteration: .png, .svg or .pdf.",
)
@click.option("--summary", is_flag=True, help="One row for each energy, as for several files.")
def report(
    paths: tuple[Path, ...],
    exports: tuple[Path, ...],
    plot: Path | None,
    qcschema: Path | None,
    convergence: Path | None,
    summary: bool,
) -> None:
    """Make tables and plots from saved results, without computing.

    A RESULT is a file from 'noecc run --output' or '--json', from 'noecc batch' or from
    'noecc submit'.

    \b
    Examples:
      noecc report scan.result.json --plot curves.pdf --convergence residuals.png
      noecc report *.result.json --export energies.csv
    """
    from noecc_cli.report.outputs import Outputs
    from noecc_cli.report.saved import DAMAGE_ERRORS, not_a_result, read_result
    from noecc_cli.report.summary import summary_grid
    from noecc_cli.report.tables import result_grids
    from noecc_cli.report.terminal import Terminal

    outputs = Outputs(exports, plot, convergence, qcschema)
    with refusing():
        outputs.check(paths)
        documents = {str(path): read_result(path) for path in paths}
        several = len(documents) > 1
        first = documents[str(paths[0])]
        summarise = several or summary or not first["results"]
        try:
            grids = [summary_grid(documents)] if summarise else result_grids(first)
            for grid in grids:
                Terminal(sys.stdout).grid(grid)
            failures = outputs.write(grids, documents)
        except DAMAGE_ERRORS:
            raise not_a_result("one of the files" if several else paths[0]) from None
    if not summarise and first["error"]:  # a summary shows the errors itself
        Terminal(sys.stderr).line(f"warning: that run ended with: {first['error']}", "yellow")
    if failures:
        raise Refused("; ".join(failures))
