"""Replace densities of high rank by chains of generators between states of the active space.

A product of normal-ordered operators is their joint normal-ordered product plus its contractions:

    E^u_v E^w_x = E^{uw}_{vx} + delta_vw E^u_x

Turned round, a density is the expectation of a product, less densities of lower rank. A resolution
of the identity breaks that product into small pieces, the *chain* of equation (14) of
docs/theory.md. For each term whose density is too high:

1. Cut the density's columns into *links*: up to END_RANK columns at each end, and single ones
   between them.
2. Write the chain: a transition density C for each end, and a generator E for each link between.
3. Multiply the links out, and subtract every term that has a contraction. Its density is of lower
   rank, but may still be too high.

The ranks are taken from the highest down, so that all that step 3 leaves at one rank has been added
up, and has had its chance to cancel, before that rank's turn.

>>> from noecc_cli.algebra.terms import formula, product_of
>>> factors = product_of("f[a0 a3] t[a1 a2 a4 a5] D[a0 a1 a2 a3 a4 a5]")
>>> for term in without_high_densities([Term(Fraction(1), (), factors)], highest=2):
...     print(formula(term))
[] += 1 f[a0 a1] t[a2 a3 a4 a5] C[a1 a0 s-0] C[a2 a3 a4 a5 s-0]
[] += -2 f[a0 a1] t[a1 a2 a3 a4] D[a0 a2 a3 a4]
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import (
    Column,
    Factor,
    Product,
    Symmetry,
    Term,
    columns_of,
    from_columns,
    renamed,
    upside_down,
)
from noecc_cli.wick.elements import BRA, as_term, with_bra
from noecc_cli.wick.names import (
    AMPLITUDE,
    DENSITY,
    FOCK,
    GENERATOR,
    IDENTITY,
    REPULSION,
    STATE,
    TRANSITION,
)

END_RANK = 2  # of the operators at the two ends of a chain; those between them have rank one

# This order puts the bra first in a canonical product, and the density last.
_SYMMETRIES = {
    BRA: Symmetry.COLUMNS,
    FOCK: Symmetry.COLUMNS,
    REPULSION: Symmetry.COLUMNS,
    AMPLITUDE: Symmetry.COLUMNS,
    IDENTITY: Symmetry.HERMITIAN,
    DENSITY: Symmetry.COLUMNS,
}

_Link = list[Column]  # one normal-ordered operator in a product


class _WickTerm(NamedTuple):
    """One term of a product of links: a normal-ordered operator, times Kronecker deltas."""

    columns: list[Column]
    deltas: list[tuple[str, str]]  # the pairs of indices that were contracted


def without_high_densities(terms: Sequence[Term], highest: int) -> list[Term]:
    """An equal sum with no density above rank `highest`, which must be at least END_RANK."""
    canonical = Canonicaliser(_SYMMETRIES)
    by_rank: defaultdict[int, defaultdict[Product, Fraction]]
    by_rank = defaultdict(lambda: defaultdict(Fraction))

    def add(factors: Product, coefficient: Fraction) -> None:
        spelling, _ = canonical(factors)
        by_rank[_density_rank(factors)][spelling] += coefficient

    for term in terms:
        add(with_bra(term), term.coefficient)

    result = []
    for rank in range(max(by_rank, default=0), -1, -1):
        for factors, coefficient in by_rank[rank].items():
            if not coefficient:
                continue
            if rank <= highest:
                result.append(as_term(factors, coefficient))
                continue
            others = factors[:-1]
            links = _links(others, density=factors[-1])
            result.append(as_term(others + _chain(links), coefficient))
            for wick_term in _multiply_out(links):
                if wick_term.deltas:
                    add(_with_lower_density(others, wick_term), -coefficient)
    return result


def _density_rank(factors: Product) -> int:
    """The number of columns in the density, which is the last factor if there is one."""
    if factors and factors[-1].name == DENSITY:
        return len(factors[-1].indices) // 2
    return 0


def _links(others: Product, density: Factor) -> list[_Link]:
    """Step 1. The columns go in the order of the tensors that they touch, so each acts in turn."""
    owner: dict[str, int] = {}
    for position, factor in enumerate(others):
        owner.update(dict.fromkeys(factor.indices, position))

    def place(column: Column) -> int:
        upper, lower = column
        return owner[upper] + owner[lower]

    columns = sorted(columns_of(density.indices), key=place)
    first_rank = min(END_RANK, len(columns) - END_RANK)
    between = [[column] for column in columns[first_rank:-END_RANK]]
    return [columns[:first_rank], *between, columns[-END_RANK:]]


def _chain(links: list[_Link]) -> Product:
    """Step 2: <0|first|K> <K|E^u_v|J> ... <L|last|0>, with a state between each two links."""
    first, *between, last = links
    states = [f"{STATE}-{number}" for number in range(len(links) - 1)]
    # C has the reference on its right, so the first link enters as its adjoint.
    factors = [Factor(TRANSITION, (*from_columns(upside_down(first)), states[0]))]
    for link, (left, right) in zip(between, pairwise(states), strict=True):
        upper, lower = link[0]
        factors.append(Factor(GENERATOR, (upper, left, lower, right)))
    factors.append(Factor(TRANSITION, (*from_columns(last), states[-1])))
    return tuple(factors)


def _multiply_out(links: list[_Link]) -> list[_WickTerm]:
    """Step 3: every term of the product of the links, the one with no contraction included."""
    terms = [_WickTerm([], [])]
    for link in links:
        longer = []
        for earlier in terms:
            for columns, deltas in _multiply(earlier.columns, link):
                longer.append(_WickTerm(columns, earlier.deltas + deltas))
        terms = longer
    return terms


def _multiply(left: list[Column], right: list[Column]) -> Iterator[_WickTerm]:
    """The terms of the product of two normal-ordered operators, of any rank.

    >>> for term in _multiply([("u", "v")], [("w", "x")]):
    ...     print(term.columns, term.deltas)
    [('u', 'v'), ('w', 'x')] []
    [('u', 'x')] [('v', 'w')]
    """
    if not right:
        yield _WickTerm(left, [])
        return
    upper, lower = right[0]
    # The first column on the right stays whole ...
    for columns, deltas in _multiply(left, right[1:]):
        yield _WickTerm([*columns, (upper, lower)], deltas)
    # ... or its creator meets an annihilator on the left, and the two columns become one.
    for position, (left_upper, left_lower) in enumerate(left):
        remaining = left[:position] + left[position + 1 :]
        for columns, deltas in _multiply(remaining, right[1:]):
            yield _WickTerm([*columns, (left_upper, lower)], [*deltas, (left_lower, upper)])


def _with_lower_density(others: Product, wick_term: _WickTerm) -> Product:
    """`others` times the expectation of `wick_term`.

    Two contracted indices become one, unless a factor would then hold it twice. In that case the
    delta stays, as a factor of its own.
    """
    for one, other in wick_term.deltas:
        if any(one in factor.indices and other in factor.indices for factor in others):
            others = (*others, Factor(IDENTITY, (one, other)))
        else:
            others = renamed(others, {other: one})
    return (*others, Factor(DENSITY, from_columns(wick_term.columns)))
