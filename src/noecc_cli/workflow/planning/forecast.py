"""The cost model: the time, the memory and the disk that a method will take, with no SCF.

A run goes through up to three phases, and its peak is that of the largest:

    making the integrals   an `IntegralCost`
    iterating              a `Workload`, the DIIS vectors, and the integrals as they came; for
                           the amplitudes, and then for any multipliers and their densities
    the triples            a `TriplesWorkload`, the amplitudes, and the integrals again

In each, some arrays must be in memory. The others are there if the budget has room for them, and
in scratch files if not. Several ranks divide the large integrals among them, and each holds all
the rest; the figures here are the leader's, which has the most.
"""

from dataclasses import dataclass, replace
from math import log10
from time import perf_counter
from typing import NamedTuple

import numpy as np

from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes, format_duration
from noecc_cli.equations.method import Method
from noecc_cli.equations.prices import DensityRanks
from noecc_cli.machine.workspace import budget_for, too_little_memory, usable
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.integrals import IntegralCost, integral_cost
from noecc_cli.workflow.planning.properties import FurtherWork, further_work
from noecc_cli.workflow.planning.workload import (
    USUAL_RATE,
    TriplesWorkload,
    Workload,
    count_workload,
    guess_workload,
    triples_workload,
)
from noecc_cli.workflow.providers import EquationProvider

_ITERATIONS = 10  # and one more for each decimal of the tolerance
_MORE_ITERATIONS = 4  # than expected, that the memory allows for
_START_SECONDS = 2.0
_MEASURING_SECONDS = 0.6  # threads take a while to reach their speed
_MULTIPLIER_TIME = 1.5  # with the densities and a gradient, in multiples of the energy's
_EFFICIENCY = 0.8  # of a plan's products, against a large square one
_PARTLY_SINGLE = 0.75  # the mean iteration, where the early ones are in single precision
_BANDWIDTH = 3e9  # bytes a second, that a rank is taken to send or receive

_FOR_OTHER_IRREPS = 1.2  # times the memory, should the orbitals be less even than was guessed

# A guessed need of memory, as a multiple of the budget. Between these two it has to be counted.
_SURELY_FITS = 1 / 3
_SURELY_TOO_MUCH = 2.5

# Seconds to generate and factorise the equations on one core: by order, then by active electrons.
_EQUATION_SECONDS = {
    1: (1, 1, 1, 1, 1, 1, 1),
    2: (1, 2, 5, 8, 9, 10, 10),
    3: (1, 3, 20, 50, 70),
    4: (1, 7, 35, 170, 400),
}
_SECONDS_WITH_CHAINS = {1: 3, 2: 40}
_WITHOUT_NORMAL_ORDER = 3  # times as long
_EQUATION_BYTES_PER_SECOND = 1e7
_PER_PROCESS = 0.4  # what each adds to the memory for the equations
_WORTH_MENTIONING = 10  # seconds


class Communication(NamedTuple):
    """Bytes, for the steps of a run."""

    transformation: float
    preparation: float
    iteration: float  # each
    triples: float


