"""Products with an input that is never held whole, but read slab by slab."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from noecc_cli.base.arrays import Array, flush_tiny
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.compile.instructions import MultiplySlabs
from noecc_cli.tensors.compile.packing import Matrix, Packing, carve
from noecc_cli.tensors.compile.streaming import SlabOrder
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.blas import Call
from noecc_cli.tensors.run.storage import Storage


def store_slabs(order: SlabOrder, storage: Storage, workspace: Workspace) -> Vector:
    """Pack an input's slabs one after another, in memory or on disk."""
    packing = storage.packing
    precision = storage.spare.dtype.type
    axes = tuple(axis - 1 for axis in order.axes)
    matrices = order.matrices(packing)
    bounds = order.bounds(packing)
    vector = workspace.vector(bounds[-1], precision=precision)
    for matrix in dict.fromkeys(matrices):  # slabs of one irrep share a table of places
        places = None
        if not packing.dense:
            places = packing.dense_places(matrix, packing.shape(order.spaces[1:]), axes)
        for leading in (number for number, other in enumerate(matrices) if other == matrix):
            slab = storage.constants.slab(order.name, order.spaces, leading)
            if places is None:
                values = np.array(slab.transpose(axes), precision, order="C")
            else:
                values = slab.take(places)
            flush_tiny(values)
            vector.write(bounds[leading], values)
    return vector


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
    if instruction.sums_leading:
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
    vector = storage.slabs[instruction.store]
    matrices = instruction.order.matrices(packing)
    ranges = pairwise(instruction.order.bounds(packing))
    for matrix, (start, stop) in zip(matrices, ranges, strict=True):
        values, load = vector.window(start, stop, storage.spare)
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
            yield blas.product(left, block, out, add=instruction.sums_leading)
