"""The working equations: Wick's terms, sorted into the sums that an iteration needs, and factorised."""

from collections import defaultdict

from noecc_cli.algebra.terms import Symmetry, Term, spaces_of
from noecc_cli.tensors.costs import CostModel
from noecc_cli.tensors.plan import Plan
from noecc_cli.tensors.planner import make_plan
from noecc_cli.wick.equations import HAMILTONIAN, Element, Equations
from noecc_cli.wick.names import ACTIVE, AMPLITUDE, CORE, DENSITY, FOCK, PARTICLE, REPULSION

# Raise this when a change to the Wick engine or the planner should replace the cached equations.
REVISION = 1

# The sum that <pq|rs> over four particles multiplies, gathered from all terms so that one pass serves them.
LADDER = "ladder"
GROWING = frozenset({CORE, PARTICLE})

_REAL_ORBITALS = {
    FOCK: Symmetry.HERMITIAN,
    REPULSION: Symmetry.EACH_COLUMN,
    AMPLITUDE: Symmetry.COLUMNS,
    DENSITY: Symmetry.HERMITIAN,
}


def output_name(element: Element) -> str:
    """The orders of <I|H W_k|0> are needed apart for the reference alone."""
    operator, bra_rank, order = element
    return f"{operator}{bra_rank}" if operator == HAMILTONIAN and bra_rank else f"{operator}{bra_rank}.{order}"


def factorise(equations: Equations, electrons: int) -> Plan:
    targets: defaultdict[str, list[Term]] = defaultdict(list)
    for element, terms in equations.items():
        for term in terms:
            if not term.factors:  # <0|0> = 1
                continue
            name, indices = term.factors[0]
            if name == REPULSION and spaces_of(indices) == 4 * PARTICLE:
                upper, lower = indices[:2], indices[2:]
                output = tuple(lower[upper.index(index)] for index in term.output[:2]) + term.output[2:]
                targets[LADDER].append(Term(term.coefficient, output, term.factors[1:]))
            else:
                targets[output_name(element)].append(term)
    model = CostModel(
        sizes={CORE: 12, ACTIVE: electrons, PARTICLE: 80},
        varying=frozenset({AMPLITUDE}),
        growing=GROWING,
        max_power=6,
        max_stored_power=4,
    )
    return make_plan(targets, _REAL_ORBITALS, model)
