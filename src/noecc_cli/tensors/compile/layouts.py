"""The layouts in which each node is stored, and the instructions that make more of them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from math import prod
from typing import NamedTuple

from noecc_cli.algebra.canonical import equivalent_orders
from noecc_cli.algebra.terms import Indices, numbered, spaces_of
from noecc_cli.tensors.compile.instructions import Add, Fetch, Instruction, Region, Reordering
from noecc_cli.tensors.compile.packing import Axes, Matrix
from noecc_cli.tensors.plan.graph import Block, Input, Operand, Plan


class Layout(NamedTuple):
    """The order in memory of a tensor's indices, without those of length one.

    Where the division into rows and columns changes nothing in memory, all are in `rows`.
    """

    rows: Indices
    columns: Indices

    @property
    def order(self) -> Indices:
        return self.rows + self.columns


LayoutAxes = tuple[Axes, Axes]  # a layout's rows and columns, as places among a tensor's indices


class StoredCopy(NamedTuple):
    """A slot that holds a tensor, and the layout in which it does."""

    slot: int
    layout: Layout


class Layouts:
    """The state of a lowering: the slots so far, what they hold, and the instructions so far.

    It knows the sizes of the spaces and whether tensors are `blocked` by symmetry, but no irreps.
    """

    def __init__(self, plan: Plan, sizes: Mapping[str, int], blocked: bool) -> None:
        self.plan = plan
        self.sizes = sizes
        self.blocked = blocked
        self.varies = plan.varies()
        self.setup: list[Instruction] = []  # on the constant inputs alone; they run once
        self.instructions: list[Instruction] = []  # these run in every call
        self.slots: list[tuple[Matrix, ...]] = []  # what each must have room for
        self.dense_slots: dict[int, int] = {}  # of the mirror sums that have blocks, by node
        # For each node, the slot of each of its copies.
        self._copies: defaultdict[int, dict[LayoutAxes, int]] = defaultdict(dict)

    def long(self, indices: Indices) -> Indices:
        """Those that are longer than one."""
        return tuple([index for index in indices if self.sizes[index[0]] > 1])

    def extent(self, indices: Indices) -> int:
        """The number of values that these indices take together."""
        return prod([self.sizes[index[0]] for index in indices])

    def layout(self, rows: Indices, columns: Indices) -> Layout:
        """The layout of this matrix, spelt so that layouts that are equal in memory are equal."""
        if self.blocked and len(rows) > 1:  # one index is in the order of its irreps as it is
            return Layout(rows, columns)
        return Layout(rows + columns, ())

    def matrix(self, rows: Indices, columns: Indices, every: Indices) -> Matrix:
        """The packing of a tensor. `every` includes its indices of length one."""
        hidden: set[str] = set()
        if self.blocked:
            for index in every:
                if self.sizes[index[0]] == 1:
                    hidden ^= {index[0]}  # an irrep times itself is totally symmetric
        return Matrix(spaces_of(rows), spaces_of(columns), "".join(sorted(hidden)))

    def region(self, whole: str, operand: Operand, layout: Layout) -> Region:
        """Where a copy of an operand lies in a dense array over the spaces `whole`."""
        spaces = spaces_of(operand.indices)
        corner = tuple(map(self._start_within, whole, spaces))
        matrix = self.matrix(*layout, operand.indices)
        return Region(whole, spaces, corner, matrix, axes_of(layout.order, operand.indices))

    def new_slot(self, *contents: Matrix) -> int:
        """A slot with room for these matrices. One with none holds an array that is made later."""
        self.slots.append(contents)
        return len(self.slots) - 1

    def new_copy(self, layout: Layout, every: Indices) -> StoredCopy:
        """An unwritten slot for a tensor with the indices `every`."""
        return StoredCopy(self.new_slot(self.matrix(*layout, every)), layout)

    def emit(self, node: int, instruction: Instruction) -> None:
        """Append an instruction that helps to compute this node."""
        target = self.instructions if self.varies[node] else self.setup
        target.append(instruction)

    def standard(self, node: int) -> Operand:
        """A node as an operand, with the indices by which its own parts know it."""
        return Operand(node, numbered(self.plan.nodes[node].spaces))

    def spellings(self, operand: Operand) -> list[Indices]:
        """The orders of an operand's indices that mean the same, by its symmetry."""
        symmetry = self.plan.symmetry(operand.node)
        if symmetry is None:
            return [operand.indices]
        spaces = self.plan.nodes[operand.node].spaces
        orders = equivalent_orders(operand.indices, symmetry)
        return [order for order in orders if spaces_of(order) == spaces]

    def register(self, operand: Operand, copy: StoredCopy) -> None:
        """Remember that a slot holds this operand, under every spelling."""
        for indices in self.spellings(operand):
            self._copies[operand.node].setdefault(layout_axes(copy.layout, indices), copy.slot)

    def stored_layouts(self, operand: Operand) -> list[Layout]:
        """Those of the copies so far, in the operand's own indices."""
        return [layout_at(axes, operand.indices) for axes in self._copies[operand.node]]

    def nearest(self, operand: Operand, layout: Layout) -> StoredCopy:
        """The copy that is quickest to put in this layout: that whose innermost indices agree."""
        copies = self._copies[operand.node]
        if not copies:
            return self._fetch(operand, layout)
        wanted = layout_axes(layout, operand.indices)
        if wanted in copies:
            return StoredCopy(copies[wanted], layout)
        wanted_order = wanted[0] + wanted[1]

        def likeness(axes: LayoutAxes) -> list[bool]:
            order = axes[0] + axes[1]
            return [order[-count:] == wanted_order[-count:] for count in (1, 2, 3)]

        best = max(copies, key=likeness)
        return StoredCopy(copies[best], layout_at(best, operand.indices))

    def arranged(self, operand: Operand, layout: Layout) -> int:
        """The slot of a copy in this layout, which is made if there is none."""
        source = self.nearest(operand, layout)
        if source.layout == layout:
            return source.slot
        target = self.new_copy(layout, operand.indices)
        self.add(operand, source, target, 1.0, accumulates=False)
        self.register(operand, target)
        return target.slot

    def add(
        self,
        result: Operand,
        source: StoredCopy,
        target: StoredCopy,
        coefficient: float,
        accumulates: bool,
    ) -> None:
        """Emit target (+)= coefficient * source. Both have the indices of `result`."""
        reordering = Reordering(
            source=self.matrix(*source.layout, result.indices),
            target=self.matrix(*target.layout, result.indices),
            axes=axes_of(target.layout.order, source.layout.order),
        )
        instruction = Add((source.slot,), (target.slot,), coefficient, reordering, accumulates)
        self.emit(result.node, instruction)

    def _fetch(self, operand: Operand, layout: Layout) -> StoredCopy:
        """An input, or a block, is fetched when a layout is asked of it."""
        node = self.plan.nodes[operand.node]
        whole = node.whole if isinstance(node, Block) else operand.node
        source = self.plan.nodes[whole]
        target = self.new_copy(layout, operand.indices)
        region = self.region(source.spaces, operand, layout)
        if isinstance(source, Input):
            self.emit(operand.node, Fetch((), (target.slot,), source.name, region))
        elif whole in self.dense_slots:
            self.emit(operand.node, Fetch((self.dense_slots[whole],), (target.slot,), "", region))
        else:
            raise ValueError(f"node {operand.node} cannot be an operand of a sum: {node}")
        self.register(operand, target)
        return target

    def _start_within(self, whole: str, part: str) -> int:
        if part == whole:
            return 0
        parts = self.plan.divisions[whole]
        return sum(self.sizes[space] for space in parts[: parts.index(part)])


def layout_axes(layout: Layout, indices: Indices) -> LayoutAxes:
    """A layout in a form that does not depend on what the indices are called."""
    return axes_of(layout.rows, indices), axes_of(layout.columns, indices)


@lru_cache(maxsize=10_000)
def layout_at(axes: LayoutAxes, indices: Indices) -> Layout:
    """The inverse of `layout_axes`."""
    rows, columns = axes
    return Layout(indices_at(rows, indices), indices_at(columns, indices))


def without(indices: Indices, dropped: Indices) -> Indices:
    """The indices that are not dropped, in their own order."""
    return tuple([index for index in indices if index not in dropped])


def among(indices: Indices, kept: Indices) -> Indices:
    """The indices that are kept, in their own order."""
    return tuple([index for index in indices if index in kept])


def axes_of(chosen: Indices, indices: Indices) -> Axes:
    """The place of each chosen index.

    >>> axes_of(("c2", "p0"), ("p0", "p1", "c2"))
    (2, 0)
    """
    return tuple(map(indices.index, chosen))


def indices_at(axes: Axes, indices: Indices) -> Indices:
    """The inverse of `axes_of`."""
    return tuple([indices[axis] for axis in axes])
