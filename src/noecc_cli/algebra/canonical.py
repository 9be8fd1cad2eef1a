"""One spelling for all products that are equal by symmetry and renaming of indices."""

from collections.abc import Mapping, Sequence
from itertools import groupby, permutations, product
from typing import NamedTuple

from noecc_cli.algebra.terms import (
    Column,
    Factor,
    Indices,
    Product,
    Symmetry,
    columns_of,
    from_columns,
    spaces_of,
)

# Tensors with more columns than this are put in order by sorting, not by trying every permutation.
_SEARCHED_COLUMNS = 2
_UNNAMED = "~"  # sorts after every index


class _Spellings(NamedTuple):
    rank: tuple[int, int, str]  # where the factor goes in a product
    options: tuple[Indices, ...]


class Canonicaliser:
    """Finds the least spelling of a product, factor by factor, following every tie.

    Factors go in the order of `symmetries`. The spelling is unique provided that a tensor of more than two
    columns comes last; otherwise it is still correct, but equal products may go unrecognised.
    """

    def __init__(self, symmetries: Mapping[str, Symmetry]) -> None:
        self._symmetries = symmetries
        self._positions = {name: position for position, name in enumerate(symmetries)}
        self._spellings: dict[Factor, _Spellings] = {}

    def __call__(self, factors: Product, fixed: Indices = ()) -> tuple[Product, dict[str, str]]:
        """The canonical product and the renaming that leads to it. `fixed` must be standard indices."""
        entries = sorted([(self._spell(factor), factor.name) for factor in factors])
        renamings = [dict(zip(fixed, fixed, strict=True))]
        result = []
        for (_, name), group in groupby(entries, key=lambda entry: (entry[0].rank, entry[1])):
            alike = [spellings.options for spellings, _ in group]
            ties = [(names, alike) for names in renamings]
            for _ in alike:
                indices, ties = _least_next(ties)
                result.append(Factor(name, indices))
            renamings = [names for names, _ in ties]
        return tuple(result), renamings[0]

    def _spell(self, factor: Factor) -> _Spellings:
        if factor not in self._spellings:
            options = equivalent_orders(factor.indices, self._symmetries[factor.name])
            block = min(map(spaces_of, options))
            self._spellings[factor] = _Spellings(
                (self._positions[factor.name], len(block), block),
                tuple(option for option in options if spaces_of(option) == block),
            )
        return self._spellings[factor]


_Tie = tuple[dict[str, str], list[tuple[Indices, ...]]]  # a renaming so far, and the factors left


def _least_next(ties: list[_Tie]) -> tuple[Indices, list[_Tie]]:
    least: Indices | None = None
    survivors: list[_Tie] = []
    for names, left in ties:
        for position, options in enumerate(left):
            for option in options:
                if len(option) // 2 > _SEARCHED_COLUMNS:
                    option = _sort_columns(option, names)
                extended = names.copy()
                spelling = tuple(
                    [
                        extended.get(i) or extended.setdefault(i, f"{i[0]}{len(extended)}")
                        for i in option
                    ]
                )
                if least is None or spelling < least:
                    least, survivors = spelling, []
                if spelling == least:
                    survivors.append((extended, left[:position] + left[position + 1 :]))
    assert least is not None
    return least, survivors


def _flatten(columns: Sequence[Column], original: Indices) -> Indices:
    return from_columns(columns) + original[2 * len(columns) :]


def _sort_columns(indices: Indices, names: Mapping[str, str]) -> Indices:
    columns = sorted(
        columns_of(indices), key=lambda c: (names.get(c[0], _UNNAMED), names.get(c[1], _UNNAMED))
    )
    return _flatten(columns, indices)


def equivalent_orders(indices: Indices, symmetry: Symmetry) -> list[Indices]:
    columns = columns_of(indices)
    turned = [columns]
    if symmetry is Symmetry.HERMITIAN:
        turned.append([(lower, upper) for upper, lower in columns])
    elif symmetry is Symmetry.EACH_COLUMN:
        turned = [list(choice) for choice in product(*[((u, v), (v, u)) for u, v in columns])]
    if len(columns) > _SEARCHED_COLUMNS:
        return [_flatten(option, indices) for option in turned]
    return [_flatten(order, indices) for option in turned for order in permutations(option)]
