"""The working equations: Wick's terms, sorted into the sums that an iteration needs, and factorised."""

from collections import defaultdict
from math import factorial, perm

from noecc_cli.algebra.terms import Symmetry, Term, spaces_of
from noecc_cli.spin.csf import csf_count
from noecc_cli.tensors.plan.costs import CostModel
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.tensors.plan.planner import make_plan
from noecc_cli.wick.chains import END_RANK, without_high_densities
from noecc_cli.wick.elements import HAMILTONIAN, Element, Equations
from noecc_cli.wick.names import (
    ACTIVE,
    AMPLITUDE,
    CORE,
    DENSITY,
    FOCK,
    GENERATOR,
    IDENTITY,
    PARTICLE,
    REPULSION,
    RING_AMPLITUDE,
    STATE,
    TRANSITION,
)
from noecc_cli.wick.rings import with_ring_amplitudes

# Raise this when a change to the Wick engine or the planner should replace the cached equations.
REVISION = 2
# Earlier ones whose terms still hold, so that a cached entry needs a new plan alone.
SAME_TERMS = (1,)

# The sum that <pq|rs> over four particles multiplies, gathered from all terms so that one pass serves them.
LADDER = "ladder"
# Beyond this the CSFs are too many for the chains, except for high spin, which has one.
MOST_LOW_SPIN_SHELLS = 8
MOST_WITH_BLOCKS = 4  # active electrons; up to here every density is small enough to store whole, by symmetry blocks
GROWING = frozenset({CORE, PARTICLE})
STREAMED = frozenset((REPULSION, hole + 3 * PARTICLE) for hole in (CORE, ACTIVE))

REAL_ORBITALS = {
    FOCK: Symmetry.HERMITIAN,
    REPULSION: Symmetry.EACH_COLUMN,
    AMPLITUDE: Symmetry.COLUMNS,
    RING_AMPLITUDE: Symmetry.COLUMNS,
    IDENTITY: Symmetry.HERMITIAN,
    GENERATOR: Symmetry.HERMITIAN,
    TRANSITION: Symmetry.COLUMNS,
    DENSITY: Symmetry.HERMITIAN,
}
_MOST_NONZEROS = 1_000_000  # in one density; those of higher rank become chains


def output_name(element: Element) -> str:
    """The orders of <I|H W_k|0> are needed apart for the reference alone."""
    operator, bra_rank, order = element
    return (
        f"{operator}{bra_rank}"
        if operator == HAMILTONIAN and bra_rank
        else f"{operator}{bra_rank}.{order}"
    )


def factorise(equations: Equations, electrons: int, highest_density: int | None = None) -> Plan:
    """By default, the densities are kept up to the rank at which they grow too large."""
    if highest_density is None:
        highest_density = max(
            k for k in range(electrons + 1) if _nonzeros(electrons, k) < _MOST_NONZEROS
        )
    targets: defaultdict[str, list[Term]] = defaultdict(list)
    for element, terms in equations.items():
        for term in (
            terms
            if highest_density == electrons
            else without_high_densities(terms, highest_density)
        ):
            if not term.factors:  # <0|0> = 1
                continue
            name, indices = term.factors[0]
            if name == REPULSION and spaces_of(indices) == 4 * PARTICLE:
                upper, lower = indices[:2], indices[2:]
                output = (
                    tuple(lower[upper.index(index)] for index in term.output[:2]) + term.output[2:]
                )
                targets[LADDER].append(Term(term.coefficient, output, term.factors[1:]))
            else:
                targets[output_name(element)] += with_ring_amplitudes(term)
    return make_plan(targets, REAL_ORBITALS, _cost_model(electrons))


def _nonzeros(electrons: int, rank: int) -> int:
    """In a density of one CSF: its lower indices are a permutation of its upper ones."""
    return perm(electrons, rank) * factorial(rank)


def _states(electrons: int) -> int:
    return (
        csf_count(electrons, electrons, electrons % 2) if electrons <= MOST_LOW_SPIN_SHELLS else 1
    )


def sparse_inputs(electrons: int) -> dict[tuple[str, int], int]:
    """Their nonzeros, by name and number of indices."""
    sparse = {(DENSITY, 2 * rank): _nonzeros(electrons, rank) for rank in range(3, electrons + 1)}
    sparse[GENERATOR, 4] = _states(electrons) * electrons**2
    sparse |= {
        (TRANSITION, 2 * rank + 1): 3 * electrons ** (2 * rank) for rank in range(1, END_RANK + 1)
    }
    return sparse if electrons > MOST_WITH_BLOCKS else {}


def _cost_model(electrons: int) -> CostModel:
    return CostModel(
        sizes={CORE: 12, ACTIVE: electrons, PARTICLE: 80, STATE: _states(electrons)},
        varying=frozenset({AMPLITUDE, RING_AMPLITUDE}),
        growing=GROWING,
        max_power=6,
        max_stored_power=4,
        widest=PARTICLE,
        sparse=sparse_inputs(electrons),
    )
