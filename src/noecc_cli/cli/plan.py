"""`noecc plan`: what an input will cost."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from noecc_cli.cli.options import INPUT, cache_options, refusing, resource_options


@click.command()
@click.argument("path", metavar="INPUT", type=INPUT)
@click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, in bytes and seconds."
)
@click.option(
    "--nodes",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Forecast for this many nodes with a rank each. --memory is for each node.",
)
@resource_options
@cache_options
def plan(
    path: Path,
    as_json: bool,
    nodes: int,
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
      noecc plan large.yaml --nodes 16 --memory 500GB
    """
    from noecc_cli.chemistry.threads import allocated
    from noecc_cli.job.load import load_job
    from noecc_cli.machine.allocation import Allocation
    from noecc_cli.machine.workspace import UNLIMITED
    from noecc_cli.report.planning import plan_document, plan_grid
    from noecc_cli.report.progress import Progress
    from noecc_cli.report.saved import to_json
    from noecc_cli.report.terminal import Terminal
    from noecc_cli.store.cache import Cache
    from noecc_cli.workflow.checking import check_job_for_elsewhere, require_room
    from noecc_cli.workflow.ladder_order import with_order
    from noecc_cli.workflow.planning.comparisons import planned_comparisons, require_room_to_compare
    from noecc_cli.workflow.planning.forecast import multiplying_rate, thorough_forecast
    from noecc_cli.workflow.planning.whole_job import planned_methods
    from noecc_cli.workflow.providers import EquationProvider

    errors = Terminal(sys.stderr)
    observer = Progress(errors, errors)
    allocation = Allocation.detect(threads, memory, scratch)
    equations = EquationProvider(Cache(cache_dir, cache_size, observer.warning), observer)
    with refusing(), allocated(allocation):
        job = load_job(path)
        job = with_order(job, allocation.budget(job.states[0].settings.memory), equations)
        # With no budget as yet: the plan of a job that is too large is shown before its refusal.
        calculations = [
            replace(each, budget=allocation.budget(each.settings.memory))
            for each in check_job_for_elsewhere(job, UNLIMITED)
        ]
        forecast_of = partial(thorough_forecast, equations=equations, ranks=nodes)
        planned = list(planned_methods(job, calculations, forecast_of))
        comparisons = list(planned_comparisons(job, calculations))

        document = plan_document(job, planned, comparisons, allocation, multiplying_rate())
        if as_json:
            click.echo(to_json(document))
        else:
            Terminal(sys.stdout).grid(plan_grid(document))
        for state, calculation, forecast in planned:
            with state.origin.locating_errors("memory"):
                require_room(calculation, forecast)
        for state, calculation, _ in comparisons:
            with state.origin.locating_errors("memory"):
                require_room_to_compare(calculation)
