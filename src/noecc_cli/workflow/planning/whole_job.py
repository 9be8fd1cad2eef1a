"""The forecasts of a job's states, with the work that they share counted once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from noecc_cli.equations.method import Method
from noecc_cli.job.job import Job
from noecc_cli.job.state import State
from noecc_cli.store.keyed import digest
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.high_spin import needs_high_spin, solution_name
from noecc_cli.workflow.planning.forecast import Forecast

_BRUECKNER_SOLVES = 1.5


class PlannedMethod(NamedTuple):
    """The forecast of one method, and its state: for a scan, the starting point."""

    state: State
    calculation: Calculation
    forecast: Forecast


def planned_methods(
    job: Job,
    calculations: Sequence[Calculation],
    forecast_of: Callable[[Calculation, Method], Forecast],
) -> Iterator[PlannedMethod]:
    """Shared integrals, and a shared high-spin solution, count for the earliest to need them."""
    done: set[str] = set()
    for state, calculation in zip(job.states, calculations, strict=True):
        if state.follows:  # the points of a scan are all of one size
            continue
        source = digest(calculation.source.key())
        for method in state.methods:
            high_spin = solution_name(calculation, method)
            # A state that does not need the high-spin solution, but has its name, is that solution.
            solves = 0.0 if high_spin in done else 1.0
            if needs_high_spin(calculation, method):
                solves += 1
            if calculation.is_brueckner and source not in done:
                solves += _BRUECKNER_SOLVES
            forecast = forecast_of(calculation, method)
            forecast = replace(forecast, solves=solves, makes_integrals=source not in done)
            done.update(filter(None, (source, high_spin)))
            yield PlannedMethod(state, calculation, forecast)
