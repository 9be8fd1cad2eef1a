"""`noecc plan`"""

import sys
from pathlib import Path

import click

from noecc_cli.cli.options import INPUT, cache_options, refusing, resource_options


@click.command()
@click.argument("path", metavar="INPUT", type=INPUT)
@click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, in bytes and seconds."
)
@resource_options
@cache_options
def plan(
    path: Path,
    as_json: bool,
    threads: int | None,
    memory: int | None,
    scratch: Path | None,
    cache_dir: Path,
    cache_size: int,
) -> None:
    """Show the sizes, operations, memory, disk and rough time of an input, without solving.

    The exit status is 2 if it cannot fit in the memory allowed.

    \b
    Examples:
      noecc plan large.yaml
      noecc plan large.yaml --memory 4GB
    """
    from noecc_cli.chemistry.threads import allocated
    from noecc_cli.job.load import load_job
    from noecc_cli.machine.allocation import Allocation
    from noecc_cli.machine.workspace import UNLIMITED, too_little_memory
    from noecc_cli.report import planning
    from noecc_cli.report.progress import Progress
    from noecc_cli.report.saved import to_json
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache
    from noecc_cli.workflow.planning.forecast import forecast, multiplying_rate
    from noecc_cli.workflow.providers import Supply
    from noecc_cli.workflow.sources import checked_sources

    errors, allocation = Terminal(sys.stderr), Allocation.detect(threads, memory, scratch)
    observer = Progress(errors, errors)
    supply = Supply(Cache(cache_dir, cache_size, observer.warning), observer)
    with refusing(), allocated(allocation):
        job = load_job(path)
        entries = []
        for state, source in zip(job.states, checked_sources(job, UNLIMITED), strict=True):
            budget = allocation.budget(state.settings.memory)
            for method in () if state.follows else state.methods:
                entries.append(
                    planning.Entry(
                        state, method.name, budget, forecast(state, source, method, supply, budget)
                    )
                )
        document = planning.plan_document(job, entries, allocation, multiplying_rate())
        if as_json:
            click.echo(to_json(document))
        else:
            Terminal(sys.stdout).grid(planning.plan_grid(document))
        for state, name, budget, cost in entries:
            with state.origin.locating_errors("memory"):
                if cost.least_memory > budget:
                    raise too_little_memory(name, cost.least_memory, budget)
