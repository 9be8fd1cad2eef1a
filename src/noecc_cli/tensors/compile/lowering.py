"""Turn a plan into steps for given sizes: choose layouts, and drop what is empty."""

from collections.abc import Collection, Iterator, Mapping

from noecc_cli.algebra.terms import Indices, Symmetry
from noecc_cli.tensors.compile.batches import Batches
from noecc_cli.tensors.compile.forms import Contraction
from noecc_cli.tensors.compile.instructions import FetchSparse, MultiplySparse
from noecc_cli.tensors.compile.layouts import Layout, Layouts, StoredCopy, among, without
from noecc_cli.tensors.compile.packing import Axes, Packing
from noecc_cli.tensors.compile.repeats import Repeats
from noecc_cli.tensors.plan.graph import Operand, Part, Plan


class Lowering:
    def __init__(
        self,
        plan: Plan,
        packing: Packing,
        symmetries: Mapping[str, Symmetry],
        streamed: Collection[tuple[str, str]] = (),
        batch_size: int = 0,
    ) -> None:
        """`streamed` names blocks of inputs to read in slabs; one pass makes up to `batch_size` elements."""
        self.layouts = Layouts(plan, packing, symmetries)
        self._plan = plan
        self._parts = self._nonzero_parts()
        self._computed: set[int] = set()
        self._sparse_slots: dict[tuple[int, Axes, Axes], int] = {}
        outputs = [output for output in plan.outputs if self._parts[output.node]]
        visited: set[int] = set()
        needed = [part for output in outputs for part in self._needed(output.node, visited)]
        self.batches = Batches(self.layouts, needed, streamed, batch_size, self._compute)
        self._repeats = Repeats(self.layouts, needed)
        for output in outputs:
            self._compute(output.node)
        self.outputs = [
            (output, self.layouts.existing(self.layouts.whole(output.node))[0])
            for output in outputs
        ]

    def _nonzero_parts(self) -> list[list[Part]]:
        parts: list[list[Part]] = []
        nonzero: list[bool] = []
        for node in self._plan.nodes:
            kept = [
                part for part in node.parts if all(nonzero[each.node] for each in part.operands)
            ]
            parts.append(self._in_order(kept) if len(kept) > 1 else kept)
            nonzero.append(bool(node.name or kept) and all(self.layouts.packing.shape(node.spaces)))
            parts[-1] *= nonzero[-1]
        return parts

    def _needed(self, node: int, visited: set[int]) -> Iterator[Part]:
        """In the order in which they will be computed."""
        if node not in visited:
            visited.add(node)
            for part in self._parts[node]:
                yield part
                for operand in part.operands:
                    yield from self._needed(operand.node, visited)

    def _in_order(self, parts: list[Part]) -> list[Part]:
        """Products that divide the indices alike go together, as they can share a layout; the largest lead."""
        groups: dict[frozenset[frozenset[str]], list[Part]] = {}
        for part in sorted(parts, key=self._weight, reverse=True):
            sides = [set(self.layouts.long(operand.indices)) for operand in part.operands]
            key = frozenset(frozenset(side - sides[0].intersection(*sides)) for side in sides)
            groups.setdefault(key, []).append(part)
        return [part for group in groups.values() for part in group]

    def _weight(self, part: Part) -> tuple[int, int]:
        return len(part.operands), self.layouts.extent(
            tuple({i for each in part.operands for i in each.indices})
        )

    def _compute(self, number: int) -> None:
        """Compute a node, after all that it needs. An input is fetched when a layout is asked of it."""
        if number in self._computed or not self._parts[number]:
            return
        self._computed.add(number)
        total = _Sum(self.layouts, number)
        for part in self._parts[number]:
            if made := self.batches.product(part) or self._repeats.find(part):
                total.add(made, part.coefficient)
                continue
            for operand in part.operands:
                self._compute(operand.node)
            if len(part.operands) == 1:
                layout = (
                    total.layouts[0]
                    if total.layouts
                    else Layout(self.layouts.long(total.indices), ())
                )
                total.add_directly(self.layouts.nearest(part.operands[0], layout), part.coefficient)
            else:
                self._multiply(number, part, total)
        self.layouts.register(self.layouts.whole(number), total.finish())

    def _multiply(self, number: int, part: Part, total: "_Sum") -> None:
        small, large = sorted(
            part.operands, key=lambda operand: self.layouts.extent(operand.indices)
        )
        for sparse, dense in ((large, small), (small, large)):
            if self._plan.nodes[sparse.node].sparse:
                self._multiply_sparse(number, part.coefficient, sparse, dense, total)
                return
        contraction = Contraction(self.layouts, small, large)
        form = contraction.cheapest(total.layouts)
        if self._repeats.recurs(part):
            product = self.layouts.new(contraction.result(form), total.indices)
            self.layouts.emit(
                number, contraction.step(form, 1.0, product, total.indices, adds=False)
            )
            self._repeats.keep(part, product)
            total.add(product, part.coefficient)
            return
        target, adds = total.target(contraction.result(form))
        self.layouts.emit(
            number, contraction.step(form, part.coefficient, target, total.indices, adds)
        )

    def _multiply_sparse(
        self, number: int, coefficient: float, sparse: Operand, dense: Operand, total: "_Sum"
    ) -> None:
        layouts = self.layouts
        # In the sparse operand's own order, so that many products share one matrix.
        summed = among(layouts.long(sparse.indices), dense.indices)
        rows = without(layouts.long(sparse.indices), summed)
        key = (
            sparse.node,
            tuple(map(sparse.indices.index, rows)),
            tuple(map(sparse.indices.index, summed)),
        )
        if key not in self._sparse_slots:
            node, slot = self._plan.nodes[sparse.node], layouts.new_slot(0)
            self._sparse_slots[key] = slot
            layouts.emit(sparse.node, FetchSparse((), (slot,), node.name, node.spaces, *key[1:]))
        orders = [held.layout.order for held in layouts.existing(dense)] or [
            layouts.long(dense.indices)
        ]
        ends = (
            o for o in orders if o in (summed + without(o, summed), without(o, summed) + summed)
        )
        order = next(ends, summed + without(orders[0], summed))
        columns = without(order, summed)
        reads = self._sparse_slots[key], layouts.arranged(dense, Layout(order, ()))
        target, adds = total.target(Layout(rows + columns, ()))
        layouts.emit(
            number,
            MultiplySparse(reads, (target.slot,), coefficient, adds, order != summed + columns),
        )


