"""Replace densities of high rank by chains of generators between states of the active space.

A product of normal-ordered operators is their joint normal-ordered product plus its contractions. Turned
round, a density is a product, which a resolution of the identity breaks into small pieces, less densities of
lower rank.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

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

_SYMMETRIES = dict.fromkeys((BRA, FOCK, REPULSION, AMPLITUDE), Symmetry.COLUMNS) | {
    IDENTITY: Symmetry.HERMITIAN,
    DENSITY: Symmetry.COLUMNS,
}


def without_high_densities(terms: Sequence[Term], highest: int) -> list[Term]:
    """An equal sum with no density above rank `highest`, which must be at least END_RANK."""
    canonical = Canonicaliser(_SYMMETRIES)
    by_rank: defaultdict[int, defaultdict[Product, Fraction]] = defaultdict(
        lambda: defaultdict(Fraction)
    )
    for term in terms:
        by_rank[_density_rank(term.factors)][canonical(with_bra(term))[0]] += term.coefficient
    result = []
    for rank in range(max(by_rank, default=0), -1, -1):
        for factors, coefficient in by_rank[rank].items():
            if not coefficient:
                continue
            if rank <= highest:
                result.append(as_term(factors, coefficient))
                continue
            others, blocks = factors[:-1], _blocks(factors)
            result.append(as_term(others + _chain(blocks), coefficient))
            for columns, joins in _contractions(blocks):
                if joins:
                    by_rank[len(columns)][canonical(_joined(others, columns, joins))[0]] -= (
                        coefficient
                    )
    return result


def _density_rank(factors: Product) -> int:
    return len(factors[-1].indices) // 2 if factors and factors[-1].name == DENSITY else 0


def _blocks(factors: Product) -> list[list[Column]]:
    """The density's columns in the order of the tensors that they touch, so that each tensor acts in turn."""
    owner = {
        index: position for position, factor in enumerate(factors[:-1]) for index in factor.indices
    }
    columns = sorted(columns_of(factors[-1].indices), key=lambda c: owner[c[0]] + owner[c[1]])
    left = min(END_RANK, len(columns) - END_RANK)
    return [columns[:left], *([column] for column in columns[left:-END_RANK]), columns[-END_RANK:]]


def _chain(blocks: list[list[Column]]) -> Product:
    states = [f"{STATE}-{number}" for number in range(len(blocks) - 1)]
    adjoint = [(lower, upper) for upper, lower in blocks[0]]
    middle = [
        Factor(GENERATOR, (upper, left, lower, right))
        for [(upper, lower)], left, right in zip(blocks[1:-1], states[:-1], states[1:], strict=True)
    ]
    return (
        Factor(TRANSITION, (*from_columns(adjoint), states[0])),
        *middle,
        Factor(TRANSITION, (*from_columns(blocks[-1]), states[-1])),
    )


def _contractions(blocks: list[list[Column]]) -> list[tuple[list[Column], list[Column]]]:
    """Each term of the product: the columns that remain, and the pairs of indices that were joined."""
    terms: list[tuple[list[Column], list[Column]]] = [([], [])]
    for block in blocks:
        terms = [
            (columns, joins + more)
            for left, joins in terms
            for columns, more in _multiply(left, block)
        ]
    return terms


def _multiply(
    left: list[Column], right: list[Column]
) -> Iterator[tuple[list[Column], list[Column]]]:
    """E^u_v E^w_x = E^{uw}_{vx} + delta_vw E^u_x, for any number of columns."""
    if not right:
        yield left, []
        return
    upper, lower = right[0]
    for columns, joins in _multiply(left, right[1:]):
        yield [*columns, (upper, lower)], joins
    for position, (outer, inner) in enumerate(left):
        for columns, joins in _multiply(left[:position] + left[position + 1 :], right[1:]):
            yield [*columns, (outer, lower)], [*joins, (inner, upper)]


def _joined(others: Product, columns: list[Column], joins: list[Column]) -> Product:
    """Two joined indices become one, unless a factor would then hold it twice."""
    for one, other in joins:
        if any(one in factor.indices and other in factor.indices for factor in others):
            others = (*others, Factor(IDENTITY, (one, other)))
        else:
            others = renamed(others, {other: one})
    return (*others, Factor(DENSITY, from_columns(columns)))
