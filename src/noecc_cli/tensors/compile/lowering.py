"""Turn a plan into instructions for given sizes.

The sums are made on packed arrays (`sums.py`), after any dense array that they read blocks of. Then
each output is put together as a dense array. The result does not depend on the irreps, so one
lowering serves a forecast, which has to guess them, the run that follows it, and every point of a
scan.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from noecc_cli.machine.collector import collector_paused
from noecc_cli.tensors.compile.instructions import (
    AddBlock,
    AddMirrorImage,
    AddPairProduct,
    Instruction,
    NewArray,
)
from noecc_cli.tensors.compile.layouts import Layout, Layouts, StoredCopy
from noecc_cli.tensors.compile.packing import Matrix
from noecc_cli.tensors.compile.sums import SumLowering
from noecc_cli.tensors.plan.graph import (
    Assembly,
    Block,
    Input,
    MirrorSum,
    PairProduct,
    Piece,
    Plan,
)
from noecc_cli.tensors.plan.thinning import thinned

_WORTH_ARRANGING = 200_000  # elements of a block, before it is added to a dense array

OutputKey = tuple[str, str]  # the name of an output, and its spaces


class Target(NamedTuple):
    """All that a lowering depends on, apart from the plan."""

    sizes: tuple[tuple[str, int], ...]  # of each space
    blocked: bool = False  # whether tensors are stored in symmetry blocks
    streamed: frozenset[tuple[str, str]] = frozenset()  # inputs to read in slabs: name and spaces
    batch_size: int = 0  # the most elements that one pass over such an input may make


@dataclass(frozen=True)
class Listing:
    """The instructions of a lowered plan, and the slots that they work on."""

    setup: list[Instruction]  # on the constant inputs alone; they run once
    instructions: list[Instruction]  # these run in every call
    slots: list[tuple[Matrix, ...]]  # what each must have room for
    outputs: dict[OutputKey, int]  # the slot of each, which holds a dense array


@collector_paused()
def lower(plan: Plan, target: Target) -> Listing:
    """The instructions that compute a plan's outputs.

    >>> from noecc_cli.tensors.plan.graph import Operand, Output, Part, Sum
    >>> product = Part(2.0, (Operand(0, ("p0", "p1")), Operand(1, ("p1",))))
    >>> nodes = Input("pp", "a"), Input("p", "x"), Sum("p", (product,))
    >>> plan = Plan(nodes, (Output("y", 2),), varying=frozenset({"x"}))
    >>> listing = lower(plan, Target(sizes=(("p", 5),)))
    >>> [type(each).__name__ for each in listing.setup]
    ['Fetch']
    >>> [type(each).__name__ for each in listing.instructions]
    ['Fetch', 'Multiply', 'NewArray', 'AddBlock']
    """
    plan = thinned(plan, dict(target.sizes))
    layouts = Layouts(plan, dict(target.sizes), target.blocked)
    wanted = [node for output in plan.outputs for node in _packed_beneath(plan, output.node)]
    sums = SumLowering(layouts, wanted, target.streamed, target.batch_size)
    arrays = _DenseArrays(layouts, sums)
    for whole in sorted({node.whole for node in plan.nodes if isinstance(node, Block)}):
        if isinstance(plan.nodes[whole], MirrorSum):
            layouts.dense_slots[whole] = arrays.make(whole)
    sums.emit()
    outputs = {(name, plan.nodes[node].spaces): arrays.make(node) for name, node in plan.outputs}
    return Listing(layouts.setup, layouts.instructions, layouts.slots, outputs)


def _packed_beneath(plan: Plan, number: int) -> Iterator[int]:
    """The packed nodes from which the dense array of this node is put together."""
    node = plan.nodes[number]
    if isinstance(node, PairProduct):
        yield from _packed_beneath(plan, node.operand)
    elif isinstance(node, Assembly | MirrorSum):
        for other in node.reads:
            yield from _packed_beneath(plan, other)
    else:
        yield number


class _DenseArrays:
    """Emits the instructions that make dense arrays, once their sums have been computed."""

    def __init__(self, layouts: Layouts, sums: SumLowering) -> None:
        self._layouts = layouts
        self._sums = sums
        self._nodes = layouts.plan.nodes
        self._emit = layouts.instructions.append

    def make(self, number: int) -> int:
        """The slot of a new dense array that holds this node."""
        node = self._nodes[number]
        slot = self._layouts.new_slot()
        self._emit(NewArray((), (slot,), node.spaces))
        if not isinstance(node, MirrorSum):
            self._add(number, slot)
            return slot
        for summand in node.summands:
            summand_node = self._nodes[summand]
            if isinstance(summand_node, PairProduct):
                self._add_pair_product(summand_node, slot)
            else:
                self._add(summand, slot)
        self._emit(AddMirrorImage((), (slot,)))
        return slot

    def _add(self, number: int, slot: int) -> None:
        node = self._nodes[number]
        pieces = node.pieces if isinstance(node, Assembly) else [Piece(1.0, number)]
        for piece in pieces:
            if not any(map(self._sums.vanishes, piece.reads)):
                self._add_piece(piece, node.spaces, slot)

    def _add_piece(self, piece: Piece, whole: str, slot: int) -> None:
        copies = [self._stored(node) for node in piece.reads]
        region = self._layouts.region(whole, self._layouts.standard(piece.block), copies[0].layout)
        reads = tuple(copy.slot for copy in copies)
        self._emit(AddBlock(reads, (slot,), piece.coefficient, region))

    def _add_pair_product(self, node: PairProduct, slot: int) -> None:
        matrix = self._nodes[node.matrix]
        if not isinstance(matrix, Input):
            raise ValueError(f"the matrix of a pair product must be an input, not {matrix}")
        if not self._sums.vanishes(node.operand):
            operand = self.make(node.operand)
            self._emit(AddPairProduct((operand,), (slot,), matrix.name, node.spaces))

    def _stored(self, node: int) -> StoredCopy:
        operand = self._layouts.standard(node)
        layout = Layout(self._layouts.long(operand.indices), ())
        nearest = self._layouts.nearest(operand, layout)
        is_large = self._layouts.extent(operand.indices) > _WORTH_ARRANGING
        # It is quicker to jump about in the packed array than in the dense one.
        if is_large and nearest.layout.order != layout.order and self._layouts.varies[node]:
            return StoredCopy(self._layouts.arranged(operand, layout), layout)
        return nearest