class _Sum:
    """A node being added up. Products in a layout other than its own gather in a second array beforehand."""

    def __init__(self, layouts: Layouts, node: int) -> None:
        self._layouts, self._node = layouts, node
        self.indices: Indices = layouts.whole(node).indices
        self._arrays: list[StoredCopy] = []

    @property
    def layouts(self) -> list[Layout]:
        return [held.layout for held in self._arrays]

    def target(self, layout: Layout) -> tuple[StoredCopy, bool]:
        """An array in this layout, and whether it has been started."""
        if layout in self.layouts:
            return self._arrays[self.layouts.index(layout)], True
        self._merge()
        self._arrays.append(self._layouts.new(layout, self.indices))
        return self._arrays[-1], False

    def add(self, source: StoredCopy, coefficient: float) -> None:
        if source.layout in self.layouts:
            self._layouts.add(
                self._node,
                source,
                self.target(source.layout)[0],
                self.indices,
                coefficient,
                adds=True,
            )
        else:
            self.add_directly(source, coefficient)

    def add_directly(self, source: StoredCopy, coefficient: float) -> None:
        """To the node's own array, where `Executor.at_zero` looks for the constant terms."""
        target, adds = (self._arrays[0], True) if self._arrays else self.target(source.layout)
        self._layouts.add(self._node, source, target, self.indices, coefficient, adds)

    def _merge(self) -> None:
        if len(self._arrays) > 1:
            self._layouts.add(
                self._node, self._arrays.pop(), self._arrays[0], self.indices, 1.0, adds=True
            )

    def finish(self) -> StoredCopy:
        self._merge()
        return self._arrays[0]
