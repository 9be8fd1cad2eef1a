"""Factorise sums of tensor products across terms.

A sum is rewritten as *heads* times sums of *rests*, recursively, as in Horner's scheme:

    A B C + A B D + E C + E D   ->   (A B) (C + D) + E (C + D)   ->   (A B + E) (C + D)

1. Spell every term canonically, with the sum's own indices fixed, and add up equal ones.
2. Set the constant terms aside as a sum of their own, so that it is made once for all calls.
3. `splits` prices the ways to cut each product into a head and a rest. Heads are spelt
   canonically, so that equal ones are recognised in different terms.
4. `choose_groups` picks one head for each term. The rests of each head form a smaller sum.
5. Heads that multiply one and the same sum are added up in their turn.
6. Treat the sums of steps 4 and 5 in the same way, down to single inputs. Each is looked up by its
   canonical form, so one that recurs, or a multiple of it, is made once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import (
    Factor,
    Indices,
    Product,
    Renaming,
    Symmetry,
    Term,
    free_indices,
    numbered,
    renamed,
    renumbered,
    spaces_of,
)
from noecc_cli.tensors.plan.costs import CostModel, splits
from noecc_cli.tensors.plan.graph import Input, Node, Operand, Part, Sum
from noecc_cli.tensors.plan.grouping import choose_groups

_REMEMBERED_SPELLINGS = 200_000
_SHARE_FOR_OFFERS = 0.6  # of the time for a term of an output; the rest goes to its intermediates

Count = Callable[[float], None]  # is told how many more terms' worth of work has been done

_Summand = tuple[Product, Fraction]  # a product and its coefficient
_CanonicalSum = tuple[_Summand, ...]  # sorted, with each product canonical and there once

# The *aliases* of a sum are the renamings of its own indices that may be applied to any one term.
# An intermediate must be exact, so it has the identity alone.
_NO_MIRROR: Sequence[Renaming] = ({},)


class _Offer(NamedTuple):
    """One way to split a term, filed under its canonical head. The prices are those of `Split`."""

    shared: float
    own: float
    rest: Product
    names: Renaming  # from the term's indices to those of the canonical head


def _uncounted(terms: float) -> None:
    """The `Count` of an intermediate, whose work is part of an output's."""


