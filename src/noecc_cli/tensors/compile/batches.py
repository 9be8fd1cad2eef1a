"""Gather the products with a streamed input into passes over it.

A pass is limited by the speed of memory or disk, so each should serve many products. Those that
sum over the same indices of the input can share one: their other operands are stacked into one
matrix. When a product is needed, those that will be needed later are made along with it, as far
as there is room. No product may hold two streamed inputs.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices
from noecc_cli.tensors.compile.forms import at_an_end
from noecc_cli.tensors.compile.instructions import MultiplySlabs
from noecc_cli.tensors.compile.layouts import (
    Layouts,
    StoredCopy,
    among,
    axes_of,
    indices_at,
    without,
)
from noecc_cli.tensors.compile.packing import Axes, Matrix
from noecc_cli.tensors.compile.streaming import SlabOrder
from noecc_cli.tensors.plan.graph import Input, Operand, Part

_MOST_ROWS = 300  # of a stack, beyond which more gain no speed


class _Pattern(NamedTuple):
    """Equal for the products that can share a pass."""

    node: int  # the streamed input
    sums_leading: bool
    sums_rows: bool
    split: int
    varies: bool  # if not, the pass belongs to the setup


class _Product(NamedTuple):
    """Equal for all the places in a plan where one product is needed."""

    pattern: _Pattern
    other: int  # the node of the other operand
    summed: Axes  # of the other operand, in the order of the streamed one


class _Use(NamedTuple):
    """One of those places."""

    product: _Product
    other: Operand
    free: Indices  # of the streamed operand, as stored

    @property
    def summed(self) -> Indices:
        return indices_at(self.product.summed, self.other.indices)


class _Member(NamedTuple):
    """One product of a pass."""

    operand_slot: int
    operand: Matrix
    product_slot: int
    product: Matrix


class Batches:
    """Makes the products with streamed inputs, on demand."""

    def __init__(
        self,
        layouts: Layouts,
        parts: Sequence[Part],
        streamed: Collection[tuple[str, str]],
        batch_size: int,
    ) -> None:
        """`parts` come in the order in which they will be needed.

        `streamed` holds the inputs' names and spaces. A stack has up to `batch_size` elements.
        """
        self._layouts = layouts
        self._batch_size = batch_size
        self._orders = {
            number: SlabOrder(node.name, node.spaces, self._stored_axes(number), split=0)
            for number, node in enumerate(layouts.plan.nodes)
            if isinstance(node, Input) and (node.name, node.spaces) in streamed
        }
        self._waiting: defaultdict[_Pattern, dict[_Product, _Use]] = defaultdict(dict)
        for use in filter(None, map(self._use, parts)):
            self._waiting[use.product.pattern].setdefault(use.product, use)
        # The slot of each product, and the axes of its other operand that are its rows.
        self._made: dict[_Product, tuple[int, Axes]] = {}

    def product(self, part: Part, compute: Callable[[int], None]) -> StoredCopy | None:
        """The product of a part's operands if one is streamed. `compute` lowers another node."""
        use = self._use(part)
        if use is None:
            return None
        if use.product not in self._made:
            members = [self._prepare(each, compute) for each in self._take_batch(use.product)]
            self._emit_pass(use.product.pattern, members)
        slot, axes = self._made[use.product]
        return StoredCopy(slot, self._layouts.layout(indices_at(axes, use.other.indices), use.free))

    def _stored_axes(self, node: int) -> Axes:
        """With the two that can be exchanged last, any summed indices can be brought to one end."""
        operand = self._layouts.standard(node)
        indices = operand.indices
        exchanged = next(each for each in self._layouts.spellings(operand) if each != indices)
        slab_axes = range(1, len(indices))
        return tuple(sorted(slab_axes, key=lambda axis: exchanged[axis] != indices[axis]))

    def _use(self, part: Part) -> _Use | None:
        """None unless the part multiplies a streamed input by something that is not sparse."""
        if len(part.operands) < 2 or not self._orders:
            return None
        other, streamed = sorted(part.operands, key=lambda operand: operand.node in self._orders)
        source = self._layouts.plan.nodes[other.node]
        if streamed.node not in self._orders or (isinstance(source, Input) and source.sparse):
            return None
        for indices in self._layouts.spellings(streamed):
            stored = indices_at(self._orders[streamed.node].axes, indices)
            summed = among(stored, other.indices)
            if at_an_end(stored, summed):
                break
        varies = self._layouts.varies[other.node]
        free = without(stored, summed)
        sums_rows = bool(summed) and stored == summed + free
        sums_leading = indices[0] in other.indices
        split = len(summed) if sums_rows else len(free)
        pattern = _Pattern(streamed.node, sums_leading, sums_rows, split, varies)
        leading = self._layouts.long(indices[:1])
        if sums_leading:
            summed = leading + summed
        else:
            free = leading + free
        return _Use(_Product(pattern, other.node, axes_of(summed, other.indices)), other, free)

    def _take_batch(self, needed: _Product) -> list[_Use]:
        """The needed product, and as many of those that wait for the same pass as fit."""
        layouts = self._layouts
        waiting = self._waiting[needed.pattern]
        batch: list[_Use] = []
        height = 0
        for product in dict.fromkeys([needed, *waiting]):
            use = waiting[product]
            rows = layouts.extent(without(use.other.indices, use.summed))
            width = max(layouts.extent(use.summed), layouts.extent(use.free))
            if batch and (height > _MOST_ROWS or (height + rows) * width > self._batch_size):
                break
            height += rows
            batch.append(waiting.pop(product))
        return batch

    def _prepare(self, use: _Use, compute: Callable[[int], None]) -> _Member:
        """Compute the other operand as a matrix, and give the product a slot."""
        layouts = self._layouts
        other = use.other
        compute(other.node)
        stored = layouts.stored_layouts(other)
        orders = [layout.order for layout in stored] or [layouts.long(other.indices)]
        row_orders = [without(order, use.summed) for order in orders]
        rows = max(row_orders, key=lambda order: layouts.layout(order, use.summed) in stored)
        operand_slot = layouts.arranged(other, layouts.layout(rows, use.summed))
        operand = layouts.matrix(rows, use.summed, other.indices)

        every = other.indices + layouts.standard(use.product.pattern.node).indices
        product = layouts.matrix(rows, use.free, every)
        product_slot = layouts.new_slot(product)
        self._made[use.product] = product_slot, axes_of(rows, other.indices)
        return _Member(operand_slot, operand, product_slot, product)

    def _emit_pass(self, pattern: _Pattern, members: list[_Member]) -> None:
        layouts = self._layouts
        operand_slots, operands, product_slots, products = zip(*members, strict=True)
        if len(members) > 1:
            stacks = layouts.new_slot(*operands), layouts.new_slot(*products)
            product_slots += stacks
        # Splits that are equal in memory share their slabs.
        order = self._orders[pattern.node]._replace(split=pattern.split)
        store = (
            pattern.node,
            pattern.split if layouts.blocked and 1 < order.split < len(order.axes) else 0,
        )
        instruction = MultiplySlabs(
            reads=operand_slots,
            writes=product_slots,
            store=store,
            order=order,
            sums_leading=pattern.sums_leading,
            sums_rows=pattern.sums_rows,
            operands=operands,
            products=products,
        )
        (layouts.instructions if pattern.varies else layouts.setup).append(instruction)
