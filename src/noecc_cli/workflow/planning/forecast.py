"""What a method will take, counted from its own plan, with no SCF and no integral."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes
from noecc_cli.equations.method import Method
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.job.job import State
from noecc_cli.machine.workspace import budget_for, too_little_memory, usable
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.solver.footprint import Footprint
from noecc_cli.spin.csf import csf_count
from noecc_cli.wick.names import ACTIVE, CORE, PARTICLE, STATE
from noecc_cli.workflow.planning import estimate
from noecc_cli.workflow.providers import Supply

_SURELY_FITS = 3  # times the formula's least memory
_SECONDS_PER_ELEMENT = 4e-10  # that a step reads or writes
_SECONDS_PER_DOUBLE = 7e-8  # for all that the solver does around the equations
_SECONDS_PER_CALL = 2e-6


@dataclass(frozen=True)
class Forecast:
    """Sizes are in bytes."""

    counts: OrbitalCounts
    irreps: int  # that the contractions use
    amplitudes: int
    operations: int  # in an iteration
    least_memory: float
    memory: float  # at the peak, within the budget
    scratch: float
    cache: float
    checkpoint: float
    overhead: float  # seconds of an iteration outside the matrix products
    preparing: float  # seconds before the iterations

    def seconds(self, rate: float) -> float:
        """`rate` is that of matrix products, in operations a second."""
        return self.preparing + estimate.ITERATIONS * (
            self.operations / (0.8 * rate) + self.overhead
        )


def forecast(
    state: State, source: IntegralSource, method: Method, supply: Supply, budget: int
) -> Forecast:
    counts, reference = OrbitalCounts.of(source, state.reference), state.reference
    labels, occupied = source.likely_irreps()[counts.frozen :], counts.core + counts.active
    states = csf_count(reference.orbitals, reference.electrons, reference.twice_spin)
    irreps = {
        CORE: labels[: counts.core],
        ACTIVE: labels[counts.core : occupied],
        PARTICLE: labels[counts.core :],
        STATE: np.zeros(states, dtype=np.int64),
    }
    plan = supply.equations(method.ansatz(reference.electrons)).plan
    footprint = Footprint(plan, irreps, reference.electrons, usable(budget))
    program, doubles = footprint.program, (occupied * len(irreps[PARTICLE])) ** 2
    unknowns = doubles // (2 * program.packing.order)
    history = 16 * unknowns * min(state.convergence.diis, estimate.ITERATIONS)
    integrals = estimate.integral_bytes(source, counts)
    storable = footprint.integral_bytes + history + integrals.stored + integrals.occupied
    least = budget_for(max(footprint.fixed_bytes, integrals.least))
    unbounded = budget_for(max(footprint.fixed_bytes + storable, integrals.most))
    calls = len(program.steps) * program.packing.order
    return Forecast(
        counts=counts,
        irreps=program.packing.order,
        amplitudes=unknowns,
        operations=footprint.operations,
        least_memory=least,
        memory=max(least, min(unbounded, budget)),
        scratch=0 if unbounded <= budget else min(storable, integrals.stored + unbounded - budget),
        cache=integrals.stored * source.cached,
        checkpoint=4 * doubles,
        overhead=_SECONDS_PER_ELEMENT * program.traffic
        + _SECONDS_PER_DOUBLE * doubles
        + _SECONDS_PER_CALL * calls,
        preparing=estimate.preparing_seconds(counts),
    )


def check_fit(state: State, source: IntegralSource, budget: int, supply: Supply) -> None:
    """Where the formula leaves a doubt; this may have to generate the equations."""
    for method in (
        () if state.follows else state.methods
    ):  # the points of a scan are all of one size
        ansatz = method.ansatz(state.reference.electrons)
        rough = estimate.estimate(ansatz, source, OrbitalCounts.of(source, state.reference), 0)
        if rough.equation_memory > budget and not supply.has_equations(ansatz):
            raise InputError(
                f"generating the equations of {method.name} needs about {format_bytes(rough.equation_memory)} and "
                f"{format_bytes(budget)} is allowed; allow more, or let 'noecc plan' put them in the cache beforehand",
                "memory",
            )
        if _SURELY_FITS * usable(rough.least_memory) > usable(budget):
            needed = forecast(state, source, method, supply, budget).least_memory
            if needed > budget:
                raise too_little_memory(method.name, needed, budget)


def multiplying_rate(size: int = 1000) -> float:
    """Operations a second in a product of two square matrices, here and now."""
    matrix, times = np.ones((size, size)), []
    for _ in range(3):
        started = perf_counter()
        matrix @ matrix
        times.append(perf_counter() - started)
    return 2 * size**3 / min(times)
