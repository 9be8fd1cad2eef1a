"""One spelling for all products that are equal by symmetry and renaming of indices.

A product can be spelt in many ways: its factors commute, each tensor has symmetries, and the names
of the indices are arbitrary. The *canonical* spelling is the one that sorts first when the indices
are numbered in order of appearance. Trying every spelling would take too long, so it is built from
left to right:

1. List the equivalent orders of each factor's indices. Keep those whose spaces sort first, so that
   one block stands for all that are related by symmetry.
2. Sort the factors by tensor and block. Only factors that agree in both can still change places.
3. For the next place, try each factor that could stand there, in each of its orders, and number the
   indices that are new. Keep the least spelling.
4. Several choices may give that spelling by different renamings, and only a later factor can tell
   which is best. So carry all these *ties* forward, and repeat step 3 for each of them.

Here the two orders of g tie, and t settles the matter:

>>> from noecc_cli.algebra.terms import product_of
>>> canonical = Canonicaliser({"g": Symmetry.COLUMNS, "t": Symmetry.COLUMNS})
>>> spelling, names = canonical(product_of("t[p8 c5] g[c4 c5 p7 p8]"))
>>> spelling == product_of("g[c0 c1 p2 p3] t[p2 c0]")
True
>>> names
{'c5': 'c0', 'c4': 'c1', 'p8': 'p2', 'p7': 'p3'}
"""

from collections.abc import Mapping, Sequence
from itertools import groupby, permutations, product
from operator import attrgetter
from typing import NamedTuple

from noecc_cli.algebra.terms import (
    Column,
    Factor,
    Indices,
    Product,
    Renaming,
    Symmetry,
    columns_of,
    from_columns,
    renumbered,
    spaces_of,
    upside_down,
)

# A tensor with more columns than this is put in order by sorting, not by trying every permutation.
_SEARCHED_COLUMNS = 2
_UNNAMED = "~"  # sorts after every index

_Orders = tuple[Indices, ...]  # the equivalent orders of one factor's indices
# A renaming so far, and the factors of the present block that it has yet to place.
_Tie = tuple[Renaming, list[_Orders]]


class _Candidate(NamedTuple):
    """A factor after step 1. Sorting these is step 2."""

    place: tuple[int, int, str]  # the tensor's position, its number of indices, and their spaces
    name: str
    orders: _Orders


class Canonicaliser:
    """Finds canonical spellings of products of the tensors that `symmetries` names.

    Factors go in the order of `symmetries`. The spelling is unique provided that a tensor of more
    than two columns comes last; otherwise it is still correct, but equal products may go
    unrecognised. An instance remembers the factors that it has seen, so use one for many products.
    """

    def __init__(self, symmetries: Mapping[str, Symmetry]) -> None:
        self._symmetries = symmetries
        self._positions = {name: position for position, name in enumerate(symmetries)}
        self._candidates: dict[Factor, _Candidate] = {}

    def __call__(self, factors: Product, fixed: Indices = ()) -> tuple[Product, Renaming]:
        """The canonical product, and the renaming that leads to it.

        The indices in `fixed` keep their names, and the others are numbered after them. They must
        be standard indices, as `numbered` gives.
        """
        candidates = sorted(map(self._candidate, factors))
        renamings = [{index: index for index in fixed}]
        spelling = []
        for (_, name), group in groupby(candidates, key=attrgetter("place", "name")):
            alike = [candidate.orders for candidate in group]
            ties = [(names, alike) for names in renamings]
            for _ in alike:
                indices, ties = _least_next(ties)
                spelling.append(Factor(name, indices))
            renamings = [names for names, _ in ties]
        return tuple(spelling), renamings[0]

    def _candidate(self, factor: Factor) -> _Candidate:
        candidate = self._candidates.get(factor)
        if candidate is None:
            orders = equivalent_orders(factor.indices, self._symmetries[factor.name])
            block = min(map(spaces_of, orders))
            place = (self._positions[factor.name], len(block), block)
            in_block = tuple(order for order in orders if spaces_of(order) == block)
            candidate = _Candidate(place, factor.name, in_block)
            self._candidates[factor] = candidate
        return candidate


def equivalent_orders(indices: Indices, symmetry: Symmetry) -> list[Indices]:
    """The orders of these indices that give the same element, starting with the given one.

    With more than two columns, their permutations are too many and are left out.

    >>> ["".join(order) for order in equivalent_orders(tuple("pqrs"), Symmetry.HERMITIAN)]
    ['pqrs', 'qpsr', 'rspq', 'srqp']
    """
    columns = columns_of(indices)
    arrangements: list[Sequence[Column]] = [columns]
    if symmetry is Symmetry.HERMITIAN:
        arrangements.append(upside_down(columns))
    elif symmetry is Symmetry.EACH_COLUMN:
        either_way_up = zip(columns, upside_down(columns), strict=True)
        arrangements = list(product(*either_way_up))
    if len(columns) <= _SEARCHED_COLUMNS:
        arrangements = [order for each in arrangements for order in permutations(each)]
    return [_with_columns(indices, each) for each in arrangements]


def _least_next(ties: list[_Tie]) -> tuple[Indices, list[_Tie]]:
    """Steps 3 and 4: the least indices that the next factor can have, and every way to get them."""
    least: Indices | None = None
    survivors: list[_Tie] = []
    for names, unplaced in ties:
        for position, orders in enumerate(unplaced):
            for order in orders:
                if len(order) // 2 > _SEARCHED_COLUMNS:
                    order = _sort_columns(order, names)
                extended = names.copy()
                spelling = renumbered(order, extended)
                if least is None or spelling < least:
                    least = spelling
                    survivors = []
                if spelling == least:
                    others = unplaced[:position] + unplaced[position + 1 :]
                    survivors.append((extended, others))
    assert least is not None
    return least, survivors


def _sort_columns(indices: Indices, names: Renaming) -> Indices:
    """Put the columns in the order of their new names, with those that have none yet last."""

    def new_names(column: Column) -> Column:
        upper, lower = column
        return names.get(upper, _UNNAMED), names.get(lower, _UNNAMED)

    return _with_columns(indices, sorted(columns_of(indices), key=new_names))


def _with_columns(indices: Indices, columns: Sequence[Column]) -> Indices:
    """Replace the columns of `indices`. An odd index at the end stays there."""
    return from_columns(columns) + indices[2 * len(columns) :]
