"""The time, the memory and the disk that the methods in `compare` will take, with no SCF.

They run on one rank. Apart from FCI they use no symmetry, so their sizes are known exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import log10
from typing import NamedTuple

from noecc_cli.base.arrays import BYTES_PER_VALUE
from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes
from noecc_cli.chemistry.comparisons.footprint import (
    LARGEST_SUBSPACE,
    SMALLEST_SUBSPACE,
    FciSizes,
    SpinSizes,
)
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.job.job import Job
from noecc_cli.job.settings import BROKEN_SYMMETRY, COMPARISONS
from noecc_cli.job.state import State
from noecc_cli.machine.workspace import budget_for, usable
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.integrals import integral_cost
from noecc_cli.workflow.planning.workload import USUAL_RATE

_ITERATIONS_PER_DECIMAL = 2  # of the tolerance
_ALLOWANCE = 1.5  # the footprints err on the high side, so a refusal takes this multiple

# As the operations of a large product in NumPy that take as long. PySCF's own BLAS is slower.
_PER_OPERATION = 3.5
_PER_ELEMENT = 150  # of an array that it copies or transposes
_TRIPLES = 80  # times o^3 v^3 N
_PER_FCI_OPERATION = 2.5
_TRANSFORMING = 30  # times N^5
_UHF_CYCLES = 600  # times N^4
_WHOLE_PASSES = 10  # in FCI, over the determinants of every irrep
_START_SECONDS = 0.3


@dataclass(frozen=True)
class ComparisonForecast:
    """For one method in `compare`. Sizes are in bytes."""

    method: str
    budget: int
    least_memory: float  # with all that can go to disk there
    most_memory: float  # with nothing on disk
    scratch: float
    operations: float  # of a matrix product that would take as long

    @property
    def memory(self) -> float:
        """At the peak, within the budget if that can be."""
        return max(self.least_memory, min(self.most_memory, self.budget))

    @property
    def shortage(self) -> str:
        """In words; empty if the method fits."""
        if self.least_memory <= self.budget:
            return ""
        needed, allowed = map(format_bytes, (self.least_memory, self.budget))
        return f"{self.method} needs about {needed} and {allowed} is allowed"

    def require_fit(self) -> None:
        """Raise InputError if the method surely cannot run in the budget."""
        if usable(self.least_memory) > _ALLOWANCE * usable(self.budget):
            raise InputError(
                f"{self.shortage}; allow more, remove it from 'compare', or use a smaller basis "
                "or frozen_core",
                "memory",
            )

    def seconds(self, rate: float = USUAL_RATE) -> float:
        """`rate` is as `multiplying_rate` gives it."""
        return _START_SECONDS + self.operations / rate


class PlannedComparison(NamedTuple):
    """A forecast, and its state: for a scan, the starting point."""

    state: State
    calculation: Calculation
    forecast: ComparisonForecast


class _Work(NamedTuple):
    """Something that several methods of one system may share."""

    kind: str  # an entry of `compare`; one with (t) stands for that correction alone
    sizes: SpinSizes


def planned_comparisons(
    job: Job, calculations: Sequence[Calculation]
) -> Iterator[PlannedComparison]:
    """Amplitudes that methods or states share count for the earliest to need them."""
    done: list[tuple[object, _Work]] = []
    for state, calculation in zip(job.states, calculations, strict=True):
        if state.follows:  # the points of a scan are all of one size
            continue
        for key in _applicable(calculation):
            forecast = comparison_forecast(calculation, key, calculation.counts)
            owner = state.source if key in BROKEN_SYMMETRY else state.name
            for work in _works(calculation, key, calculation.counts):
                if (owner, work) in done:
                    remaining = forecast.operations - _operations(calculation, work)
                    forecast = replace(forecast, operations=max(0.0, remaining))
                done.append((owner, work))
            yield PlannedComparison(state, calculation, forecast)


def require_room_to_compare(calculation: Calculation) -> None:
    """Raise InputError if a comparison surely cannot run. Dropped orbitals may yet let it."""
    if not calculation.may_need_less:
        for forecast in comparison_forecasts(calculation):
            forecast.require_fit()


def comparison_forecasts(calculation: Calculation) -> list[ComparisonForecast]:
    """For each that will run, as if it shared no work."""
    counts = calculation.counts
    return [comparison_forecast(calculation, key, counts) for key in _applicable(calculation)]


def comparison_forecast(
    calculation: Calculation, key: str, counts: OrbitalCounts
) -> ComparisonForecast:
    """`key` is an entry of `compare`. `counts` may have fewer virtuals than the calculation."""
    if key == "fci":
        return _fci_forecast(calculation, counts)
    works = _works(calculation, key, counts)
    phases = [
        work.sizes.triples() if work.kind.endswith("(t)") else work.sizes.iterating()
        for work in works
    ]
    integrals = _integral_bytes(calculation, key)
    most = max(phase.fixed + phase.optional for phase in phases) + integrals
    operations = sum(_operations(calculation, work) for work in works)
    if key in BROKEN_SYMMETRY:
        operations += _UHF_CYCLES * (counts.frozen + counts.correlated) ** 4
        operations += integral_cost(calculation).operations if counts.frozen else 0
    return ComparisonForecast(
        method=COMPARISONS[key],
        budget=calculation.budget,
        least_memory=budget_for(max(phase.fixed for phase in phases)),
        most_memory=budget_for(most),
        scratch=max(0.0, most - usable(calculation.budget)),
        operations=operations,
    )


def _applicable(calculation: Calculation) -> list[str]:
    """The entries of `compare` that will run, as far as the input tells."""
    reference = calculation.reference
    keys = list(dict.fromkeys(calculation.settings.compare))
    is_kept = reference.is_high_spin or calculation.settings.orbitals != "casscf"
    if keys and is_kept and len(reference.determinants()) == 1:
        return keys
    return [key for key in keys if key in ("fci", *BROKEN_SYMMETRY)]


def _electrons(calculation: Calculation, twice_ms: int) -> tuple[int, int]:
    """The correlated ones of each spin."""
    electrons = 2 * calculation.counts.core + calculation.reference.electrons
    return (electrons + twice_ms) // 2, (electrons - twice_ms) // 2


def _works(calculation: Calculation, key: str, counts: OrbitalCounts) -> list[_Work]:
    """The solutions and the corrections (T) that a method consists of. FCI has none."""
    if key == "fci":
        return []
    reference = calculation.reference
    projections = [reference.twice_spin]
    if key in BROKEN_SYMMETRY and not reference.is_high_spin:
        projections.append(reference.orbitals)
    works = []
    for twice_ms in projections:
        up, down = _electrons(calculation, twice_ms)
        sizes = SpinSizes(up, counts.correlated - up, down, counts.correlated - down)
        works += [_Work(kind, sizes) for kind in dict.fromkeys((key.removesuffix("(t)"), key))]
    return works


def _iterations(calculation: Calculation) -> float:
    return -_ITERATIONS_PER_DECIMAL * log10(calculation.settings.convergence.energy_tolerance)


def _operations(calculation: Calculation, work: _Work) -> float:
    sizes = work.sizes
    occupied = (sizes.occupied_up + sizes.occupied_down) / 2
    virtual = sizes.orbitals - occupied
    transforming = _TRANSFORMING * sizes.orbitals**5
    if work.kind.endswith("(t)"):
        return transforming / 2 + _TRIPLES * occupied**3 * virtual**3 * sizes.orbitals
    products = 4 * occupied**2 * virtual**4 + 48 * occupied**3 * virtual**3
    elements = virtual**4 + 30 * occupied * virtual**3 + 100 * sizes.doubles
    iterations = _iterations(calculation)
    return transforming + iterations * (_PER_OPERATION * products + _PER_ELEMENT * elements)


def _integral_bytes(calculation: Calculation, key: str) -> float:
    """Those that the run holds already, and the copies for the UHF or from fitted factors."""
    cost = integral_cost(calculation)
    counts = calculation.counts
    is_blocked = cost.is_shared  # as exact integrals of a molecule are
    whole = cost.stored if is_blocked else _unblocked_bytes(counts.correlated)
    copies = 0 if is_blocked else whole
    if key in BROKEN_SYMMETRY and counts.frozen:
        copies = whole * (1 + counts.frozen / counts.correlated) ** 4
    return cost.stored + cost.occupied + copies


def _unblocked_bytes(orbitals: int) -> float:
    return BYTES_PER_VALUE * pair_count(pair_count(orbitals))


def _fci_forecast(calculation: Calculation, counts: OrbitalCounts) -> ComparisonForecast:
    irreps = PairBlocks(calculation.source.likely_irreps()).order
    electrons = _electrons(calculation, calculation.reference.twice_spin)
    sizes = FciSizes(counts.correlated, electrons, irreps)
    iterations = _iterations(calculation)
    products = 2 * (pair_count(counts.correlated) / irreps) ** 2
    links = sum(count * (counts.correlated - count + 1) for count in electrons)
    elements = (links + pair_count(counts.correlated) + LARGEST_SUBSPACE) / irreps + _WHOLE_PASSES
    each = _PER_FCI_OPERATION * products + _PER_ELEMENT * elements
    return ComparisonForecast(
        method=COMPARISONS["fci"],
        budget=calculation.budget,
        least_memory=budget_for(sizes.memory(SMALLEST_SUBSPACE)),
        most_memory=budget_for(sizes.memory(LARGEST_SUBSPACE)),
        scratch=0.0,
        operations=iterations * sizes.determinants * each,
    )
