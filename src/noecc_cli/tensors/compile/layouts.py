"""The layouts in which each node is held, and the steps that make more."""

from collections import defaultdict
from collections.abc import Mapping
from math import prod
from typing import NamedTuple

from noecc_cli.algebra.canonical import equivalent_orders
from noecc_cli.algebra.terms import Indices, Symmetry, numbered, spaces_of
from noecc_cli.tensors.compile.instructions import Add, Fetch, Instruction, Reordering
from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing
from noecc_cli.tensors.plan.graph import Operand, Plan


class Layout(NamedTuple):
    """Of the indices longer than one. Where the split changes nothing in memory, all are in `rows`."""

    rows: Indices
    columns: Indices

    @property
    def order(self) -> Indices:
        return self.rows + self.columns


class StoredCopy(NamedTuple):
    slot: int
    layout: Layout


class Layouts:
    def __init__(self, plan: Plan, packing: Packing, symmetries: Mapping[str, Symmetry]) -> None:
        self.plan, self.packing, self.varies = plan, packing, plan.varies()
        self.constant_steps: list[Instruction] = []
        self.varying_steps: list[Instruction] = []
        self.slot_sizes: list[int] = []
        self._symmetries = symmetries
        self._slots: defaultdict[int, dict[tuple[Axes, Axes], int]] = defaultdict(dict)

    def long(self, indices: Indices) -> Indices:
        return tuple([index for index in indices if self.packing.sizes[index[0]] > 1])

    def extent(self, indices: Indices) -> int:
        return prod([self.packing.sizes[index[0]] for index in indices])

    def layout(self, rows: Indices, columns: Indices) -> Layout:
        return (
            Layout(rows + columns, ()) if self.packing.dense or not rows else Layout(rows, columns)
        )

    def matrix(self, rows: Indices, columns: Indices, every: Indices) -> Matrix:
        """`every` includes the tensor's indices of length one."""
        return Matrix(
            spaces_of(rows), spaces_of(columns), self.packing.hidden_irrep(spaces_of(every))
        )

    def new_slot(self, size: int) -> int:
        self.slot_sizes.append(size)
        return len(self.slot_sizes) - 1

    def new(self, layout: Layout, every: Indices) -> StoredCopy:
        return StoredCopy(self.new_slot(self.packing.size(self.matrix(*layout, every))), layout)

    def emit(self, node: int, step: Instruction) -> None:
        (self.varying_steps if self.varies[node] else self.constant_steps).append(step)

    def spellings(self, operand: Operand) -> list[Indices]:
        """The orders of an operand's indices that mean the same."""
        node = self.plan.nodes[operand.node]
        if node.name not in self._symmetries:
            return [operand.indices]
        orders = equivalent_orders(operand.indices, self._symmetries[node.name])
        return [order for order in orders if spaces_of(order) == node.spaces]

    def register(self, operand: Operand, held: StoredCopy) -> None:
        for indices in self.spellings(operand):
            rows, columns = (tuple(map(indices.index, side)) for side in held.layout)
            self._slots[operand.node].setdefault((rows, columns), held.slot)

    def existing(self, operand: Operand) -> list[StoredCopy]:
        names = operand.indices
        return [
            StoredCopy(
                slot, Layout(tuple([names[a] for a in rows]), tuple([names[a] for a in columns]))
            )
            for (rows, columns), slot in self._slots[operand.node].items()
        ]

    def nearest(self, operand: Operand, layout: Layout) -> StoredCopy:
        """The copy that is quickest to put in this layout: the one whose innermost indices agree."""
        if not (copies := self.existing(operand)):
            return StoredCopy(self.arranged(operand, layout), layout)
        order = layout.order
        return max(
            copies,
            key=lambda c: (
                c.layout == layout,
                *(c.layout.order[-n:] == order[-n:] for n in (1, 2, 3)),
            ),
        )

    def arranged(self, operand: Operand, layout: Layout) -> int:
        """The slot of a copy in this layout."""
        if self._slots[operand.node]:
            source = self.nearest(operand, layout)
            if source.layout == layout:
                return source.slot
            target = self.new(layout, operand.indices)
            self.add(operand.node, source, target, operand.indices, 1.0, adds=False)
        else:
            node, target = self.plan.nodes[operand.node], self.new(layout, operand.indices)
            matrix, axes = (
                self.matrix(*layout, operand.indices),
                tuple(map(operand.indices.index, layout.order)),
            )
            self.emit(operand.node, Fetch((), (target.slot,), node.name, node.spaces, matrix, axes))
        self.register(operand, target)
        return target.slot

    def add(
        self,
        node: int,
        source: StoredCopy,
        target: StoredCopy,
        every: Indices,
        coefficient: float,
        adds: bool,
    ) -> None:
        axes = tuple(map(source.layout.order.index, target.layout.order))
        reordering = Reordering(
            self.matrix(*source.layout, every), self.matrix(*target.layout, every), axes
        )
        self.emit(node, Add((source.slot,), (target.slot,), coefficient, reordering, adds))

    def whole(self, node: int) -> Operand:
        return Operand(node, numbered(self.plan.nodes[node].spaces))


def without(indices: Indices, dropped: Indices) -> Indices:
    return tuple([index for index in indices if index not in dropped])


def among(indices: Indices, kept: Indices) -> Indices:
    return tuple([index for index in indices if index in kept])