class Planner:
    """Collects the nodes of one plan. A node is added after all those that it uses."""

    def __init__(self, symmetries: Mapping[str, Symmetry], model: CostModel) -> None:
        self.nodes: list[Node] = []
        self._canonical = lru_cache(maxsize=_REMEMBERED_SPELLINGS)(Canonicaliser(symmetries))
        self._symmetries = symmetries
        self._model = model
        self._known: dict[_CanonicalSum, int] = {}  # the node of each intermediate and input

    def output(self, spaces: str, terms: Sequence[Term], count: Count) -> None:
        """Plan one block of an output, whose node is then the last."""
        standard = numbered(spaces)
        aliases = _output_aliases(spaces)
        images = [_substituted(standard, alias) for alias in aliases]
        summands = []
        for coefficient, output, factors in terms:
            spelling = min(self._respell(factors, output, image) for image in images)
            summands.append((spelling, coefficient))
        total = _merged(summands)
        parts = self._factorise(
            total, standard, aliases, lambda n: count(n * len(terms) / len(total))
        )
        self._add(Sum(spaces, parts))

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _input(self, factor: Factor, spaces: str) -> Input:
        sparse = self._model.nonzeros(factor) is not None
        return Input(spaces, factor.name, self._symmetries[factor.name], sparse)

    def _respell(self, factors: Product, free: Indices, standard: Indices) -> Product:
        """The canonical form of a product whose free indices are renamed to standard ones."""
        names = dict(zip(free, standard, strict=True))
        spelling, _ = self._canonical(_rename_all(factors, names), standard)
        return spelling

    def _operand(self, summands: Sequence[_Summand]) -> tuple[Fraction, Operand]:
        """Step 6: a sum as a multiple of a node, which is made unless an equal one exists."""
        # The least product decides the order of the node's axes, and the first coefficient its
        # scale, so that a sum is recognised whatever its indices are called and its multiple is.
        forms = [self._canonical(factors) for factors, _ in summands]
        pivot, names = min(forms, key=itemgetter(0))
        original = {new: old for old, new in names.items()}
        free = tuple(original[index] for index in free_indices(pivot))
        spaces = spaces_of(free)
        standard = numbered(spaces)

        total = _merged(
            (self._respell(factors, free, standard), value) for factors, value in summands
        )
        scale = total[0][1] if total else Fraction(1)
        total = tuple((factors, value / scale) for factors, value in total)

        number = self._known.get(total)
        if number is None:
            if _is_one_input(total):
                number = self._add(self._input(pivot[0], spaces))
            else:
                number = self._add(Sum(spaces, self._factorise(total, standard, _NO_MIRROR)))
            self._known[total] = number
        return scale, Operand(number, free)

    def _factorise(
        self,
        total: _CanonicalSum,
        free: Indices,
        aliases: Sequence[Renaming],
        count: Count = _uncounted,
    ) -> tuple[Part, ...]:
        """Steps 2 to 5: the parts of the node for a sum with the standard indices `free`."""
        constant = []
        varying = []
        for factors, value in total:
            if any(factor.name in self._model.varying for factor in factors):
                varying.append((factors, value))
            else:
                constant.append((factors, value))

        addends: list[list[_Summand]] = []  # sums that are added as they are, with no product
        remaining: Sequence[_Summand] = total
        if constant and varying:
            addends.append(constant)
            remaining = varying
        products = []
        for factors, value in remaining:
            if len(factors) == 1:
                addends.append([(factors, value)])
            elif len(factors) > 1:
                products.append((factors, value))

        parts = self._multiply(self._rests_by_head(products, free, aliases, count), free, count)
        for summands in addends:
            scale, operand = self._operand(summands)
            parts.append(Part(float(scale), (operand,)))
            count(len(summands))
        return tuple(parts)

    def _offers(
        self, factors: Product, free: Indices, aliases: Sequence[Renaming]
    ) -> dict[Product, _Offer]:
        """Step 3: the cheapest split of one product for each canonical head that it can have."""
        offers: dict[Product, _Offer] = {}
        for split in splits(factors, self._model):
            forms = []
            for alias in aliases:
                head, names = self._canonical(_aliased(split.head, alias), free)
                forms.append((head, names, alias))
            head, names, alias = min(forms, key=itemgetter(0))
            if head not in offers or split.own < offers[head].own:
                offers[head] = _Offer(split.shared, split.own, _aliased(split.rest, alias), names)
        return offers

    def _rests_by_head(
        self, products: Sequence[_Summand], free: Indices, aliases: Sequence[Renaming], count: Count
    ) -> dict[Product, list[_Summand]]:
        """Step 4: each chosen head, and the sum that it multiplies, in the head's own indices."""
        offers = []
        for factors, _ in products:
            offers.append(self._offers(factors, free, aliases))
            count(_SHARE_FOR_OFFERS)
        heads = choose_groups(offers)
        rests: defaultdict[Product, list[_Summand]] = defaultdict(list)
        for (_, value), options, head in zip(products, offers, heads, strict=True):
            offer = options[head]
            rests[head].append((_rename_all(offer.rest, offer.names), value))
        return rests

    def _multiply(
        self, rests: Mapping[Product, list[_Summand]], free: Indices, count: Count
    ) -> list[Part]:
        """Step 5: one part for each distinct sum of rests, times the sum of its heads."""
        heads: defaultdict[tuple[Operand, Product], list[_Summand]] = defaultdict(list)
        for head, summands in rests.items():
            scale, rest = self._operand(summands)
            count((1 - _SHARE_FOR_OFFERS) * len(summands))
            # Name each summed index by its axis in the rest, so that all its heads agree on it.
            summed = {}
            for axis, index in enumerate(rest.indices):
                if index not in free:
                    summed[index] = f"{index[0]}-{axis}"
            rest = Operand(rest.node, _substituted(rest.indices, summed))
            # A head that must stay out of sums gets a key that no other head has.
            apart = head if self._model.stands_alone(head) else ()
            heads[rest, apart].append((renamed(head, summed), scale))

        parts = []
        for (rest, _), summands in heads.items():
            scale, operand = self._operand(summands)
            parts.append(Part(float(scale), (operand, rest)))
        return parts


def _output_aliases(spaces: str) -> Sequence[Renaming]:
    """The identity, and the swap of the two columns if that maps this block onto itself.

    >>> _output_aliases("ppcc")
    ({}, {'p0': 'p1', 'p1': 'p0', 'c2': 'c3', 'c3': 'c2'})
    """
    if len(spaces) != 4 or spaces[0] != spaces[1] or spaces[2] != spaces[3]:
        return _NO_MIRROR
    p, q, r, s = numbered(spaces)
    return ({}, {p: q, q: p, r: s, s: r})


def _aliased(factors: Product, alias: Renaming) -> Product:
    """`renamed`, without the work in the usual case that the alias is the identity."""
    return renamed(factors, alias) if alias else factors


def _substituted(indices: Indices, names: Renaming) -> Indices:
    return tuple(names.get(index, index) for index in indices)


def _rename_all(factors: Product, names: Renaming) -> Product:
    """Apply a renaming to consecutive numbers, and give other indices the numbers after those."""
    extended = names.copy()
    return tuple([Factor(name, renumbered(indices, extended)) for name, indices in factors])


def _is_one_input(total: _CanonicalSum) -> bool:
    if len(total) != 1:
        return False
    factors, _ = total[0]
    return len(factors) == 1


def _merged(summands: Iterable[_Summand]) -> _CanonicalSum:
    """Add up the coefficients of equal spellings, drop those that cancel, and sort."""
    total: dict[Product, Fraction] = {}
    for factors, value in summands:
        if factors in total:
            total[factors] += value
        else:
            total[factors] = value
    return tuple(sorted((factors, value) for factors, value in total.items() if value))
