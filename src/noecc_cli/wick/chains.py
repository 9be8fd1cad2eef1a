"""Replace densities of high rank by chains of generators between states of the active space.

A product of normal-ordered operators is their joint normal-ordered product plus its contractions:

    E^u_v E^w_x = E^{uw}_{vx} + delta_vw E^u_x

Turned round, a density is the expectation of a product, less densities of lower rank. A resolution
of the identity breaks that product into small pieces, the *chain* of equation (14) of
docs/theory.md. For each term whose density is too high:

1. Divide each particle line into an active and a virtual one. The active ones are contractions
   between the operators, and step 4 takes most of them away again.
2. Cut the density's columns into *links*, in the order that `links.py` chooses.
3. Write the chain: a transition density C for each end, and a generator E for each link between.
4. Multiply the links out, and subtract every term that has a contraction. Its density is of lower
   rank, but may still be too high.

The ranks are taken from the highest down, so that all that step 4 leaves at one rank has been added
up, and has had its chance to cancel, before that rank's turn.

>>> from noecc_cli.algebra.terms import formula, product_of
>>> factors = product_of("f[a0 a3] t[a1 a2 a4 a5] D[a0 a1 a2 a3 a4 a5]")
>>> sizes = {"a": 6, "n": 175, "s": 175}
>>> for term in without_high_densities([Term(Fraction(1), (), factors)], 2, sizes):
...     print(formula(term))
[] += 1 f[a0 a1] t[a2 a3 a4 a5] C[a1 a0 n-1] C[a2 a3 a4 a5 n-1]
[] += -2 f[a0 a1] t[a1 a2 a3 a4] D[a0 a2 a3 a4]
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import (
    Column,
    Factor,
    Product,
    Symmetry,
    Term,
    from_columns,
    renamed,
    spaces_of,
    upside_down,
)
from noecc_cli.wick.elements import BRA, as_term, with_bra
from noecc_cli.wick.links import Link, cheapest_links, state_space
from noecc_cli.wick.names import (
    AMPLITUDE,
    DENSITY,
    DIVISIONS,
    FOCK,
    GENERATOR,
    IDENTITY,
    PARTICLE,
    REPULSION,
    TRANSITION,
)

# This order puts the bra first in a canonical product, and the density last.
_SYMMETRIES = {
    BRA: Symmetry.COLUMNS,
    FOCK: Symmetry.COLUMNS,
    REPULSION: Symmetry.COLUMNS,
    AMPLITUDE: Symmetry.COLUMNS,
    IDENTITY: Symmetry.HERMITIAN,
    DENSITY: Symmetry.COLUMNS,
}


class _WickTerm(NamedTuple):
    """One term of a product of links: a normal-ordered operator, times Kronecker deltas."""

    columns: list[Column]
    deltas: list[tuple[str, str]]  # the pairs of indices that were contracted


def without_high_densities(
    terms: Sequence[Term], highest: int, sizes: Mapping[str, int]
) -> list[Term]:
    """An equal sum with no density above rank `highest`, which must be 2 at least.

    `sizes` are typical ones of the spaces, and guide the order of the links.
    """
    canonical = Canonicaliser(_SYMMETRIES)
    by_rank: defaultdict[int, defaultdict[Product, Fraction]]
    by_rank = defaultdict(lambda: defaultdict(Fraction))

    def add(factors: Product, coefficient: Fraction) -> None:
        spelling, _ = canonical(factors)
        by_rank[_density_rank(factors)][spelling] += coefficient

    for term in terms:
        whole = with_bra(term)
        for factors in _with_particles_divided(whole) if _may_cancel(whole, highest) else [whole]:
            add(factors, term.coefficient)

    result = []
    for rank in range(max(by_rank, default=0), -1, -1):
        for factors, coefficient in by_rank[rank].items():
            if not coefficient:
                continue
            if rank <= highest:
                result.append(as_term(factors, coefficient))
                continue
            others = factors[:-1]
            links = cheapest_links(others, factors[-1], sizes)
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


def _may_cancel(factors: Product, highest: int) -> bool:
    """Whether step 1 pays. Integrals over three and four particles are best read undivided."""
    rank = _density_rank(factors)
    repulsion = "".join(spaces_of(indices) for name, indices in factors if name == REPULSION)
    most_particles = 3 if rank > highest else 2
    return rank >= highest and repulsion.count(PARTICLE) <= most_particles


def _with_particles_divided(factors: Product) -> Iterator[Product]:
    """Step 1: the products in which each particle line is active or virtual, in every way."""
    lines = sorted({index for _, indices in factors for index in indices if index[0] == PARTICLE})
    for spaces in product(DIVISIONS[PARTICLE], repeat=len(lines)):
        names = {line: f"{space}-{line}" for line, space in zip(lines, spaces, strict=True)}
        yield renamed(factors, names)


def _chain(links: list[Link]) -> Product:
    """Step 3: <0|first|K> <K|E^u_v|J> ... <L|last|0>, with a state between each two links."""
    first, *between, last = links
    *cuts, rank = accumulate(map(len, links))
    states = [f"{state_space(passed, rank)}-{passed}" for passed in cuts]
    # C has the reference on its right, so the first link enters as its adjoint.
    factors = [Factor(TRANSITION, (*from_columns(upside_down(first)), states[0]))]
    for link, (left, right) in zip(between, pairwise(states), strict=True):
        upper, lower = link[0]
        factors.append(Factor(GENERATOR, (upper, left, lower, right)))
    factors.append(Factor(TRANSITION, (*from_columns(last), states[-1])))
    return tuple(factors)


def _multiply_out(links: list[Link]) -> list[_WickTerm]:
    """Step 4: every term of the product of the links, the one with no contraction included."""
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
