"""What it takes to find the orbitals and to make the integrals in them."""

from typing import NamedTuple

from noecc_cli.base.arrays import BYTES_PER_VALUE
from noecc_cli.chemistry.repulsion.evaluation import PAIRS_AT_ONCE
from noecc_cli.chemistry.repulsion.exact_fields import PANELS_AT_ONCE
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.integrals.repulsion import TRANSFORMING_SLABS, pair_count
from noecc_cli.workflow.calculation import Calculation

# For each integral over the basis, as the operations of a matrix product that take as long.
_EVALUATING = 8000
_ARRANGING = 2500  # for the exchange matrices, and in the transformation
_IN_A_FOCK_MATRIX = 90
_FOCK_MATRICES = 80  # in the SCF, the search among its neighbours and the check of its stability
_TRANSFORMING = 30  # and that times the functions of one irrep
_EVALUATING_FITTED = 8000  # for each integral over three functions, in either auxiliary set
_READING = 30_000  # for each integral of a file
_FITTED_EXCHANGE = 20  # times the occupied orbitals, for each of those


class IntegralCost(NamedTuple):
    """Sizes are in bytes."""

    stored: int  # all of them, as the cache holds them
    occupied: int  # those with an occupied orbital, rearranged
    least: int  # that each rank needs in memory while they are made
    passing: int  # the most that exists besides at that time; it may be on disk
    operations: float  # of a matrix product that would take as long
    exchanged: int = 0  # between ranks, if there are several
    is_shared: bool = False  # among the ranks; otherwise the leader has it all, and does it all


def integral_cost(calculation: Calculation) -> IntegralCost:
    """With a guess at the orbitals' irreps."""
    if calculation.source.auxiliary_functions:
        return _fitted(calculation)
    return _exact(calculation) if calculation.source.functions else _from_a_file(calculation)


def _exact(calculation: Calculation) -> IntegralCost:
    source = calculation.source
    basis = source.basis_blocks
    irreps = source.likely_irreps()[source.frozen :]
    orbitals = PairBlocks(irreps if basis.order > 1 else 0 * irreps)
    over_basis = sum(basis.sizes)
    stored = sum(orbitals.sizes)
    # Orbitals with less symmetry than the basis are made from a copy in their own blocks.
    copy = over_basis * basis.order // orbitals.order if orbitals.order < basis.order else 0
    largest_block = max(map(len, orbitals.high))
    half = largest_block**2 * pair_count(source.functions) // pair_count(len(irreps))
    panel = max(basis.sizes + orbitals.sizes)
    evaluating = panel + 2 * PAIRS_AT_ONCE * pair_count(source.functions)
    least = max(PANELS_AT_ONCE * panel, evaluating, TRANSFORMING_SLABS * source.functions**3)

    in_scf = _EVALUATING + _ARRANGING + _FOCK_MATRICES * _IN_A_FOCK_MATRIX
    turned = copy or over_basis
    transforming = _ARRANGING + _TRANSFORMING * source.functions / orbitals.order
    return IntegralCost(
        stored=BYTES_PER_VALUE * stored,
        occupied=_occupied_bytes(calculation) // orbitals.order,
        least=BYTES_PER_VALUE * least,
        passing=BYTES_PER_VALUE * (over_basis + max(over_basis, copy + stored + half)),
        operations=in_scf * over_basis + transforming * turned,
        exchanged=BYTES_PER_VALUE * (2 * turned + orbitals.order * half),
        is_shared=True,
    )


def _fitted(calculation: Calculation) -> IntegralCost:
    source = calculation.source
    stored = pair_count(calculation.counts.correlated) * source.auxiliary_functions
    over_basis = pair_count(source.functions) * source.auxiliary_functions
    exchange = _FOCK_MATRICES * _FITTED_EXCHANGE * source.electrons / 2
    return IntegralCost(
        stored=BYTES_PER_VALUE * stored,
        occupied=0,
        least=BYTES_PER_VALUE * (stored + TRANSFORMING_SLABS * source.functions**3),
        passing=BYTES_PER_VALUE * 2 * over_basis,
        operations=(2 * _EVALUATING_FITTED + exchange) * over_basis,
    )


def _from_a_file(calculation: Calculation) -> IntegralCost:
    """Its integrals come in any order, so they are all held while it is read."""
    counts = calculation.counts
    stored = pair_count(pair_count(counts.correlated))
    read = pair_count(pair_count(calculation.source.orbitals))
    least = TRANSFORMING_SLABS * counts.correlated**3 + read + (stored if counts.frozen else 0)
    return IntegralCost(
        stored=BYTES_PER_VALUE * stored,
        occupied=_occupied_bytes(calculation),
        least=BYTES_PER_VALUE * least,
        passing=0,
        operations=_READING * read,
    )


def _occupied_bytes(calculation: Calculation) -> int:
    """Without symmetry."""
    counts = calculation.counts
    rows = (counts.core + counts.active) * counts.correlated
    return BYTES_PER_VALUE * rows * pair_count(counts.correlated)
