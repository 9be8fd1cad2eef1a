"""Rough time and memory of a calculation, known before its equations are.

The coefficients are fitted to the factorised equations for 1 to 10 open shells, on two cores that multiply
matrices at 60 GFLOP/s. Expect the time to within a factor of three, and the memory to within a half.
"""

from typing import NamedTuple

from noecc_cli.repulsion import pair_count
from noecc_cli.results import OrbitalCounts
from noecc_cli.solver.working import MOST_LOW_SPIN_SHELLS
from noecc_cli.units import format_bytes
from noecc_cli.wick.equations import Ansatz

_ITERATIONS = 16
_OPERATIONS_PER_SECOND = 4e10
_BASE_BYTES = 2e8  # Python and the libraries

# Seconds to generate and factorise the equations: by order, then by active electrons.
_EQUATION_SECONDS = {
    1: (1, 1, 1, 1, 1, 1, 1, 2, 2, 5, 5),
    2: (1, 2, 5, 8, 9, 10, 10, 20, 30, 50, 50),
    3: (1, 3, 20, 50, 70),
    4: (1, 7, 35, 170),
}
_EQUATION_BYTES_PER_SECOND = 1.5e7


class Estimate(NamedTuple):
    seconds: float
    equation_seconds: float  # more, unless the equations are cached
    memory: float  # bytes at the peak

    def __str__(self) -> str:
        text = f"roughly {_duration(self.seconds)} and {format_bytes(float(f'{self.memory:.1g}'))}"
        if self.equation_seconds < 10:
            return text
        return f"{text}, and {_duration(self.equation_seconds)} for the equations unless they are cached"


def estimate(ansatz: Ansatz, counts: OrbitalCounts, diis: int) -> Estimate:
    o, a = counts.core, counts.active
    p, q = a + counts.virtual, o + a
    # In elements: what the intermediates with many active indices add.
    active = a**6 * p * (20 + 2.5 * o)
    active = active + 20 * a**8 if a <= MOST_LOW_SPIN_SHELLS else 0.4 * active
    stored = 8 * q * p**3 + 40 * (q * p) ** 2 + (active if ansatz.order > 1 else active / 20)
    operations = o**2 * p**3 * (18 * o + 150 * a + 84 * a**2) + 400 * active + 1e8 * a**2
    if ansatz.order == 1:
        operations /= 5
    elif ansatz.order > 2 or not ansatz.normal_ordered:
        operations *= max(2, a)
        stored *= 2 if a > 2 else 1.2
    operations += (q * p**2) ** 2 / 2

    solving = stored + 2 * pair_count(p) ** 2 + (2 * diis + 10) * (q * p) ** 2
    transforming = 1.5 * pair_count(sum(counts)) ** 2
    equations = _EQUATION_SECONDS[min(ansatz.order, 4)][ansatz.electrons] * (1 if ansatz.normal_ordered else 3)
    working = max(8 * solving, 8 * transforming, _EQUATION_BYTES_PER_SECOND * equations)
    return Estimate(
        seconds=1 + (_ITERATIONS * operations + 30 * sum(counts) ** 5) / _OPERATIONS_PER_SECOND,
        equation_seconds=equations,
        memory=_BASE_BYTES + 8 * pair_count(o + p) ** 2 + working,
    )


def _duration(seconds: float) -> str:
    value, unit = (seconds, "s") if seconds < 60 else (seconds / 60, "min") if seconds < 3600 else (seconds / 3600, "h")
    return f"{float(f'{value:.1g}'):g} {unit}"
