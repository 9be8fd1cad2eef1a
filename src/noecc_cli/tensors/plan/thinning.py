"""Fewer large tensors for the same outputs, once the sizes are known.

The planner prices time, for typical sizes, and takes inputs of different names to be unrelated. So
it leaves two kinds of large tensor that need not exist:

    x[a,b] - 2 x[b,a]    where 2 x[a,b] - x[b,a] is known: it is a multiple of that, transposed
    s x                  for a small constant s: whatever multiplies it can take s first
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations
from math import prod

from noecc_cli.algebra.canonical import equivalent_orders
from noecc_cli.algebra.terms import Indices, Symmetry, numbered, spaces_of
from noecc_cli.tensors.plan.graph import Input, Node, Operand, Part, Plan, Sum
from noecc_cli.tensors.plan.pruning import pruned, renumbered

_LARGE = 200_000  # elements
_RANK = 4  # of the sums that are compared
_SMALLER = 4  # times, for a new intermediate to be worth the one that it saves

_Form = tuple[tuple[Operand, float], ...]  # of a sum with no product, spelt in one way


def thinned(plan: Plan, sizes: Mapping[str, int]) -> Plan:
    """An equivalent plan, or this one if it has nothing large."""
    thinner = _Thinner(sizes)
    if not any(thinner.is_large(node.spaces) for node in plan.nodes):
        return plan
    numbers: dict[int, int] = {}
    for number, (node, varies) in enumerate(zip(plan.nodes, plan.varies(), strict=True)):
        numbers[number] = thinner.take(renumbered(node, numbers), varies, plan.symmetry(number))
    outputs = tuple(output._replace(node=numbers[output.node]) for output in plan.outputs)
    return pruned(replace(plan, nodes=tuple(thinner.nodes), outputs=outputs))


class _Thinner:
    """The new nodes so far. Every old one is among them, though nothing may read it any more."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self.nodes: list[Node] = []
        self._symmetries: list[Symmetry | None] = []
        self._sizes = sizes
        self._known: dict[_Form, tuple[int, float]] = {}  # the node, and its leading coefficient
        # Nodes that are to be read through their one part.
        self._multiples: dict[int, Part] = {}
        self._outer_products: dict[int, Part] = {}

    def is_large(self, spaces: str) -> bool:
        return self._extent(spaces) >= _LARGE

    def take(self, node: Node, varies: bool, symmetry: Symmetry | None) -> int:
        """Add a node that reads earlier ones by their new numbers, and give its own."""
        if not isinstance(node, Sum):
            return self._add(node, symmetry)
        parts = tuple(self._regrouped(self._through_multiples(part)) for part in node.parts)
        node = replace(node, parts=parts)
        if not parts or not self.is_large(node.spaces):
            return self._add(node)
        if len(node.spaces) == _RANK and all(len(part.operands) == 1 for part in parts):
            return self._take_linear(node)
        if not varies and len(parts) == 1 and self._is_outer_product(parts[0]):
            self._outer_products[len(self.nodes)] = parts[0]
        return self._add(node)

    def _add(self, node: Node, symmetry: Symmetry | None = None) -> int:
        self._symmetries.append(node.symmetry if isinstance(node, Sum) else symmetry)
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _extent(self, spaces: str) -> int:
        return prod(self._sizes[space] for space in spaces)

    def _take_linear(self, node: Sum) -> int:
        own = numbered(node.spaces)
        for order in permutations(own):
            form, scale = self._form(node, order)
            if form in self._known:
                number, known_scale = self._known[form]
                part = Part(scale / known_scale, (Operand(number, order),))
                self._multiples[len(self.nodes)] = part
                return self._add(replace(node, parts=(part,)))
        form, scale = self._form(node, own)
        p, q, r, s = own
        if self._form(node, (q, p, s, r)) == (form, scale):
            node = replace(node, symmetry=node.symmetry or Symmetry.COLUMNS)
        self._known[form] = len(self.nodes), scale
        return self._add(node)

    def _form(self, node: Sum, order: Indices) -> tuple[_Form, float]:
        """The sum as a tensor with its indices in this order, over its leading coefficient."""
        names = dict(zip(order, numbered(spaces_of(order)), strict=True))
        terms: defaultdict[Operand, float] = defaultdict(float)
        for coefficient, ((number, indices),) in node.parts:
            spelling = min(self._spellings(number, tuple(names[index] for index in indices)))
            terms[Operand(number, spelling)] += coefficient
        scale = terms[min(terms)] or 1.0
        return tuple((operand, terms[operand] / scale) for operand in sorted(terms)), scale

    def _spellings(self, number: int, indices: Indices) -> Iterator[Indices]:
        symmetry = self._symmetries[number]
        for order in equivalent_orders(indices, symmetry) if symmetry else [indices]:
            if spaces_of(order) == spaces_of(indices):
                yield order

    def _inlined(self, operand: Operand, part: Part) -> list[Operand]:
        """The operands of its node's one part, in this operand's indices."""
        own = numbered(self.nodes[operand.node].spaces)
        names = dict(zip(own, operand.indices, strict=True))
        return [_renamed(each, names) for each in part.operands]

    def _through_multiples(self, part: Part) -> Part:
        coefficient = part.coefficient
        operands = []
        for operand in part.operands:
            if multiple := self._multiples.get(operand.node):
                coefficient *= multiple.coefficient
                (operand,) = self._inlined(operand, multiple)
            operands.append(operand)
        return Part(coefficient, tuple(operands))

    def _is_outer_product(self, part: Part) -> bool:
        """Of a large tensor and a small one, neither of them sparse."""
        sources = [self.nodes[operand.node] for operand in part.operands]
        if len(sources) != 2 or any(isinstance(each, Input) and each.sparse for each in sources):
            return False
        one, other = part.operands
        has_large = any(self.is_large(each.spaces) for each in sources)
        return has_large and set(one.indices).isdisjoint(other.indices)

    def _regrouped(self, part: Part) -> Part:
        """x (s y) as (x s) y or as (x y) s, if the new intermediate is small."""
        for place, operand in enumerate(part.operands):
            outer = self._outer_products.get(operand.node)
            if not outer:
                continue
            coefficient = part.coefficient * outer.coefficient
            factors = self._inlined(operand, outer)
            if len(part.operands) == 1:
                return Part(coefficient, tuple(factors))
            other = part.operands[1 - place]
            small, large = sorted(factors, key=lambda each: self._extent(spaces_of(each.indices)))
            for inner, last in ((small, large), (large, small)):
                free = _unshared(other.indices, inner.indices)
                if _SMALLER * self._extent(spaces_of(free)) <= self._extent(
                    spaces_of(large.indices)
                ):
                    return Part(coefficient, (self._product(other, inner, free), last))
        return part

    def _product(self, one: Operand, other: Operand, free: Indices) -> Operand:
        """A new node."""
        summed = [index for index in one.indices if index in other.indices]
        names = {index: f"{index[0]}-{place}" for place, index in enumerate(summed)}
        names |= zip(free, numbered(spaces_of(free)), strict=True)
        part = Part(1.0, (_renamed(one, names), _renamed(other, names)))
        return Operand(self._add(Sum(spaces_of(free), (part,))), free)


def _unshared(one: Indices, other: Indices) -> Indices:
    return tuple(index for index in one + other if (index in one) != (index in other))


def _renamed(operand: Operand, names: Mapping[str, str]) -> Operand:
    return Operand(operand.node, tuple(names[index] for index in operand.indices))
