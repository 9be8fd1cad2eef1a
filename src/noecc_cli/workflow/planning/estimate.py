"""Rough time and memory of a calculation, known before its equations are.

The coefficients are fitted to the factorised equations for 1 to 10 open shells, on two cores that multiply
matrices at 75 GFLOP/s. Expect the time to within a factor of three, and the memory to within a factor of two.
"""

from typing import NamedTuple

from noecc_cli.base.units import format_bytes, format_duration
from noecc_cli.equations.factorisation import MOST_LOW_SPIN_SHELLS, MOST_WITH_BLOCKS
from noecc_cli.integrals.repulsion import TRANSFORMING_SLABS, pair_count
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.machine.workspace import budget_for
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.solver.footprint import DOUBLES_HELD
from noecc_cli.wick.elements import Ansatz

ITERATIONS = 17

_OPERATIONS_PER_SECOND = 5e10

# Seconds to generate and factorise the equations: by order, then by active electrons.
_EQUATION_SECONDS = {
    1: (1, 1, 1, 1, 1, 1, 1, 2, 2, 5, 5),
    2: (1, 2, 5, 8, 9, 10, 10, 20, 30, 50, 50),
    3: (1, 3, 20, 50, 70),
    4: (1, 7, 35, 170),
}
_EQUATION_BYTES_PER_SECOND = 1e7


class Estimate(NamedTuple):
    seconds: float
    equation_seconds: float  # more, unless the equations are cached
    equation_memory: float
    least_memory: float  # bytes at the peak, with all that can go to disk there
    memory: float  # with nothing on disk

    def within(self, budget: int) -> str:
        text = f"roughly {format_duration(self.seconds)} and {format_bytes(min(budget, float(f'{self.memory:.1g}')))}"
        if self.equation_seconds < 10:
            return text
        return f"{text}, and {format_duration(self.equation_seconds)} for the equations unless they are cached"


class IntegralBytes(NamedTuple):
    stored: int  # all of them, as the cache holds them
    occupied: int  # those with an occupied orbital, rearranged
    least: int  # while they are made
    most: int


def integral_bytes(source: IntegralSource, counts: OrbitalCounts) -> IntegralBytes:
    size, functions = sum(counts) - counts.frozen, source.functions
    pairs, slabs = pair_count(size), TRANSFORMING_SLABS * max(functions, size) ** 3
    stored = pairs * source.auxiliary_functions or pair_count(pairs)
    if source.auxiliary_functions:
        least, most = slabs + stored, slabs + 3 * stored
    elif functions:
        least, most = (
            slabs,
            slabs + stored + pair_count(pair_count(functions)) + pairs * pair_count(functions),
        )
    else:  # a file's integrals come in any order
        least = most = slabs + pair_count(pair_count(sum(counts))) + stored * bool(counts.frozen)
    return IntegralBytes(
        8 * stored, 8 * (counts.core + counts.active) * size * pairs, 8 * least, 8 * most
    )


def preparing_seconds(counts: OrbitalCounts) -> float:
    return 1 + 3e-8 * sum(counts) ** 4 + 1.5e-10 * sum(counts) ** 5


def estimate(ansatz: Ansatz, source: IntegralSource, counts: OrbitalCounts, diis: int) -> Estimate:
    o, a = counts.core, counts.active
    p, q = a + counts.virtual, o + a
    irreps = len(set(source.likely_irreps())) if ansatz.electrons <= MOST_WITH_BLOCKS else 1
    # In elements: what the intermediates with many active indices add.
    active = a**6 * p * (20 + 2.5 * o)
    active = active + 20 * a**8 if a <= MOST_LOW_SPIN_SHELLS else 0.4 * active
    held = (
        (22 + 12 * a) * (q * p) ** 2 + a**2 * p**3 + (active if ansatz.order > 1 else active / 20)
    )
    operations = o**2 * p**3 * (18 * o + 150 * a + 60 * a**2) + 400 * active + 1e8 * a**2
    if ansatz.order == 1:
        operations, held = operations / 5, held / 2
    elif ansatz.order > 2 or not ansatz.normal_ordered:
        operations, held = operations * max(2, a), held * (2 if a > 2 else 1.3)
    operations += (q * p**2) ** 2 / 2

    integrals = integral_bytes(source, counts)
    fixed = 8 * (held * min(1, 2 / irreps) + DOUBLES_HELD * (q * p) ** 2)
    storable = 8 * (q * p**3 + pair_count(p) ** 2 + min(diis, ITERATIONS) * (q * p) ** 2) / irreps
    equations = _EQUATION_SECONDS[min(ansatz.order, 4)][ansatz.electrons] * (
        1 if ansatz.normal_ordered else 3
    )
    least = max(fixed, integrals.least)
    most = max(fixed + storable + integrals.stored + integrals.occupied, integrals.most)
    return Estimate(
        seconds=preparing_seconds(counts)
        + ITERATIONS * operations / irreps / _OPERATIONS_PER_SECOND,
        equation_seconds=equations,
        equation_memory=budget_for(_EQUATION_BYTES_PER_SECOND * equations),
        least_memory=budget_for(least),
        memory=budget_for(most),
    )