@dataclass(frozen=True)
class Forecast:
    """For one method of one calculation. Sizes are in bytes, for one process."""

    method: str
    counts: OrbitalCounts
    workload: Workload
    budget: int
    unknowns: int
    iterations: int
    integrals: IntegralCost
    ranks: int
    integrals_per_rank: float  # during the iterations, in memory or on disk
    least_memory: float  # with all that can go to disk there
    most_memory: float  # with nothing on disk
    scratch: float
    cache: float
    checkpoint: float
    equation_seconds: float  # in addition to `seconds`, unless the equations are cached
    triples: TriplesWorkload | None = None  # the sizes above, and `seconds`, allow for them
    # For `properties` and `optimise`: of the method, and of its triples. `seconds` allows for it.
    further: tuple[FurtherWork, FurtherWork] = (FurtherWork(), FurtherWork())
    # Within a job, where states share their work.
    makes_integrals: bool = True
    solves: float = 1.0

    @property
    def memory(self) -> float:
        """At the peak, within the budget if that can be."""
        return max(self.least_memory, min(self.most_memory, self.budget))

    @property
    def equation_memory(self) -> float:
        """At the peak, while the equations are generated."""
        return budget_for(_EQUATION_BYTES_PER_SECOND * self.equation_seconds)

    @property
    def equation_processes(self) -> int:
        """How many processes the budget has room for, to share that work."""
        return int((self.budget - self.equation_memory) / (_PER_PROCESS * self.equation_memory))

    @property
    def surely_fits(self) -> bool:
        """Whether even a guess that is much too low would leave room."""
        return usable(self.least_memory) <= _SURELY_FITS * usable(self.budget)

    def require_fit(self) -> None:
        """Raise InputError if the method cannot run in the budget. A guess has to be far over."""
        allowance = 1 if self.workload.counted else _SURELY_TOO_MUCH
        if usable(self.least_memory) > allowance * usable(self.budget):
            raise too_little_memory(self.method, self.least_memory, self.budget)

    def seconds(self, rate: float = USUAL_RATE) -> float:
        """From the SCF to the last property. `rate` is as `multiplying_rate` gives it."""
        return self.energy_seconds(rate) + self.triples_seconds(rate) + self.further_seconds(rate)

    def further_seconds(self, rate: float = USUAL_RATE) -> float:
        """The part of `seconds` for the properties and the optimisation."""
        solves = sum(each.energies + _MULTIPLIER_TIME * each.multipliers for each in self.further)
        _, with_triples = self.further
        alone = self._integral_seconds(rate) + self._solve_seconds(rate)
        return solves * alone + with_triples.energies * self.triples_seconds(rate)

    def energy_seconds(self, rate: float = USUAL_RATE) -> float:
        """The part of `seconds` up to the converged amplitudes."""
        integrals = self._integral_seconds(rate) if self.makes_integrals else 0
        return integrals + self.solves * self._solve_seconds(rate)

    def triples_seconds(self, rate: float = USUAL_RATE) -> float:
        """Their part of `seconds`."""
        if self.triples is None:
            return 0.0
        operations = (self.triples.operations + self.triples.other_operations) / self.ranks
        return 1 + operations / (_EFFICIENCY * rate) + self.communication.triples / _BANDWIDTH

    @property
    def communication(self) -> Communication:
        """What one rank sends and receives."""
        others = (self.ranks - 1) / self.ranks  # the share of anything that is elsewhere
        triples = self.triples.exchanged_bytes if self.triples else 0
        return Communication(
            transformation=2 * others * self.integrals.exchanged / self.ranks,
            # The leader fetches the integrals, and deals them out as the solver will read them.
            preparation=others * (2 * self.integrals.stored + self.workload.streamed_bytes),
            iteration=others * self.workload.exchanged_bytes,
            triples=2 * others * triples / self.ranks,
        )

    def _integral_seconds(self, rate: float) -> float:
        integrals = self.integrals
        operations = integrals.operations / (self.ranks if integrals.is_shared else 1)
        return _START_SECONDS + operations / rate + self.communication.transformation / _BANDWIDTH

    def _solve_seconds(self, rate: float) -> float:
        workload = self.workload
        iteration = workload.operations / (self.ranks * _EFFICIENCY * rate) + workload.other_seconds
        iteration *= _PARTLY_SINGLE if workload.starts_in_single else 1
        sent = self.communication.preparation + self.iterations * self.communication.iteration
        return workload.preparing_seconds + self.iterations * iteration + sent / _BANDWIDTH

    def in_words(self) -> str:
        """Such as "roughly 20 s and 1 GB"."""
        memory = min(self.budget, float(f"{self.most_memory:.1g}"))
        text = f"roughly {format_duration(self.seconds())} and {format_bytes(memory)}"
        if self.equation_seconds < _WORTH_MENTIONING:
            return text
        equations = format_duration(self.equation_seconds)
        return f"{text}, and {equations} for the equations unless they are cached"


def guessed_forecasts(calculation: Calculation, ranks: int = 1) -> list[Forecast]:
    """For each method, at once. Expect the time to a factor of three, and the memory to two."""
    return [
        _forecast(calculation, method, guess_workload(calculation, method), ranks)
        for method in calculation.methods
    ]


def point_seconds(calculation: Calculation, method: Method, triples: bool, quantity: str) -> float:
    """A guess for one of the `energies` or the `gradients` of a finite difference."""
    forecast = _forecast(calculation, method, guess_workload(calculation, method))
    seconds = forecast.energy_seconds() + (forecast.triples_seconds() if triples else 0)
    return seconds * (1 + _MULTIPLIER_TIME if quantity == "gradients" else 1)


def counted_forecast(
    calculation: Calculation, method: Method, equations: EquationProvider, ranks: int = 1
) -> Forecast:
    """From the method's own program. The equations are generated if the cache lacks them."""
    return _forecast(
        calculation, method, count_workload(calculation, method, equations, ranks), ranks
    )


def thorough_forecast(
    calculation: Calculation, method: Method, equations: EquationProvider, ranks: int
) -> Forecast:
    """As `counted_forecast`, with the least memory of any program and not of the one that fits."""
    forecast = counted_forecast(calculation, method, equations, ranks)
    smallest = counted_forecast(replace(calculation, budget=0), method, equations, ranks)
    margin = _FOR_OTHER_IRREPS if smallest.workload.irreps > 1 else 1
    least = budget_for(margin * usable(smallest.least_memory) + 1)
    return replace(forecast, least_memory=min(least, forecast.least_memory))


