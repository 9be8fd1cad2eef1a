"""Factorise sums of tensor products across terms.

A sum is rewritten as heads times sums of rests, recursively, as in Horner's scheme. Every intermediate is
looked up by its canonical form, so one that recurs is made once.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from noecc_cli.algebra.canonical import Canonicaliser
from noecc_cli.algebra.terms import (
    Indices,
    Product,
    Symmetry,
    Term,
    free_indices,
    numbered,
    renamed,
    spaces_of,
)
from noecc_cli.tensors.plan.costs import CostModel, splits
from noecc_cli.tensors.plan.graph import Input, Node, Operand, Output, Part, Plan, Sum
from noecc_cli.tensors.plan.grouping import choose_groups

_Sum = tuple[tuple[Product, Fraction], ...]
_Renaming = dict[str, str]


class _Offer(NamedTuple):
    shared: float
    own: float
    rest: Product
    names: _Renaming  # from the term's indices to those of the canonical head


def make_plan(
    targets: Mapping[str, Sequence[Term]], symmetries: Mapping[str, Symmetry], model: CostModel
) -> Plan:
    """Plan the named sums. The caller must symmetrise four-index outputs over their two columns."""
    planner = _Planner(symmetries, model)
    outputs = []
    for name, terms in targets.items():
        blocks: defaultdict[str, list[Term]] = defaultdict(list)
        for term in terms:
            blocks[spaces_of(term.output)].append(term)
        outputs += [
            Output(name, planner.output(spaces, block)) for spaces, block in sorted(blocks.items())
        ]
    return Plan(tuple(planner.nodes), tuple(outputs), model.varying)


class _Planner:
    def __init__(self, symmetries: Mapping[str, Symmetry], model: CostModel) -> None:
        self.nodes: list[Node] = []
        self._canonical = lru_cache(maxsize=200_000)(Canonicaliser(symmetries))
        self._symmetries = symmetries
        self._model = model
        self._known: dict[_Sum, int] = {}

    def output(self, spaces: str, terms: Sequence[Term]) -> int:
        standard = numbered(spaces)
        aliases: list[_Renaming] = [{}]
        if len(spaces) == 4 and spaces[0] == spaces[1] and spaces[2] == spaces[3]:
            aliases.append(dict(zip(standard, (standard[n] for n in (1, 0, 3, 2)), strict=True)))
        targets = [tuple(alias.get(index, index) for index in standard) for alias in aliases]
        total = _merged(
            (min(self._respell(factors, output, target) for target in targets), coefficient)
            for coefficient, output, factors in terms
        )
        return self._add(Sum(spaces, parts=self._factorise(total, standard, aliases)))

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _respell(self, factors: Product, free: Indices, standard: Indices) -> Product:
        """The canonical form of a product whose free indices are renamed to standard ones."""
        return self._canonical(
            _rename_all(factors, dict(zip(free, standard, strict=True))), standard
        )[0]

    def _operand(self, terms: Sequence[tuple[Product, Fraction]]) -> tuple[Fraction, Operand]:
        """A sum as a multiple of a node, made unless an equal one exists."""
        pivot, names = min(
            (self._canonical(factors) for factors, _ in terms), key=lambda form: form[0]
        )
        original = {new: old for old, new in names.items()}
        free = tuple(original[index] for index in free_indices(pivot))
        standard = numbered(spaces_of(free))
        total = _merged((self._respell(factors, free, standard), value) for factors, value in terms)
        scale = total[0][1] if total else Fraction(1)
        total = tuple((factors, value / scale) for factors, value in total)
        if total not in self._known:
            if len(total) == 1 and len(total[0][0]) == 1:
                node: Node = Input(
                    spaces_of(free),
                    name=pivot[0].name,
                    symmetry=self._symmetries[pivot[0].name],
                    sparse=self._model.nonzeros(pivot[0]) is not None,
                )
            else:
                node = Sum(spaces_of(free), parts=self._factorise(total, standard, [{}]))
            self._known[total] = self._add(node)
        return scale, Operand(self._known[total], free)

    def _factorise(self, total: _Sum, free: Indices, aliases: list[_Renaming]) -> tuple[Part, ...]:
        constant = [
            term for term in total if all(f.name not in self._model.varying for f in term[0])
        ]
        sums = []
        if 0 < len(constant) < len(total):
            sums.append(constant)
            total = tuple(
                term for term in total if any(f.name in self._model.varying for f in term[0])
            )
        sums += [[term] for term in total if len(term[0]) == 1]
        products = self._products([term for term in total if len(term[0]) > 1], free, aliases)
        return (
            *products,
            *(Part(float(scale), (operand,)) for scale, operand in map(self._operand, sums)),
        )

    def _products(
        self, terms: Sequence[tuple[Product, Fraction]], free: Indices, aliases: list[_Renaming]
    ) -> list[Part]:
        offers = [self._offers(factors, free, aliases) for factors, _ in terms]
        rests: defaultdict[Product, list[tuple[Product, Fraction]]] = defaultdict(list)
        for (_, value), options, head in zip(terms, offers, choose_groups(offers), strict=True):
            rests[head].append((_rename_all(options[head].rest, options[head].names), value))

        # Heads that multiply one and the same sum are added up in their turn.
        heads: defaultdict[tuple[Operand, Product], list[tuple[Product, Fraction]]] = defaultdict(
            list
        )
        for head, members in rests.items():
            scale, (node, indices) = self._operand(members)
            links = {
                index: f"{index[0]}-{n}" for n, index in enumerate(indices) if index not in free
            }
            rest = Operand(node, tuple(links.get(index, index) for index in indices))
            heads[rest, head if self._model.stands_alone(head) else ()].append(
                (renamed(head, links), scale)
            )
        parts = []
        for (rest, _), members in heads.items():
            scale, operand = self._operand(members)
            parts.append(Part(float(scale), (operand, rest)))
        return parts

    def _offers(
        self, factors: Product, free: Indices, aliases: list[_Renaming]
    ) -> dict[Product, _Offer]:
        offers: dict[Product, _Offer] = {}
        for split in splits(factors, self._model):
            forms = [
                (*self._canonical(renamed(split.head, alias), free), alias) for alias in aliases
            ]
            head, names, alias = min(forms, key=lambda form: form[0])
            if head not in offers or split.own < offers[head].own:
                offers[head] = _Offer(split.shared, split.own, renamed(split.rest, alias), names)
        return offers


def _rename_all(factors: Product, names: _Renaming) -> Product:
    """Apply a renaming to consecutive numbers, and give the other indices the numbers after those."""
    names = names.copy()
    for factor in factors:
        for index in factor.indices:
            names.setdefault(index, f"{index[0]}{len(names)}")
    return renamed(factors, names)


def _merged(terms: Iterable[tuple[Product, Fraction]]) -> _Sum:
    total: dict[Product, Fraction] = {}
    for factors, value in terms:
        total[factors] = total[factors] + value if factors in total else value
    return tuple(sorted((factors, value) for factors, value in total.items() if value))
