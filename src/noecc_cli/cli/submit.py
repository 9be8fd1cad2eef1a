"""`noecc submit`: many inputs, as a job array of SLURM or PBS."""

import os
import re
import shutil
import subprocess
import time
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING

import click

from noecc_cli.base import atomic
from noecc_cli.base.errors import InputError
from noecc_cli.base.units import parse_duration
from noecc_cli.cli.options import (
    INPUT,
    Refused,
    cache_options,
    refusing,
    resource_options,
    results_options,
)
from noecc_cli.machine.mpi_library import MpiLibrary

if TYPE_CHECKING:
    from noecc_cli.batch.scripts import ArrayRequest


@click.command()
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True, type=INPUT)
@click.option(
    "--scheduler",
    type=click.Choice(["slurm", "pbs"], case_sensitive=False),
    help="By default, the one here.",
)
@click.option(
    "--print", "--dry-run", "print_only", is_flag=True, help="Print the script, and submit nothing."
)
@click.option(
    "--script",
    type=INPUT,
    metavar="FILE",
    help="Where to keep the script; by default, noecc-DATE.sh.",
)
@click.option(
    "--time",
    "seconds",
    type=parse_duration,
    metavar="TIME",
    help="For each run: 90min, 12h or 12:00:00.",
)
@click.option(
    "--nodes",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Share each run among this many nodes, by MPI. --memory is for each node.",
)
@click.option(
    "--ranks-per-node",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="MPI ranks on each node; by default, one. --threads is for each rank.",
)
@click.option("--queue", "--partition", metavar="NAME", help="The queue, or partition.")
@click.option("--account", metavar="NAME", help="The account to charge.")
@click.option("--jobs", "-j", type=click.IntRange(1), metavar="N", help="The most runs at once.")
@click.option(
    "--directive",
    "directives",
    multiple=True,
    metavar="TEXT",
    help="One more #SBATCH or #PBS line.",
)
@results_options
@resource_options
@cache_options
def submit(
    paths: tuple[Path, ...],
    scheduler: str | None,
    print_only: bool,
    script: Path | None,
    seconds: int | None,
    nodes: int,
    ranks_per_node: int,
    queue: str | None,
    account: str | None,
    jobs: int | None,
    directives: tuple[str, ...],
    results: Path | None,
    force: bool,
    threads: int | None,
    memory: int | None,
    scratch: Path | None,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """Check inputs, and submit those that lack results as a SLURM or PBS job array.

    Time, memory and threads come from estimates, unless flags give them.

    \b
    Examples:
      noecc submit *.yaml --print
      noecc submit *.yaml --time 4h --threads 8 --memory 32GB --queue long
      noecc submit large.yaml --nodes 4 --threads 32
    """
    from noecc_cli.batch.resources import largest_needs
    from noecc_cli.batch.scripts import (
        LONGEST_ARRAY,
        MEGABYTE,
        SUBMIT_COMMANDS,
        ArrayRequest,
        array_script,
        further_arrays,
        further_commands,
    )
    from noecc_cli.batch.tasks import make_tasks, run_flags
    from noecc_cli.report.outputs import check_target

    scheduler = scheduler or _scheduler_here(SUBMIT_COMMANDS)
    with refusing():
        if script:
            check_target("--script", script, paths)
        distinct = make_tasks(paths, results)
        tasks = [task for task in distinct if force or not task.finished()]
        if not tasks:
            click.echo("Every input has its result already; --force runs them again.", err=True)
            return
        plugin = _srun_plugin() if nodes * ranks_per_node > 1 else None
        needs = largest_needs(tasks, memory, nodes, ranks_per_node)
        request = ArrayRequest(
            threads=threads or needs.threads,
            megabytes=ceil(needs.memory / MEGABYTE),
            seconds=seconds or needs.seconds,
            nodes=nodes,
            ranks_per_node=ranks_per_node,
            srun_plugin=plugin,
            queue=queue,
            account=account,
            at_once=jobs,
            directives=directives,
        )
        flags = run_flags(
            threads=request.threads,
            memory=memory,
            scratch=scratch,
            cache_dir=cache_dir,
            cache_size=cache_size,
        )
        text = array_script(scheduler, tasks, request, flags)
        if print_only and script:
            atomic.write_text(script, text)
    arrays = further_arrays(scheduler, len(tasks), request)
    if print_only:
        click.echo(text, nl=False)
        if arrays:
            advice = f"warning: sbatch runs the first {LONGEST_ARRAY} inputs; for the others, add:"
            click.echo("\n  ".join([advice, *further_commands(arrays, request)]), err=True)
        return
    script = script or Path(f"noecc-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.sh")
    answer = _hand_in(SUBMIT_COMMANDS[scheduler], script, text)
    click.echo(answer)
    _hand_in_further(script, arrays, request, answer)
    click.echo(f"Submitted {len(tasks)} of {len(distinct)} inputs with {script}")


def _scheduler_here(commands: dict[str, str]) -> str:
    """The first whose command is on the PATH. With none, --print shows a script for SLURM."""
    for scheduler, command in commands.items():
        if shutil.which(command):
            return scheduler
    return "slurm"


def _srun_plugin() -> str | None:
    """Refuses now, rather than after the queue, if the ranks would have no MPI."""
    try:
        return MpiLibrary.load().srun_plugin
    except InputError as problem:
        raise Refused(f"several ranks are asked for, but {problem}") from None


def _hand_in(command: str, script: Path, text: str) -> str:
    """Save the text as `script`, give that to the scheduler's command, and return its answer."""
    if not shutil.which(command):
        raise Refused(f"there is no {command} here; submit from a login node, or use --print")
    with refusing():
        atomic.write_text(script, text)
    answer = _ask(command, str(script.absolute()))
    if answer.returncode:
        raise Refused(
            f"{command} refused {script}: {answer.stderr.strip()}\n"
            "Change --time, --memory, --threads or --queue."
        )
    return answer.stdout.strip()


def _hand_in_further(
    script: Path, arrays: list[tuple[str, int]], request: "ArrayRequest", previous: str
) -> None:
    """Submit the script again for each of these arrays. `previous` is sbatch's last answer."""
    from noecc_cli.batch.scripts import further_commands

    for place, (flag, taken) in enumerate(arrays):
        flags = [flag]
        # SLURM limits the runs of each array apart, so --jobs needs the arrays in turn.
        if request.at_once and (job := re.search(r"(?m)(?:^|job )(\d+)", previous)):
            flags.append(f"--dependency=afterany:{job[1]}")
        answer = _ask("sbatch", *flags, str(script.absolute()), str(taken))
        if answer.returncode:
            problem = (
                f"sbatch took the first {taken} inputs of {script}, and refused the others: "
                f"{answer.stderr.strip()}\n"
                "Repeat this command when those have ended, or submit the others by:"
            )
            raise Refused("\n  ".join([problem, *further_commands(arrays[place:], request)]))
        previous = answer.stdout.strip()
        click.echo(previous)


def _ask(*command: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True, errors="replace")
