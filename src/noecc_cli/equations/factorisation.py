"""Sort Wick's terms into the sums that an iteration needs, and factorise those.

The sums are the matrix elements H_k(I) and S_k(I) of equation (12) of docs/theory.md, block by
block, and the x of equation (19). They depend on an `Ansatz` and on which densities are stored,
and are what the cache keeps.
"""

from collections import defaultdict

from noecc_cli.algebra.terms import Symmetry, Term, spaces_of
from noecc_cli.equations.prices import DensityRanks, contraction_prices
from noecc_cli.machine.processes import THIS_PROCESS, Processes
from noecc_cli.tensors.plan.blockwise import make_plan
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.wick.chains import without_high_densities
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
    TRANSITION,
)
from noecc_cli.wick.rings import with_ring_amplitudes

# Raise this when a change to the Wick engine or the planner should replace the cached equations.
REVISION = 2
# Earlier ones whose terms still hold, so that a cached entry needs to be factorised alone.
SAME_TERMS = (1,)

# The x of equation (19). Cached equations spell its name so.
FOUR_PARTICLE_OPERAND = "ladder"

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


def factorise(
    equations: Equations, ranks: DensityRanks, processes: Processes = THIS_PROCESS
) -> Plan:
    """A plan whose outputs are the blocks of the sums, and whose inputs are blocks too."""
    prices = contraction_prices(ranks)
    sums: defaultdict[str, list[Term]] = defaultdict(list)
    for element, terms in equations.items():
        if ranks.has_chains:
            terms = without_high_densities(terms, ranks.stored, prices.sizes)
        for term in terms:
            if not term.factors:  # <0|0> = 1, which cancels in equation (17)
                continue
            name, indices = term.factors[0]
            if name == REPULSION and spaces_of(indices) == 4 * PARTICLE:
                sums[FOUR_PARTICLE_OPERAND].append(_without_leading_factor(term))
            else:
                sums[sum_name(element)] += with_ring_amplitudes(term)
    return make_plan(sums, SYMMETRIES, prices, processes)


def _without_leading_factor(term: Term) -> Term:
    """From R[p,q,r,s] += g[p,q,a,b] x[a,b,r,s], the term of x."""
    p, q, a, b = term.factors[0].indices
    summed_with = {p: a, q: b}
    upper = tuple(summed_with[index] for index in term.output[:2])
    return Term(term.coefficient, upper + term.output[2:], term.factors[1:])
