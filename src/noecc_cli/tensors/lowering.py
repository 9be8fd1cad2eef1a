"""Turn a plan into steps for given sizes: choose layouts, and drop what is empty."""

from collections.abc import Mapping
from math import prod
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices, numbered
from noecc_cli.tensors.plan import Operand, Part, Plan
from noecc_cli.tensors.steps import Add, Fetch, FetchSparse, Multiply, MultiplySparse, Rearrange, Shape, Step

# A stack of matrices narrower than this is slower to multiply than to transpose.
_MIN_STACK_WIDTH = 48


class Buffer(NamedTuple):
    """Where a node's values are. Axes of length one are left out, so they never force a copy."""

    slot: int
    axes: Shape  # the node's axes in memory order


class _Laid(NamedTuple):
    slot: int
    indices: Indices  # in memory order


class Lowering:
    def __init__(self, plan: Plan, sizes: Mapping[str, int]) -> None:
        self.constant_steps: list[Step] = []
        self.varying_steps: list[Step] = []
        self.slot_count = 0
        self._plan, self._sizes = plan, sizes
        self._varies = plan.varies()
        self._parts = self._nonzero_parts()
        self._homes: dict[int, Buffer] = {}
        self._layouts: dict[int, list[Buffer]] = {}  # those known to be contiguous
        self._sparse_slots: dict[tuple[int, Shape, Shape], int] = {}
        self.outputs = [(output, self._home(output.node)) for output in plan.outputs if self._parts[output.node]]

    def _nonzero_parts(self) -> list[list[Part]]:
        parts: list[list[Part]] = []
        nonzero: list[bool] = []
        for node in self._plan.nodes:
            parts.append([part for part in node.parts if all(nonzero[each.node] for each in part.operands)])
            nonzero.append(bool(node.name or parts[-1]) and all(self._sizes[s] for s in node.spaces))
        return parts

    def _shape(self, indices: Indices) -> Shape:
        return tuple([self._sizes[index[0]] for index in indices])

    def _size(self, indices: Indices) -> int:
        return prod(self._shape(indices))

    def _long(self, indices: Indices) -> Indices:
        return tuple([index for index in indices if self._sizes[index[0]] > 1])

    def _new_slot(self) -> int:
        self.slot_count += 1
        return self.slot_count - 1

    def _emit(self, node: int, step: Step) -> None:
        (self.varying_steps if self._varies[node] else self.constant_steps).append(step)

    def _home(self, number: int) -> Buffer:
        """Compute a node, after all that it needs."""
        if number in self._homes:
            return self._homes[number]
        node, slot = self._plan.nodes[number], self._new_slot()
        standard = numbered(node.spaces)
        layout = None
        # The largest product goes first, as the sum takes over its result and its layout.
        for part in sorted(self._parts[number], key=self._weight, reverse=True):
            lower = self._multiply if len(part.operands) == 2 else self._add
            layout = lower(number, slot, part, layout)
        if layout is None:
            layout = self._long(standard)
            self._emit(number, Fetch(slot, (), node.name, node.spaces, self._shape(layout)))
        home = self._homes[number] = Buffer(slot, tuple(map(standard.index, layout)))
        self._layouts[number] = [] if node.name else [home]
        return home

    def _weight(self, part: Part) -> tuple[int, int]:
        return len(part.operands), self._size(tuple({i for each in part.operands for i in each.indices}))

    def _add(self, number: int, slot: int, part: Part, layout: Indices | None) -> Indices:
        (operand,) = part.operands
        best = _laid(operand, self._home(operand.node))
        best = next((laid for laid in self._existing(operand) if laid.indices == layout), best)
        result = best.indices if layout is None else layout
        axes = tuple(map(best.indices.index, result))
        self._emit(number, Add(slot, (best.slot,), part.coefficient, axes, layout is None))
        return result

    def _existing(self, operand: Operand) -> list[_Laid]:
        self._home(operand.node)
        return [_laid(operand, buffer) for buffer in self._layouts[operand.node]]

    def _multiply(self, number: int, slot: int, part: Part, layout: Indices | None) -> Indices:
        small, large = sorted(part.operands, key=lambda operand: self._size(operand.indices))
        summed = set(self._long(small.indices)) & set(large.indices)
        for sparse, dense in ((large, small), (small, large)):
            if self._plan.nodes[sparse.node].sparse:
                return self._multiply_sparse(number, slot, part.coefficient, sparse, dense, layout)
        right = self._arrange_large(large, summed, layout)
        order = tuple(index for index in right.indices if index in summed)
        left = self._arrange_small(small, order, layout)
        if layout is not None and not all(_around(right.indices, order)):
            swapped = _without(right.indices, order) + _without(left.indices, order)
            if layout == swapped or (layout[-1:] == swapped[-1:] and order != left.indices):
                left, right = right, left

        rows, depth = _without(left.indices, order), self._size(order)
        before, after = _around(right.indices, order)
        left_transposed = left.indices != rows + order
        right_transposed = bool(before) and not after
        left_shape = (depth, self._size(rows)) if left_transposed else (self._size(rows), depth)
        if before and after:
            right_shape: Shape = (self._size(before), depth, self._size(after))
            result = before + rows + after
        else:
            right_shape = (self._size(before), depth) if before else (depth, self._size(after))
            result = rows + before + after
        volumes = [self._size(indices) for indices in (left.indices, right.indices, result)]
        step = Multiply(
            target=slot,
            reads=(left.slot, right.slot),
            coefficient=part.coefficient,
            scaled=volumes.index(min(volumes)),
            left_shape=left_shape,
            left_transposed=left_transposed,
            right_shape=right_shape,
            right_transposed=right_transposed,
            shape=self._shape(result),
            axes=None if layout is None else tuple(map(result.index, layout)),
        )
        self._emit(number, step)
        return result if layout is None else layout

    def _multiply_sparse(
        self, number: int, slot: int, coefficient: float, sparse: Operand, dense: Operand, layout: Indices | None
    ) -> Indices:
        # In the sparse operand's own order, so that many products share one matrix.
        order = tuple(index for index in self._long(sparse.indices) if index in dense.indices)
        rows, right = _without(self._long(sparse.indices), order), self._arrange_small(dense, order, layout)
        key = sparse.node, tuple(map(sparse.indices.index, rows)), tuple(map(sparse.indices.index, order))
        if key not in self._sparse_slots:
            node, self._sparse_slots[key] = self._plan.nodes[sparse.node], self._new_slot()
            self._emit(sparse.node, FetchSparse(self._sparse_slots[key], (), node.name, node.spaces, *key[1:]))
        columns = _without(right.indices, order)
        result = rows + columns
        axes = None if layout is None else tuple(map(result.index, layout))
        reads, transposed = (self._sparse_slots[key], right.slot), right.indices != order + columns
        self._emit(number, MultiplySparse(slot, reads, coefficient, transposed, self._shape(result), axes))
        return result if layout is None else layout

    def _arrange_large(self, operand: Operand, summed: set[str], layout: Indices | None) -> _Laid:
        """A layout with the summed indices side by side, in any order."""
        for laid in self._existing(operand):
            order = tuple(index for index in laid.indices if index in summed)
            before, after = _around(laid.indices, order)
            adjacent = before + order + after == laid.indices
            if adjacent and (not (before and after) or self._size(after) >= _MIN_STACK_WIDTH):
                return laid
        home = _laid(operand, self._home(operand.node))
        return self._rearrange(operand, tuple(index for index in home.indices if index in summed), layout)

    def _arrange_small(self, operand: Operand, order: Indices, layout: Indices | None) -> _Laid:
        """A layout with the summed indices at one end, in the given order."""
        for laid in self._existing(operand):
            free = _without(laid.indices, order)
            if laid.indices in (free + order, order + free):
                return laid
        return self._rearrange(operand, order, layout)

    def _rearrange(self, operand: Operand, order: Indices, layout: Indices | None) -> _Laid:
        home = _laid(operand, self._home(operand.node))
        free = _without(home.indices, order)
        if layout is not None:
            free = tuple(sorted(free, key=layout.index))
        # Keeping the innermost axis innermost makes the copy much faster.
        indices = free + order if home.indices[-1:] and home.indices[-1] in order else order + free
        slot = self._new_slot()
        self._emit(operand.node, Rearrange(slot, (home.slot,), tuple(map(home.indices.index, indices))))
        self._layouts[operand.node].append(Buffer(slot, tuple(map(operand.indices.index, indices))))
        return _Laid(slot, indices)


def _laid(operand: Operand, buffer: Buffer) -> _Laid:
    return _Laid(buffer.slot, tuple([operand.indices[axis] for axis in buffer.axes]))


def _without(indices: Indices, dropped: Indices) -> Indices:
    return tuple([index for index in indices if index not in dropped])


def _around(indices: Indices, order: Indices) -> tuple[Indices, Indices]:
    """The indices before and after the run that starts with `order`."""
    start = indices.index(order[0]) if order else 0
    return indices[:start], indices[start + len(order) :]
