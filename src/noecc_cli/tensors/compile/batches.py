"""Gather the products with a streamed input into passes over it. No product may hold two such inputs."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices
from noecc_cli.tensors.compile.layouts import Layouts, StoredCopy, among, without
from noecc_cli.tensors.compile.packing import Axes
from noecc_cli.tensors.plan.graph import Operand, Part
from noecc_cli.tensors.run.slabs import MultiplySlabs, Slabs

_WIDE = 300  # rows of a stack, beyond which more gain no speed


class _Pattern(NamedTuple):
    node: int
    sums_leading: bool
    sums_rows: bool
    split: int


class _Product(NamedTuple):
    """Equal for all the places in a plan where one product is needed."""

    pattern: _Pattern
    other: int
    summed: Axes  # of the other operand, in the order of the streamed one


class _Use(NamedTuple):
    product: _Product
    other: Operand
    free: Indices  # of the streamed operand, as stored


class Batches:
    def __init__(
        self,
        layouts: Layouts,
        parts: Sequence[Part],
        streamed: Collection[tuple[str, str]],
        size: int,
        compute: Callable[[int], None],
    ) -> None:
        """`parts` come in the order in which they will be needed."""
        self._layouts, self._size, self._compute = layouts, size, compute
        self._axes = {
            number: self._stored_axes(number)
            for number, node in enumerate(layouts.plan.nodes)
            if (node.name, node.spaces) in streamed
        }
        self._waiting: defaultdict[_Pattern, dict[_Product, _Use]] = defaultdict(dict)
        self._done: dict[
            _Product, tuple[int, Axes]
        ] = {}  # its slot, and the other operand's axes that are its rows
        self.stores: dict[tuple[int, int], Slabs] = {}
        for use in filter(None, map(self._use, parts if self._axes else ())):
            self._waiting[use.product.pattern].setdefault(use.product, use)

    def _stored_axes(self, node: int) -> Axes:
        """With the two that can be exchanged last, any summed indices can be brought to one end."""
        whole = self._layouts.whole(node)
        other = next(
            indices for indices in self._layouts.spellings(whole) if indices != whole.indices
        )
        return tuple(
            sorted(range(1, len(other)), key=lambda axis: other[axis] != whole.indices[axis])
        )

    def _use(self, part: Part) -> _Use | None:
        if len(part.operands) < 2:
            return None
        other, large = sorted(part.operands, key=lambda operand: operand.node in self._axes)
        if large.node not in self._axes or not self._layouts.varies[other.node]:
            return None
        for indices in self._layouts.spellings(large):
            stored = tuple(indices[axis] for axis in self._axes[large.node])
            summed, free = among(stored, other.indices), without(stored, other.indices)
            if stored in (summed + free, free + summed):
                break
        sums_rows, sums_leading = (
            bool(summed) and stored == summed + free,
            indices[0] in other.indices,
        )
        pattern = _Pattern(large.node, sums_leading, sums_rows, len(summed if sums_rows else free))
        leading = self._layouts.long(indices[:1])
        summed, free = (leading + summed, free) if sums_leading else (summed, leading + free)
        return _Use(
            _Product(pattern, other.node, tuple(map(other.indices.index, summed))), other, free
        )

    def product(self, part: Part) -> StoredCopy | None:
        """The product of a part's operands, if one of them is streamed."""
        if not (use := self._use(part)):
            return None
        if use.product not in self._done:
            self._make_pass(use.product)
        slot, rows = self._done[use.product]
        return StoredCopy(
            slot, self._layouts.layout(tuple(use.other.indices[axis] for axis in rows), use.free)
        )

    def _make_pass(self, needed: _Product) -> None:
        layouts, pattern = self._layouts, needed.pattern
        packing, waiting, node = (
            layouts.packing,
            self._waiting[pattern],
            layouts.plan.nodes[pattern.node],
        )
        reads, writes, operands, products, height = [], [], [], [], 0
        for product in list(dict.fromkeys([needed, *waiting])):
            _, other, free = waiting[product]
            summed = tuple(other.indices[axis] for axis in product.summed)
            rows = without(layouts.long(other.indices), summed)
            width = max(layouts.extent(summed), layouts.extent(free))
            if height and (height > _WIDE or (height + layouts.extent(rows)) * width > self._size):
                break
            height += layouts.extent(rows)
            del waiting[product]
            self._compute(other.node)
            copies = [without(held.layout.order, summed) for held in layouts.existing(other)] or [
                rows
            ]
            present = [held.layout for held in layouts.existing(other)]
            rows = max(copies, key=lambda order: layouts.layout(order, summed) in present)
            reads.append(layouts.arranged(other, layouts.layout(rows, summed)))
            operands.append(layouts.matrix(rows, summed, other.indices))
            result = layouts.matrix(rows, free, other.indices)
            products.append(result._replace(irrep=result.irrep ^ packing.hidden_irrep(node.spaces)))
            writes.append(layouts.new_slot(packing.size(products[-1])))
            self._done[product] = writes[-1], tuple(map(other.indices.index, rows))

        stacks = [
            sum(map(packing.size, matrices)) if len(reads) > 1 else 0
            for matrices in (operands, products)
        ]
        slabs = Slabs(node.name, node.spaces, self._axes[pattern.node], pattern.split)
        store = (
            pattern.node,
            0 if packing.dense else pattern.split,
        )  # without symmetry, every split is one array
        self.stores.setdefault(store, slabs)
        layouts.varying_steps.append(
            MultiplySlabs(
                tuple(reads),
                (*writes, *map(layouts.new_slot, stacks)),
                store,
                slabs,
                pattern.sums_leading,
                pattern.sums_rows,
                tuple(operands),
                tuple(products),
            )
        )
