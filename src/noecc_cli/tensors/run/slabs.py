"""Products with an input that is never held whole, but read slab by slab."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from noecc_cli.base.arrays import Array, Precision
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.instructions import MultiplySlabs, Region
from noecc_cli.tensors.compile.packing import Matrix, Packing, carve
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.compile.streaming import SlabOrder
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.blas import Call
from noecc_cli.tensors.run.moves import region_mover
from noecc_cli.tensors.run.storage import ConstantInputs, Storage


def store_slabs(
    program: Program, constants: ConstantInputs, workspace: Workspace, precision: Precision
) -> dict[tuple[int, int], Spread]:
    """The slabs that a call reads, in memory or on disk, by their keys. Each is fetched once."""
    packing = program.packing
    orders = program.slab_orders
    stores = {
        key: Spread.of(order.sizes(packing), workspace, precision=precision)
        for key, order in orders.items()
    }
    for name, spaces in dict.fromkeys((order.name, order.spaces) for order in orders.values()):
        for position, leading in enumerate(packing.values[spaces[0]].tolist()):
            slab = constants.slab(name, spaces, leading)
            for key, order in orders.items():
                if (order.name, order.spaces) == (name, spaces):
                    values = np.empty(stores[key].sizes[position], precision)
                    _pack(slab, order, position, packing, values)
                    stores[key].write(position, 0, values)
    return stores


def slab_product_calls(instruction: MultiplySlabs, storage: Storage) -> Iterator[Call]:
    """Stack the operands, multiply the stack by each slab in turn, and hand the products out."""
    count = len(instruction.reads)
    reads = [storage.slots[slot] for slot in instruction.reads]
    writes = [storage.slots[slot] for slot in instruction.writes]
    operand_buffer, product_buffer = writes[count:] or (None, None)
    operands = _Stack(storage.packing, reads, instruction.operands, operand_buffer)
    products = _Stack(storage.packing, writes[:count], instruction.products, product_buffer)

    for own, stacked in operands.members:
        yield partial(np.copyto, stacked, own)
    if instruction.sums_leading or storage.ranks.size > 1:  # a rank passes over its own slabs
        for block in products.blocks:
            yield partial(block.fill, 0.0)
    yield from _pass_over_slabs(instruction, storage, operands, products)
    for own, stacked in products.members:
        yield partial(np.copyto, own, stacked)


class _Stack:
    """Packed matrices with the same columns, one above another in a buffer.

    A single matrix needs no buffer: it is its own stack.
    """

    def __init__(
        self,
        packing: Packing,
        arrays: Sequence[Array],
        matrices: Sequence[Matrix],
        buffer: Array | None,
    ) -> None:
        by_column_irrep: list[list[Array]] = [[] for _ in range(packing.order)]
        for values, matrix in zip(arrays, matrices, strict=True):
            for row_irrep, block in enumerate(packing.blocks(values, matrix)):
                by_column_irrep[row_irrep ^ packing.irrep(matrix)].append(block)
        self.members: list[tuple[Array, Array]] = []  # each block, and its place in the stack
        self._columns_taken = [0] * packing.order
        if buffer is None:
            self.blocks = [block for (block,) in by_column_irrep]
            return
        shapes = [(sum(map(len, blocks)), blocks[0].shape[1]) for blocks in by_column_irrep]
        self.blocks = carve(buffer, shapes)
        for blocks, stacked in zip(by_column_irrep, self.blocks, strict=True):
            start = 0
            for block in blocks:
                if block.size:
                    self.members.append((block, stacked[start : start + len(block)]))
                start += len(block)

    def next_columns(self, irrep: int, count: int) -> Array:
        """Where the columns start with a slab's leading index, each slab takes the next few."""
        start = self._columns_taken[irrep]
        self._columns_taken[irrep] += count
        return self.blocks[irrep][:, start : start + count]


def _pass_over_slabs(
    instruction: MultiplySlabs, storage: Storage, operands: _Stack, products: _Stack
) -> Iterator[Call]:
    packing = storage.packing
    matrices = instruction.order.matrices(packing)
    for position, matrix in enumerate(matrices):
        values, load = _window(instruction, position, packing.size(matrix), storage)
        if load:
            yield load
        for row_irrep, block in enumerate(packing.blocks(values, matrix)):
            summed_irrep = row_irrep
            free_irrep = row_irrep ^ matrix.slab_irrep
            if not instruction.sums_rows:
                summed_irrep, free_irrep = free_irrep, summed_irrep
                block = block.T
            depth, width = block.shape
            left = operands.blocks[summed_irrep]
            out = products.blocks[free_irrep]
            # Together with the leading index, either side has the irrep of the other. A leading
            # index of length one is hidden, and on neither side.
            if len(matrices) > 1 and instruction.sums_leading:
                left = operands.next_columns(free_irrep, depth)
            elif len(matrices) > 1:
                out = products.next_columns(summed_irrep, width)
            if load:
                yield blas.product(left, block, out, add=instruction.sums_leading)


def _window(
    instruction: MultiplySlabs, position: int, size: int, storage: Storage
) -> tuple[Array, Call | None]:
    """An array, and a call after which it holds a slab; no call if another rank has that slab."""
    spare = storage.spare[:size]
    order = instruction.order
    if constants := storage.constants:  # the setup passes over few slabs, and stores none
        leading = int(storage.packing.values[order.spaces[0]][position])
        slab = partial(constants.slab, order.name, order.spaces, leading)
        return spare, lambda: _pack(slab(), order, position, storage.packing, spare)
    vector = storage.slabs[instruction.store].own.get(position)
    return vector.window(0, size, spare) if vector else (spare, None)


def _pack(slab: Array, order: SlabOrder, position: int, packing: Packing, out: Array) -> None:
    """The slab may be a transposed view, and is then read as it lies in memory."""
    in_memory = np.argsort(slab.strides)[::-1].tolist()
    spaces = "".join(order.spaces[1 + axis] for axis in in_memory)
    axes = tuple(in_memory.index(axis - 1) for axis in order.axes)
    region = Region(spaces, spaces, (0,) * len(spaces), order.matrices(packing)[position], axes)
    region_mover(region, packing).take(np.ascontiguousarray(slab.transpose(in_memory)), out)
