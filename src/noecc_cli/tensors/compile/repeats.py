"""Products that a plan needs in several places, with their indices in different orders.

The planner shares whole sums. It does not see that x[a,k] y[k,b] in one sum and x[b,k] y[k,a] in
another are one matrix product, which can be made once and transposed.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices
from noecc_cli.tensors.compile.layouts import (
    LayoutAxes,
    Layouts,
    StoredCopy,
    among,
    axes_of,
    layout_at,
    layout_axes,
    without,
)
from noecc_cli.tensors.compile.packing import Axes
from noecc_cli.tensors.plan.graph import Part

_LEAST_DEPTH = 64  # of the sum; a shallower product is made again as quickly as it is transposed

_Key = tuple[int, int, Axes, Axes]  # the two nodes, and the axes of each that are summed


class _Spelling(NamedTuple):
    """What a part multiplies, and its free indices in an order that goes with that."""

    key: _Key
    free: Indices


class Repeats:
    """Which of these parts' products recur, and where those that have been made are."""

    def __init__(self, layouts: Layouts, parts: Sequence[Part]) -> None:
        self._layouts = layouts
        spellings = {part: self._spell(part) for part in parts}
        counts = Counter(each.key for each in map(spellings.get, parts) if each)
        self._recurring = {
            part: each for part, each in spellings.items() if each and counts[each.key] > 1
        }
        self._made: dict[_Key, tuple[int, LayoutAxes]] = {}  # the slot, and its free indices

    def recurs(self, part: Part) -> bool:
        """Whether another part needs the same product."""
        return part in self._recurring

    def keep(self, part: Part, copy: StoredCopy) -> None:
        """Remember the product of a part that recurs, without its coefficient."""
        key, free = self._recurring[part]
        self._made[key] = copy.slot, layout_axes(copy.layout, free)

    def find(self, part: Part) -> StoredCopy | None:
        """The product of a part's operands, in that part's indices, if it has been kept."""
        spelling = self._recurring.get(part)
        if spelling is None or spelling.key not in self._made:
            return None
        slot, axes = self._made[spelling.key]
        return StoredCopy(slot, layout_at(axes, spelling.free))

    def _spell(self, part: Part) -> _Spelling | None:
        """None for a part that is not worth sharing."""
        layouts = self._layouts
        if len(part.operands) < 2:
            return None
        one, other = sorted(part.operands)
        if not layouts.varies[one.node] and not layouts.varies[other.node]:
            return None
        if layouts.extent(among(one.indices, other.indices)) < _LEAST_DEPTH:
            return None
        options = []
        for left, right in product(layouts.spellings(one), layouts.spellings(other)):
            summed = among(left, right)
            key = one.node, other.node, axes_of(summed, left), axes_of(summed, right)
            options.append(_Spelling(key, without(left + right, summed)))
        return min(options)
