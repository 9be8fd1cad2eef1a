"""Sort Wick's terms into the sums that an iteration needs, and factorise those.

The sums are the matrix elements H_k(I) and S_k(I) of equation (12) of docs/theory.md, block by
block, and the x of equation (19). They depend on an `Ansatz` alone, and are what the cache keeps.
"""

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
# Earlier ones whose terms still hold, so that a cached entry needs to be factorised alone.
SAME_TERMS = (1,)

# The x of equation (19). Cached equations spell its name so.
FOUR_PARTICLE_OPERAND = "ladder"

# Beyond this the CSFs are too many for the chains, except for high spin, which has one.
MOST_LOW_SPIN_SHELLS = 8
# Up to this many active electrons, every density is small enough to store whole. Beyond, they are
# sparse, which rules out symmetry blocks.
MOST_WITH_BLOCKS = 4
_MOST_NONZEROS = 1_000_000  # in one density; those of higher rank become chains

GROWING = frozenset({CORE, PARTICLE})  # the spaces that grow with the molecule
STREAMED = frozenset((REPULSION, space + 3 * PARTICLE) for space in (CORE, ACTIVE))

# For real orbitals. The planner puts the factors of a product in this order.
SYMMETRIES = {
    FOCK: Symmetry.HERMITIAN,
    REPULSION: Symmetry.EACH_COLUMN,
    AMPLITUDE: Symmetry.COLUMNS,
    RING_AMPLITUDE: Symmetry.COLUMNS,
    IDENTITY: Symmetry.HERMITIAN,
    GENERATOR: Symmetry.HERMITIAN,
    TRANSITION: Symmetry.COLUMNS,
    DENSITY: Symmetry.HERMITIAN,
}


def sum_name(element: Element) -> str:
    """The sum that an element's terms go to. The orders of H_k(I) are apart for <0| alone.

    >>> sum_name(Element("H", bra_rank=0, order=1)), sum_name(Element("H", bra_rank=2, order=1))
    ('H0.1', 'H2')
    """
    operator, bra_rank, order = element
    if operator == HAMILTONIAN and bra_rank:
        return f"{operator}{bra_rank}"
    return f"{operator}{bra_rank}.{order}"


def factorise(equations: Equations, electrons: int, highest_density: int | None = None) -> Plan:
    """A plan whose outputs are the blocks of the sums, and whose inputs are blocks too.

    Densities above the rank `highest_density` become chains; by default, those that are too large.
    """
    if highest_density is None:
        highest_density = _highest_stored_density(electrons)
    sums: defaultdict[str, list[Term]] = defaultdict(list)
    for element, terms in equations.items():
        if highest_density < electrons:
            terms = without_high_densities(terms, highest_density)
        for term in terms:
            if not term.factors:  # <0|0> = 1, which cancels in equation (17)
                continue
            name, indices = term.factors[0]
            if name == REPULSION and spaces_of(indices) == 4 * PARTICLE:
                sums[FOUR_PARTICLE_OPERAND].append(_without_leading_factor(term))
            else:
                sums[sum_name(element)] += with_ring_amplitudes(term)
    return make_plan(sums, SYMMETRIES, _contraction_prices(electrons))


def _without_leading_factor(term: Term) -> Term:
    """From R[p,q,r,s] += g[p,q,a,b] x[a,b,r,s], the term of x."""
    p, q, a, b = term.factors[0].indices
    summed_with = {p: a, q: b}
    upper = tuple(summed_with[index] for index in term.output[:2])
    return Term(term.coefficient, upper + term.output[2:], term.factors[1:])


def _highest_stored_density(electrons: int) -> int:
    ranks = range(electrons + 1)
    return max(rank for rank in ranks if _typical_nonzeros(electrons, rank) < _MOST_NONZEROS)


def _typical_nonzeros(electrons: int, rank: int) -> int:
    """In a density of one CSF of open shells, whose lower indices permute its upper ones.

    One plan serves every reference with this many electrons, so a typical one has to guide it.
    Memory is not reckoned from this: `ReferenceTensors` counts what a given reference has.
    """
    return perm(electrons, rank) * factorial(rank)


def _contraction_prices(electrons: int) -> CostModel:
    """For a molecule of middling size, with the lowest spin that is allowed."""
    states = 1
    if electrons <= MOST_LOW_SPIN_SHELLS:
        states = csf_count(electrons, electrons, electrons % 2)
    sparse = {}
    if electrons > MOST_WITH_BLOCKS:
        sparse[GENERATOR, 4] = states * electrons**2
        for rank in range(3, electrons + 1):
            sparse[DENSITY, 2 * rank] = _typical_nonzeros(electrons, rank)
        for rank in range(1, END_RANK + 1):
            sparse[TRANSITION, 2 * rank + 1] = 3 * electrons ** (2 * rank)
    return CostModel(
        sizes={CORE: 12, ACTIVE: electrons, PARTICLE: 80, STATE: states},
        varying=frozenset({AMPLITUDE, RING_AMPLITUDE}),
        growing=GROWING,
        max_power=6,
        max_stored_power=4,
        widest=PARTICLE,
        sparse=sparse,
    )
