"""Rewrite rings so that their terms cancel.

A double closes a *ring* with the repulsion when the two share one column of the double, a particle
and a hole, and nothing else. Summed over spin, the double then occurs as u = 2t - t', where t' is t
with its upper indices exchanged: equation (18) of docs/theory.md. In u and t' the spin-free ring
terms fall apart into two channels, with few matrix products.

There is no need to search for the pairs of terms that make up u. Every t that closes a ring is
replaced by (u + t') / 2, and the t' cancel when the planner adds up equal products. So
2 g t - g t' becomes g u + g t' - g t':

>>> from noecc_cli.algebra.terms import formula, product_of
>>> ring = product_of("g[p0 c2 c1 p3] t[p4 p3 c5 c2]")
>>> for term in with_ring_amplitudes(Term(Fraction(2), ("p0", "p4", "c1", "c5"), ring)):
...     print(formula(term))
[p0 p4 c1 c5] += 1 g[p0 c2 c1 p3] u[p4 p3 c5 c2]
[p0 p4 c1 c5] += 1 g[p0 c2 c1 p3] t[p3 p4 c5 c2]
"""

from fractions import Fraction
from itertools import product

from noecc_cli.algebra.terms import Factor, Term, columns_of, spaces_of
from noecc_cli.wick.names import AMPLITUDE, CORE, PARTICLE, REPULSION, RING_AMPLITUDE


def with_ring_amplitudes(term: Term) -> list[Term]:
    """Terms with the same sum, by t = (u + t') / 2: 2^n of them if n doubles close a ring."""
    repulsion_indices: set[str] = set()
    for name, indices in term.factors:
        if name == REPULSION:
            repulsion_indices.update(indices)

    coefficient = term.coefficient
    choices = []
    for factor in term.factors:
        if _closes_ring(factor, repulsion_indices):
            p, q, r, s = factor.indices
            choices.append([Factor(RING_AMPLITUDE, (p, q, r, s)), Factor(AMPLITUDE, (q, p, r, s))])
            coefficient *= Fraction(1, 2)
        else:
            choices.append([factor])
    return [Term(coefficient, term.output, factors) for factors in product(*choices)]


def _closes_ring(factor: Factor, repulsion_indices: set[str]) -> bool:
    is_double_to_particles = spaces_of(factor.indices[:-2]) == 2 * PARTICLE
    if factor.name != AMPLITUDE or not is_double_to_particles:
        return False
    shared = tuple(index for index in factor.indices if index in repulsion_indices)
    return shared in columns_of(factor.indices) and spaces_of(shared) == PARTICLE + CORE
