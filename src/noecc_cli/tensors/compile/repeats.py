"""Products that a plan needs in several places, with their indices in different orders."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

from noecc_cli.algebra.terms import Indices
from noecc_cli.tensors.compile.layouts import Layout, Layouts, StoredCopy, among, without
from noecc_cli.tensors.compile.packing import Axes
from noecc_cli.tensors.plan.graph import Part

_LEAST_DEPTH = 64  # of the sum; a shallower product is made again as quickly as it is transposed

_Key = tuple[int, int, Axes, Axes]  # the two nodes, and the axes that are joined


class Repeats:
    def __init__(self, layouts: Layouts, parts: Sequence[Part]) -> None:
        self._layouts = layouts
        self._counts = Counter(spelt[0] for part in parts if (spelt := self._spell(part)))
        self._made: dict[_Key, tuple[int, Axes, Axes]] = {}

    def _spell(self, part: Part) -> tuple[_Key, Indices] | None:
        """What is multiplied, and the free indices in an order that goes with that."""
        layouts = self._layouts
        if len(part.operands) < 2 or not any(
            layouts.varies[operand.node] for operand in part.operands
        ):
            return None
        one, other = sorted(part.operands)
        if layouts.extent(among(one.indices, other.indices)) < _LEAST_DEPTH:
            return None
        options = []
        for left, right in product(layouts.spellings(one), layouts.spellings(other)):
            summed = among(left, right)
            key = (
                one.node,
                other.node,
                tuple(map(left.index, summed)),
                tuple(map(right.index, summed)),
            )
            options.append((key, without(left + right, summed)))
        return min(options)

    def recurs(self, part: Part) -> bool:
        return (spelt := self._spell(part)) is not None and self._counts[spelt[0]] > 1

    def find(self, part: Part) -> StoredCopy | None:
        spelt = self._spell(part)
        if spelt is None or spelt[0] not in self._made:
            return None
        slot, *sides = self._made[spelt[0]]
        return StoredCopy(
            slot, Layout(*(tuple(spelt[1][place] for place in side) for side in sides))
        )

    def keep(self, part: Part, held: StoredCopy) -> None:
        spelt = self._spell(part)
        assert spelt
        rows, columns = (tuple(map(spelt[1].index, side)) for side in held.layout)
        self._made[spelt[0]] = held.slot, rows, columns
