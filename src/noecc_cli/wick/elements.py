"""The matrix elements <I|H W_k|0> and <I|W_k|0> as lists of distinct terms.

These are H_k(I) and S_k(I) in equation (12) of docs/theory.md. For each rank of the bra <I|, and
with f, g or nothing in the middle:

1. `contractions` lists every way to join the bra, the middle and the cluster operators.
2. `evaluate_diagram` turns each into a number times a product of tensors.
3. Products with the same canonical spelling are added up, and those that cancel are dropped.

Throughout, the bra is a factor like any other, so that step 3 uses its symmetry too. At the end its
indices become the term's output.

For a closed shell, the part of the energy that is linear in T is the textbook's:

>>> from noecc_cli.algebra.terms import formula
>>> equations = generate(Ansatz(electrons=0, order=1))
>>> for term in equations[Element(HAMILTONIAN, bra_rank=0, order=1)]:
...     print(formula(term))
[] += 2 f[c0 p1] t[p1 c0]
[] += 2 g[c0 c1 p2 p3] t[p2 p3 c0 c1]
[] += -1 g[c0 c1 p2 p3] t[p2 p3 c1 c0]
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import Factor, Indices, Product, Symmetry, Term
from noecc_cli.wick.contractions import Operator, contractions
from noecc_cli.wick.diagrams import evaluate_diagram
from noecc_cli.wick.names import AMPLITUDE, DENSITY, FOCK, REPULSION

HAMILTONIAN = "H"  # less the energy of the closed core
OVERLAP = "S"

BRA = "I"  # the name of the factor that stands for <I|

# The terms hold for complex orbitals too; the planner brings in the symmetry of real ones. The bra
# comes first, where `as_term` looks for it, and the density last, as the canonical form needs.
_SYMMETRIES = dict.fromkeys((BRA, FOCK, REPULSION, AMPLITUDE, DENSITY), Symmetry.COLUMNS)


@dataclass(frozen=True)
class Ansatz:
    """All that the equations depend on. The reference enters through `electrons` alone.

    >>> print(Ansatz(electrons=2, order=2))
    order 2, SD, active electrons: 2
    """

    electrons: int  # in the active orbitals
    order: int  # the truncation n in equation (2) of docs/theory.md
    singles: bool = True  # whether T has t1
    normal_ordered: bool = True  # if not, W_k = T^k / k!

    def __str__(self) -> str:
        excitations = "SD" if self.singles else "D"
        text = f"order {self.order}, {excitations}, active electrons: {self.electrons}"
        return text if self.normal_ordered else f"{text}, not normal-ordered"

    @property
    def ranks(self) -> tuple[int, ...]:
        """The excitation ranks in T, which are also those of the bras beside the reference."""
        return (1, 2) if self.singles else (2,)


class Element(NamedTuple):
    """Which matrix element: `Element(HAMILTONIAN, 2, 1)` is <I|H W_1|0> for the doubles I."""

    operator: str  # HAMILTONIAN or OVERLAP
    bra_rank: int  # 0 is the reference
    order: int  # the k of W_k


# A term's output is (p, q, r, s) for |I> = E^{pq}_{rs}|0>. Terms that differ by the swap of its two
# columns are merged, so a doubles element is the mean of the sum and its swap.
Equations = dict[Element, list[Term]]


def highest_order(electrons: int) -> int:
    """The order beyond which every normal-ordered term vanishes.

    Each cluster operator annihilates at least once: an active electron, or along a hole line to one
    of the four creators of the bra and the Hamiltonian.
    """
    return 4 + electrons


def generate(ansatz: Ansatz) -> Equations:
    """The distinct terms of every element that has a diagram. Elements and terms come sorted."""
    canonical = Canonicaliser(_SYMMETRIES)
    sums: defaultdict[Element, defaultdict[Product, Fraction]]
    sums = defaultdict(lambda: defaultdict(Fraction))
    for bra_rank in (0, *ansatz.ranks):
        for element, coefficient, factors in _diagrams(ansatz, bra_rank):
            spelling, _ = canonical(factors)
            sums[element][spelling] += coefficient

    equations: Equations = {}
    for element in sorted(sums):
        products = sorted(sums[element].items())
        equations[element] = [as_term(factors, value) for factors, value in products if value]
    return equations


def _diagrams(ansatz: Ansatz, bra_rank: int) -> Iterator[tuple[Element, Fraction, Product]]:
    """Steps 1 and 2 for one rank of the bra: each diagram's element, coefficient and factors."""
    # The overlap, then the two parts of H in equation (9) of docs/theory.md.
    middles: list[tuple[str, Fraction, list[Operator]]] = [
        (OVERLAP, Fraction(1), []),
        (HAMILTONIAN, Fraction(1), [Operator(FOCK, 1)]),
        (HAMILTONIAN, Fraction(1, 2), [Operator(REPULSION, 2)]),
    ]
    for operator, prefactor, middle in middles:
        head = [Operator(BRA, bra_rank), *middle]
        joined = contractions(
            head, ansatz.ranks, ansatz.order, ansatz.electrons, ansatz.normal_ordered
        )
        for weight, cluster in joined:
            spin_sum, factors = evaluate_diagram([*head, *cluster])
            element = Element(operator, bra_rank, len(cluster))
            yield element, prefactor * weight * spin_sum, factors


def as_term(factors: Product, coefficient: Fraction) -> Term:
    """The term whose output is the first factor, the bra.

    >>> from noecc_cli.algebra.terms import formula, product_of
    >>> print(formula(as_term(product_of("I[c0 p1] t[p1 c0]"), Fraction(2))))
    [p1 c0] += 2 t[p1 c0]
    """
    return Term(coefficient, _adjoint(factors[0].indices), factors[1:])


def with_bra(term: Term) -> Product:
    """The inverse of `as_term`: the output as a factor, so that its symmetry is used as well."""
    return (Factor(BRA, _adjoint(term.output)), *term.factors)


def _adjoint(indices: Indices) -> Indices:
    """The bra is an adjoint: its annihilators are the upper indices of the excitation."""
    rank = len(indices) // 2
    return indices[rank:] + indices[:rank]
