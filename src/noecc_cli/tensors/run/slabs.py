"""Products with an input that is never held whole, but read slab by slab along its leading index.

A pass over such an input is limited by the speed of memory or disk, so one pass serves many products: their
other operands are stacked into one matrix.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Precision, flush_tiny
from noecc_cli.machine.workspace import Vector
from noecc_cli.tensors.compile.instructions import Instruction, Machine
from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing, carve
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.blas import Call

SlabSource = Callable[
    [str, str, int], Array
]  # (name of an input, spaces, value of the leading index) -> that slab


class Slabs(NamedTuple):
    """One way to store the slabs of an input."""

    name: str
    spaces: str
    axes: Axes  # the input's other axes, in the order in which they are stored
    split: int  # how many of those run over the rows

    def matrices(self, packing: Packing) -> list[Matrix]:
        stored = "".join(self.spaces[axis] for axis in self.axes)
        return [
            Matrix(stored[: self.split], stored[self.split :], int(h))
            for h in packing.irreps[self.spaces[0]]
        ]

    def bounds(self, packing: Packing) -> list[int]:
        return list(accumulate(map(packing.size, self.matrices(packing)), initial=0))

    def fill(
        self, vector: Vector, packing: Packing, source: SlabSource, precision: Precision
    ) -> None:
        axes, matrices, bounds = (
            tuple(axis - 1 for axis in self.axes),
            self.matrices(packing),
            self.bounds(packing),
        )
        for matrix in set(matrices):
            places = (
                None
                if packing.dense
                else packing.dense_places(matrix, packing.shape(self.spaces[1:]), axes)
            )
            for number in (number for number, other in enumerate(matrices) if other == matrix):
                slab = source(self.name, self.spaces, number)
                values = (
                    np.array(slab.transpose(axes), precision, order="C")
                    if places is None
                    else slab.take(places)
                )
                flush_tiny(values)
                vector.write(bounds[number], values)


@dataclass(slots=True)
class MultiplySlabs(Instruction):
    """Reads the other operands, whose columns are the summed indices; writes their products, then two buffers.

    The leading index comes before the other indices of the input, in the columns of an operand or a product.
    """

    store: tuple[int, int]
    slabs: Slabs
    sums_leading: bool
    sums_rows: bool  # of a slab; otherwise its columns
    operands: tuple[Matrix, ...]
    products: tuple[Matrix, ...]

    def bind(self, machine: Machine) -> Iterator[Call]:
        packing, slots = machine.packing, machine.slots
        operands, stacked = _stacked(
            packing, [slots[n] for n in self.reads], self.operands, slots[self.writes[-2]]
        )
        products, out = _stacked(
            packing, [slots[n] for n in self.writes[:-2]], self.products, slots[self.writes[-1]]
        )
        yield from (partial(np.copyto, whole, own) for own, whole in operands)
        if self.sums_leading:
            yield from (partial(block.fill, 0.0) for block in out)

        vector, matrices = machine.slabs[self.store], self.slabs.matrices(packing)
        done = [0] * packing.order  # for each irrep, the columns that belong to earlier slabs
        for matrix, bounds in zip(matrices, pairwise(self.slabs.bounds(packing)), strict=True):
            values, load = vector.window(*bounds, machine.spare)
            yield load
            for h, block in enumerate(packing.blocks(values, matrix)):
                summed, free, block = (
                    (h, h ^ matrix.irrep, block)
                    if self.sums_rows
                    else (h ^ matrix.irrep, h, block.T)
                )
                if len(matrices) == 1:  # the leading index is left out
                    left, target = stacked[summed], out[free]
                elif self.sums_leading:
                    left, target = stacked[free][:, done[free] : done[free] + len(block)], out[free]
                    done[free] += len(block)
                else:
                    left, target = (
                        stacked[summed],
                        out[summed][:, done[summed] : done[summed] + block.shape[1]],
                    )
                    done[summed] += block.shape[1]
                yield blas.product(left, block, target, add=self.sums_leading)
        yield from (partial(np.copyto, own, whole) for own, whole in products)

    def operations(self, packing: Packing) -> int:
        total = 0
        for operand, result in zip(self.operands, self.products, strict=True):
            shapes = zip(packing.block_shapes(operand), packing.block_shapes(result), strict=True)
            total += sum(2 * rows * depth * columns for (rows, depth), (_, columns) in shapes)
        return total


def _stacked(
    packing: Packing, arrays: list[Array], matrices: tuple[Matrix, ...], buffer: Array
) -> tuple[list[tuple[Array, Array]], list[Array]]:
    """Each block with its place in the stack; and the stack's blocks, by the irrep of the columns."""
    group = range(packing.order)
    own = [
        [packing.blocks(values, m)[h ^ m.irrep] for values, m in zip(arrays, matrices, strict=True)]
        for h in group
    ]
    if len(arrays) == 1:
        return [], [blocks[0] for blocks in own]
    stack = carve(buffer, [(sum(map(len, blocks)), blocks[0].shape[1]) for blocks in own])
    pairs: list[tuple[Array, Array]] = []
    for blocks, whole in zip(own, stack, strict=True):
        pairs += zip(blocks, np.split(whole, list(accumulate(map(len, blocks)))), strict=False)
    return [pair for pair in pairs if pair[0].size], stack
