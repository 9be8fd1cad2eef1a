"""The matrix elements <I|H W_k|0> and <I|W_k|0> as lists of distinct terms."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from math import factorial
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import Factor, Product, Symmetry, Term
from noecc_cli.wick.contractions import Operator, contractions
from noecc_cli.wick.diagrams import evaluate_diagram
from noecc_cli.wick.names import AMPLITUDE, DENSITY, FOCK, REPULSION

HAMILTONIAN = "H"  # less the energy of the closed core
OVERLAP = "S"

BRA = "I"
_HAMILTONIAN_RANKS = {FOCK: 1, REPULSION: 2}


@dataclass(frozen=True)
class Ansatz:
    """All that the equations depend on. The reference enters through its active electron count alone."""

    electrons: int
    order: int
    singles: bool = True
    normal_ordered: bool = True

    def __str__(self) -> str:
        text = f"order {self.order}, {'SD' if self.singles else 'D'}, active electrons: {self.electrons}"
        return text if self.normal_ordered else f"{text}, not normal-ordered"

    @property
    def ranks(self) -> tuple[int, ...]:
        return (1, 2) if self.singles else (2,)


class Element(NamedTuple):
    operator: str  # HAMILTONIAN or OVERLAP
    bra_rank: int  # 0 is the reference
    order: int  # the k of W_k


# A term's output is (p, q, r, s) for |I> = E^{pq}_{rs}|0>. Terms that differ by the swap of its two columns
# are merged, so a doubles element is the mean of the sum and its swap.
Equations = dict[Element, list[Term]]


def highest_order(electrons: int) -> int:
    """Beyond this order every normal-ordered term vanishes."""
    return 4 + electrons


def generate(ansatz: Ansatz) -> Equations:
    canonical = Canonicaliser(
        dict.fromkeys((BRA, FOCK, REPULSION, AMPLITUDE, DENSITY), Symmetry.COLUMNS)
    )
    sums: defaultdict[Element, defaultdict[Product, Fraction]] = defaultdict(
        lambda: defaultdict(Fraction)
    )
    middles = [[], *([Operator(name, rank)] for name, rank in _HAMILTONIAN_RANKS.items())]
    for bra_rank in (0, *ansatz.ranks):
        for middle in middles:
            head = [Operator(BRA, bra_rank), *middle]
            prefactor = Fraction(1, factorial(middle[0].rank) if middle else 1)
            joined = contractions(
                head, ansatz.ranks, ansatz.order, ansatz.electrons, ansatz.normal_ordered
            )
            for weight, cluster in joined:
                spin_sum, factors = evaluate_diagram([*head, *cluster])
                element = Element(HAMILTONIAN if middle else OVERLAP, bra_rank, len(cluster))
                sums[element][canonical(factors)[0]] += prefactor * weight * spin_sum
    return {
        element: [
            as_term(factors, value) for factors, value in sorted(sums[element].items()) if value
        ]
        for element in sorted(sums)
    }


def as_term(factors: Product, coefficient: Fraction) -> Term:
    # The bra is an adjoint: its annihilators are the upper indices of the excitation.
    bra = factors[0].indices
    rank = len(bra) // 2
    return Term(coefficient, bra[rank:] + bra[:rank], factors[1:])


def with_bra(term: Term) -> Product:
    """The inverse of `as_term`: the output as a factor, so that its symmetry is used as any other's."""
    rank = len(term.output) // 2
    return (Factor(BRA, term.output[rank:] + term.output[:rank]), *term.factors)
