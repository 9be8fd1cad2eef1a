"""What to ask a scheduler for, from the program's own forecasts."""

from collections.abc import Sequence
from typing import NamedTuple

from noecc_cli.batch.tasks import Task
from noecc_cli.job.load import load_job
from noecc_cli.workflow.checking import check_job_for_elsewhere
from noecc_cli.workflow.high_spin import needs_high_spin
from noecc_cli.workflow.ladder_order import with_order_for_elsewhere
from noecc_cli.workflow.planning.comparisons import ComparisonForecast, comparison_forecasts
from noecc_cli.workflow.planning.forecast import Forecast, guessed_forecasts

_TIME_MARGIN = 3
_MEMORY_MARGIN = 1.5
_SHORTEST = 600  # seconds
_LONGEST = 24 * 3600  # a longer run is requeued
_LEAST_MEMORY = 10**9
_AMPLE_MEMORY = 32 * 10**9  # beyond this, disk is cheaper than the wait for a large node
_WORTH_THREADS = 300  # seconds
_THREADS = 4


class Needs(NamedTuple):
    """Of one run. Memory is in bytes, for each node."""

    threads: int
    memory: int
    seconds: int


def largest_needs(
    tasks: Sequence[Task], memory: int | None, nodes: int = 1, ranks_per_node: int = 1
) -> Needs:
    """The tasks of an array all get the same. Every input is checked on the way."""
    costs = [_seconds_and_memory(task, memory, nodes, ranks_per_node) for task in tasks]
    most_seconds = max((seconds for seconds, _ in costs), default=0.0)
    most_memory = max([ranks_per_node * _LEAST_MEMORY, *(needed for _, needed in costs)])
    limit = min(max(_TIME_MARGIN * most_seconds, _SHORTEST), _LONGEST)
    return Needs(
        threads=_THREADS if most_seconds > _WORTH_THREADS else 1,
        memory=memory or round(most_memory),
        seconds=60 * round(limit / 60),
    )


def _seconds_and_memory(
    task: Task, memory: int | None, nodes: int, ranks_per_node: int
) -> tuple[float, float]:
    job = with_order_for_elsewhere(load_job(task.input), memory)
    seconds = 0.0
    most_memory = 0.0
    equation_seconds = {}  # states share their equations
    for state, calculation in zip(job.states, check_job_for_elsewhere(job, memory), strict=True):
        forecasts = guessed_forecasts(calculation, nodes * ranks_per_node)
        for method, forecast in zip(state.methods, forecasts, strict=True):
            # At the most: the states of a ladder share these further solves.
            further_solves = needs_high_spin(calculation, method) + calculation.is_brueckner
            seconds += (1 + further_solves) * forecast.seconds()
            equation_seconds[forecast.method, state.reference.electrons] = forecast.equation_seconds
        comparisons = comparison_forecasts(calculation)
        seconds += sum(each.seconds() for each in comparisons)
        wanted = [max(_wanted(each), each.equation_memory) for each in forecasts]
        wanted += map(_wanted, comparisons)
        most_memory = max(most_memory, state.settings.memory or ranks_per_node * max(wanted))
    return seconds + sum(equation_seconds.values()), most_memory


def _wanted(forecast: Forecast | ComparisonForecast) -> float:
    comfortable = _MEMORY_MARGIN * forecast.most_memory
    enough = max(_AMPLE_MEMORY, 2 * forecast.least_memory)
    return min(comfortable, enough)
