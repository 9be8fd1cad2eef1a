"""`noecc run`: the flags of one run. `Runner` does the work."""

import sys
from pathlib import Path
from time import perf_counter

import click

from noecc_cli.cli.options import INPUT, cache_options, output_options, resource_options
from noecc_cli.machine import interrupts
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.team import Team


@click.command()
@click.argument("path", metavar="INPUT", type=INPUT)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one JSON object; all else goes to standard error.",
)
@click.option(
    "--output",
    "-o",
    type=INPUT,
    metavar="FILE",
    help="Also save that JSON object, for 'noecc report'.",
)
@click.option("--quiet", "-q", is_flag=True, help="Show no progress: results and warnings alone.")
@click.option("--check", is_flag=True, help="Exit with status 5 if an expected value is missed.")
@output_options
@resource_options
@click.option(
    "--checkpoint-dir",
    type=INPUT,
    metavar="DIR",
    help="For checkpoints; by default, the input's folder.",
)
@cache_options
@click.option(
    "--stop-with", "parent", type=int, hidden=True, help="Stop when this parent process ends."
)
@click.pass_obj
def run(
    team: Team | None,
    path: Path,
    as_json: bool,
    output: Path | None,
    quiet: bool,
    check: bool,
    exports: tuple[Path, ...],
    plot: Path | None,
    qcschema: Path | None,
    threads: int | None,
    memory: int | None,
    scratch: Path | None,
    checkpoint_dir: Path | None,
    cache_dir: Path,
    cache_size: int,
    parent: int | None,
) -> None:
    """Compute the energies and the properties that a YAML input asks for.

    A run that was stopped or killed resumes when the same command is given again.
    Under mpiexec or srun the ranks share the one calculation; --threads is then for each rank,
    and --memory for each node.

    \b
    Examples:
      noecc run methylene.yaml
      noecc run methylene.yaml -o methylene.json --export table.tex
      noecc run large.yaml --threads 8 --memory 16GB --scratch /local
      mpiexec -n 4 noecc run large.yaml

    \b
    Exit status: 0 done, 2 input refused, 3 not converged,
    4 stopped by a signal, 5 --check failed, 1 a fault of noecc.
    """
    started = perf_counter()
    with interrupts.watching() as watch:
        if team:
            watch.exit = team.ranks.abort
        if parent:
            interrupts.stop_with(parent)
        # Under the watch, so that a signal during these slow imports ends the run cleanly.
        from noecc_cli.cli.run_options import RunOptions
        from noecc_cli.cli.runner import Runner
        from noecc_cli.report.outputs import Outputs

        options = RunOptions(
            input=path,
            as_json=as_json,
            quiet=quiet,
            check_expected=check,
            result_file=output,
            outputs=Outputs(exports, plot=plot, qcschema=qcschema),
            checkpoint_dir=checkpoint_dir,
            cache_dir=cache_dir,
            cache_size=cache_size,
        )
        runner = Runner(options, started, team)
        watch.last_words = runner.stop
        allocation = team.allocation if team else Allocation.detect(threads, memory, scratch)
        status = runner.run(allocation)
    sys.exit(status)
