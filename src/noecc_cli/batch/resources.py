"""What to ask a scheduler for, from the program's own estimates."""

from collections.abc import Sequence
from typing import NamedTuple

from noecc_cli.batch.tasks import Task
from noecc_cli.job.load import load_job
from noecc_cli.workflow.planning import limits
from noecc_cli.workflow.sources import checked_sources

_TIME_MARGIN, _MEMORY_MARGIN = 3, 1.5
_SHORTEST, _LONGEST = 600, 24 * 3600  # seconds; a longer run is requeued
_LEAST_MEMORY = 10**9
_AMPLE_MEMORY = 32 * 10**9  # beyond this, disk is cheaper than the wait for a large node
_WORTH_THREADS = 300  # seconds


class Needs(NamedTuple):
    threads: int
    memory: int
    seconds: int


def largest_needs(tasks: Sequence[Task], memory: int | None) -> Needs:
    """The tasks of an array all get the same. Every input is checked on the way."""
    most_seconds, most_memory = 0.0, float(_LEAST_MEMORY)
    for task in tasks:
        job, seconds, equations = load_job(task.input), 0.0, {}
        for state, source in zip(job.states, checked_sources(job, memory), strict=True):
            for name, cost in limits.estimates(state, source).items():
                # PySCF's UCCSD takes several times our time and memory.
                factor = 1 + 4 * len(state.comparisons)
                seconds += factor * cost.seconds
                equations[name, state.reference.electrons] = cost.equation_seconds
                wanted = min(
                    _MEMORY_MARGIN * factor * cost.memory, max(_AMPLE_MEMORY, 2 * cost.least_memory)
                )
                most_memory = max(
                    most_memory, state.settings.memory or max(wanted, cost.equation_memory)
                )
        most_seconds = max(most_seconds, seconds + sum(equations.values()))
    limit = 60 * round(min(max(_TIME_MARGIN * most_seconds, _SHORTEST), _LONGEST) / 60)
    return Needs(4 if most_seconds > _WORTH_THREADS else 1, memory or round(most_memory), limit)
