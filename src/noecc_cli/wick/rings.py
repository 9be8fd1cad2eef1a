"""Rewrite rings so that their terms cancel.

Where one column of a double closes a ring with the repulsion, the double occurs as 2t - t', with t' its exchanged
form. In that combination and t' the spin-free ring terms fall apart into two channels, with few matrix products.
"""

from fractions import Fraction

from noecc_cli.algebra.terms import Factor, Term, columns_of, spaces_of
from noecc_cli.wick.names import AMPLITUDE, CORE, PARTICLE, REPULSION, RING_AMPLITUDE


def with_ring_amplitudes(term: Term) -> list[Term]:
    """Terms with the same sum, by t = (u + t') / 2."""
    joined = {index for name, indices in term.factors if name == REPULSION for index in indices}
    terms = [Term(term.coefficient, term.output, ())]
    for factor in term.factors:
        options = [(Fraction(1), factor)]
        inside = tuple(index for index in factor.indices if index in joined)
        double = factor.name == AMPLITUDE and spaces_of(factor.indices[:-2]) == 2 * PARTICLE
        if double and inside in columns_of(factor.indices) and spaces_of(inside) == PARTICLE + CORE:
            p, q, r, s = factor.indices
            halves = Factor(RING_AMPLITUDE, factor.indices), Factor(AMPLITUDE, (q, p, r, s))
            options = [(Fraction(1, 2), half) for half in halves]
        terms = [
            Term(t.coefficient * weight, t.output, (*t.factors, each))
            for t in terms
            for weight, each in options
        ]
    return terms