def settle_doubts(calculation: Calculation, equations: EquationProvider) -> None:
    """Count each method whose guess is near the budget. Raises InputError if one cannot run."""
    ranks = DensityRanks.of(calculation.fullest_reference)
    for method, guess in zip(calculation.methods, guessed_forecasts(calculation), strict=True):
        ansatz = method.ansatz(calculation.reference.electrons)
        if guess.equation_memory > guess.budget and not equations.has(ansatz, ranks):
            raise InputError(
                f"generating the equations of {method.name} needs about "
                f"{format_bytes(guess.equation_memory)} and {format_bytes(guess.budget)} is "
                "allowed; allow more, or let 'noecc plan' put them in the cache beforehand",
                "memory",
            )
        equations.limit_processes(guess.equation_processes)
        if not guess.surely_fits:
            counted_forecast(calculation, method, equations).require_fit()


def multiplying_rate(size: int = 1500) -> float:
    """Operations a second in a product of two square matrices, here and now."""
    matrix = np.ones((size, size))
    times: list[float] = []
    while sum(times) < _MEASURING_SECONDS:
        started = perf_counter()
        matrix @ matrix
        times.append(perf_counter() - started)
    return 2 * size**3 / min(times)


class _Phase(NamedTuple):
    """Bytes on one rank."""

    least: float  # that must be in memory
    fixed: float  # that are in memory, within this budget
    movable: float

    def scratch(self, room: float) -> float:
        # Integrals that are seldom read go to disk while as much again is free.
        return min(self.movable, max(0, self.fixed + 2 * self.movable - room))


def _with_active_indices(counts: OrbitalCounts) -> int:
    """About how many unknowns there are besides those from two core orbitals to two virtual."""
    _, core, active, virtual = counts
    return 2 * active * core * virtual * (core + virtual) + (active * (core + virtual)) ** 2


def _iterations(tolerance: float) -> int:
    return _ITERATIONS - round(log10(tolerance))


def _forecast(
    calculation: Calculation, method: Method, workload: Workload, ranks: int = 1
) -> Forecast:
    budget = calculation.budget
    integrals = integral_cost(calculation)
    holders = ranks if integrals.is_shared else 1
    kept = integrals.stored / holders + integrals.occupied / ranks
    share = kept + workload.streamed_bytes / ranks
    unknowns = workload.doubles // (2 * workload.irreps)
    convergence = calculation.settings.convergence
    iterations = _iterations(convergence.energy_tolerance)
    # Two vectors for each entry, in single precision. Those of the active classes have no blocks.
    entries = min(convergence.diis, iterations + _MORE_ITERATIONS)
    history = 8 * entries * (unknowns + _with_active_indices(calculation.counts))

    iterating = workload.stowed_bytes + history + share
    phases = [
        _Phase(integrals.least, integrals.least, integrals.passing / holders),
        _Phase(workload.fixed_bytes, workload.fixed_bytes, iterating),
    ]
    triples = triples_workload(calculation) if calculation.settings.triples else None
    if triples:
        beside = triples.streamed_bytes / ranks + 8 * workload.doubles + kept
        phases.append(_Phase(triples.least_bytes, triples.fixed_bytes, beside))

    amplitudes = 8 * workload.doubles / 2  # as a file holds them: t2 for p >= q
    return Forecast(
        method=method.name_with_triples if triples else method.name,
        counts=calculation.counts,
        workload=workload,
        budget=budget,
        unknowns=unknowns,
        iterations=iterations,
        integrals=integrals,
        ranks=ranks,
        integrals_per_rank=share,
        least_memory=budget_for(max(phase.least for phase in phases)),
        most_memory=budget_for(max(phase.fixed + phase.movable for phase in phases)),
        scratch=max(phase.scratch(usable(budget)) for phase in phases),
        cache=amplitudes + (integrals.stored if calculation.source.cached else 0),
        checkpoint=amplitudes + 2 * history,
        equation_seconds=_equation_seconds(calculation, method),
        triples=triples,
        further=(
            further_work(calculation, triples=False),
            further_work(calculation, triples=True) if triples else FurtherWork(),
        ),
    )


def _equation_seconds(calculation: Calculation, method: Method) -> float:
    ansatz = method.ansatz(calculation.reference.electrons)
    order = min(ansatz.order, max(_EQUATION_SECONDS))
    if DensityRanks.of(calculation.fullest_reference).has_chains:
        seconds = _SECONDS_WITH_CHAINS[order]
    else:
        seconds = _EQUATION_SECONDS[order][ansatz.electrons]
    return seconds if ansatz.normal_ordered else _WITHOUT_NORMAL_ORDER * seconds
