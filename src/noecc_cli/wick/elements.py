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
from functools import partial
from itertools import islice, product
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import Factor, Indices, Product, Symmetry, Term
from noecc_cli.machine.processes import THIS_PROCESS, Advance, Processes
from noecc_cli.wick.contractions import Operator, contractions
from noecc_cli.wick.diagrams import evaluate_diagram
from noecc_cli.wick.names import AMPLITUDE, DENSITY, FOCK, REPULSION

HAMILTONIAN = "H"  # less the energy of the closed core
OVERLAP = "S"

BRA = "I"  # the name of the factor that stands for <I|

# The terms hold for complex orbitals too; the planner brings in the symmetry of real ones. The bra
# comes first, where `as_term` looks for it, and the density last, as the canonical form needs.
_SYMMETRIES = dict.fromkeys((BRA, FOCK, REPULSION, AMPLITUDE, DENSITY), Symmetry.COLUMNS)

_DIAGRAMS_FOR_A_PROCESS = 25_000  # fewer take no longer than to start it
_MOST_PROCESSES = 4  # each holds nearly all the distinct terms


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


class _Diagram(NamedTuple):
    element: Element
    prefactor: Fraction  # of the operator in the middle
    weight: Fraction  # of the cluster operators
    operators: list[Operator]


def highest_order(electrons: int) -> int:
    """The order beyond which every normal-ordered term vanishes.

    Each cluster operator annihilates at least once: an active electron, or along a hole line to one
    of the four creators of the bra and the Hamiltonian.
    """
    return 4 + electrons


def generate(ansatz: Ansatz, processes: Processes = THIS_PROCESS) -> Equations:
    """The distinct terms of every element that has a diagram. Elements and terms come sorted."""
    count = sum(1 for _ in _diagrams(ansatz))
    shares = max(1, min(processes.count, _MOST_PROCESSES, count // _DIAGRAMS_FOR_A_PROCESS))
    tasks = [range(share, count, shares) for share in range(shares)]
    sums, *others = processes.map(partial(_add_up_diagrams, ansatz), tasks)
    for other in others:
        for (element, spelling), value in other.items():
            sums[element, spelling] += value

    equations: Equations = {}
    for (element, spelling), value in sorted(sums.items()):
        terms = equations.setdefault(element, [])
        if value:
            terms.append(as_term(spelling, value))
    return equations


def _diagrams(ansatz: Ansatz) -> Iterator[_Diagram]:
    """Step 1. The operators are changed in place, so read them before taking the next diagram."""
    # The overlap, then the two parts of H in equation (9) of docs/theory.md.
    middles: list[tuple[str, Fraction, list[Operator]]] = [
        (OVERLAP, Fraction(1), []),
        (HAMILTONIAN, Fraction(1), [Operator(FOCK, 1)]),
        (HAMILTONIAN, Fraction(1, 2), [Operator(REPULSION, 2)]),
    ]
    for bra_rank, (operator, prefactor, middle) in product((0, *ansatz.ranks), middles):
        head = [Operator(BRA, bra_rank), *middle]
        joined = contractions(
            head, ansatz.ranks, ansatz.order, ansatz.electrons, ansatz.normal_ordered
        )
        for weight, cluster in joined:
            element = Element(operator, bra_rank, len(cluster))
            yield _Diagram(element, prefactor, weight, [*head, *cluster])


def _add_up_diagrams(
    ansatz: Ansatz, numbers: range, advance: Advance
) -> defaultdict[tuple[Element, Product], Fraction]:
    """Steps 2 and 3, for the diagrams with these numbers."""
    canonical = Canonicaliser(_SYMMETRIES)
    sums: defaultdict[tuple[Element, Product], Fraction] = defaultdict(Fraction)
    own = islice(_diagrams(ansatz), numbers.start, numbers.stop, numbers.step)
    for done, (element, prefactor, weight, operators) in enumerate(own):
        spin_sum, factors = evaluate_diagram(operators)
        spelling, _ = canonical(factors)
        sums[element, spelling] += prefactor * weight * spin_sum
        advance(done / len(numbers))
    return sums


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
