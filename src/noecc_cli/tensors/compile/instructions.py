"""The array operations that a plan is made of. Each works on numbered slots, which are flat packed arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers, flush_tiny
from noecc_cli.machine.workspace import Vector
from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.blas import Call
from noecc_cli.tensors.sparse import SparseTensor

Source = Callable[[str, str], Array]  # (name of an input, spaces) -> that block
SparseSource = Callable[[str, str], SparseTensor]


class Reordering(NamedTuple):
    source: Matrix
    target: Matrix
    axes: Axes  # the source's axis for each of the target's

    @property
    def trivial(self) -> bool:
        return self.source == self.target and self.axes == tuple(range(len(self.axes)))


@dataclass
class Machine:
    """What steps are bound to."""

    packing: Packing
    slots: list[Any]
    dense: Source
    sparse: SparseSource | None
    spare: Array  # for use within one step
    slabs: dict[tuple[int, int], Vector] = field(
        default_factory=dict
    )  # by node and number of row indices
    places: dict[Reordering, Integers] = field(default_factory=dict)


@dataclass(slots=True)
class Instruction:
    reads: tuple[int, ...]
    writes: tuple[int, ...]

    def bind(self, machine: Machine) -> Iterator[Call]:
        raise NotImplementedError

    def operations(self, packing: Packing) -> int:
        """Floating-point operations in matrix products."""
        return 0


@dataclass(slots=True)
class Fetch(Instruction):
    name: str
    spaces: str
    target: Matrix
    axes: Axes  # the block's axis for each of the target's

    def bind(self, machine: Machine) -> Iterator[Call]:
        packing, out = machine.packing, machine.slots[self.writes[0]]
        if packing.dense:
            axes = self.axes + tuple(
                axis for axis in range(len(self.spaces)) if axis not in self.axes
            )
            out = out.reshape([packing.sizes[self.spaces[axis]] for axis in axes])
            yield lambda: np.copyto(out, machine.dense(self.name, self.spaces).transpose(axes))
            yield partial(flush_tiny, out)
        else:
            places = packing.dense_places(self.target, packing.shape(self.spaces), self.axes)
            yield lambda: machine.dense(self.name, self.spaces).take(places, out=out, mode="wrap")


@dataclass(slots=True)
class Add(Instruction):
    """target (+)= coefficient * reordered operand"""

    coefficient: float
    reordering: Reordering
    adds: bool

    def bind(self, machine: Machine) -> Iterator[Call]:
        packing, coefficient, (source, target, axes) = (
            machine.packing,
            self.coefficient,
            self.reordering,
        )
        values, out = machine.slots[self.reads[0]], machine.slots[self.writes[0]]
        if not self.reordering.trivial:
            moved = machine.spare[: len(out)] if self.adds else out
            if packing.dense:
                view = values.reshape(packing.shape(source.spaces)).transpose(axes)
                yield partial(np.copyto, moved.reshape(view.shape), view)
            else:
                if self.reordering not in machine.places:
                    machine.places[self.reordering] = packing.packed_places(target, source, axes)
                # The default mode would buffer the output.
                yield partial(values.take, machine.places[self.reordering], None, moved, "wrap")
            values = moved
        if self.adds:
            yield blas.add_multiple(values, out, coefficient)
        elif values is not out or coefficient != 1:
            yield partial(np.multiply, values, coefficient, out)


@dataclass(slots=True)
class Multiply(Instruction):
    """target (+)= coefficient * left @ right, each perhaps stored as its transpose."""

    coefficient: float
    adds: bool
    matrices: tuple[Matrix, Matrix, Matrix]  # left, right and target, as stored
    transposed: tuple[bool, bool, bool]
    stack: str = (
        ""  # without symmetry, leading indices of the right and the target, beyond their matrices
    )

    def bind(self, machine: Machine) -> Iterator[Call]:
        packing, slots = (
            machine.packing,
            [machine.slots[slot] for slot in (*self.reads, *self.writes)],
        )
        count = prod(packing.shape(self.stack))
        left = self._blocks(packing, slots[0], 0)
        for right_values, out_values in zip(
            *(np.split(values, count) for values in slots[1:]), strict=True
        ):
            right, out = (
                self._blocks(packing, right_values, 1),
                self._blocks(packing, out_values, 2),
            )
            for h, block in enumerate(out):
                if block.size:
                    yield blas.product(
                        left[h],
                        right[h ^ self.matrices[0].irrep],
                        block,
                        self.coefficient,
                        self.adds,
                    )

    def _blocks(self, packing: Packing, values: Array, which: int) -> list[Array]:
        matrix = self.matrices[which]
        blocks = packing.blocks(values, matrix)
        return (
            [blocks[h ^ matrix.irrep].T for h in range(len(blocks))]
            if self.transposed[which]
            else blocks
        )

    def operations(self, packing: Packing) -> int:
        left, right = (
            packing.block_shapes(Matrix(m.columns, m.rows, m.irrep) if turned else m)
            for m, turned in zip(self.matrices[:2], self.transposed, strict=False)
        )
        each = sum(
            rows * depth * right[h ^ self.matrices[0].irrep][1]
            for h, (rows, depth) in enumerate(left)
        )
        return 2 * prod(packing.shape(self.stack)) * each


@dataclass(slots=True)
class FetchSparse(Instruction):
    """Take a sparse input as a matrix."""

    name: str
    spaces: str
    rows: Axes
    columns: Axes

    def bind(self, machine: Machine) -> Iterator[Call]:
        assert machine.sparse
        matrix = machine.sparse(self.name, self.spaces).matrix(self.rows, self.columns)
        yield partial(machine.slots.__setitem__, self.writes[0], matrix)


@dataclass(slots=True)
class MultiplySparse(Instruction):
    """target (+)= coefficient * sparse matrix @ dense one. Not with symmetry."""

    coefficient: float
    adds: bool
    transposed: bool  # the dense one has its summed indices at the end

    def bind(self, machine: Machine) -> Iterator[Call]:
        matrix, dense, out = (machine.slots[slot] for slot in (*self.reads, *self.writes))
        dense = (
            dense.reshape(-1, matrix.shape[1]).T
            if self.transposed
            else dense.reshape(matrix.shape[1], -1)
        )
        if self.adds:
            yield lambda: blas.add_multiple((matrix @ dense).ravel(), out, self.coefficient)()
        else:
            yield lambda: np.multiply((matrix @ dense).ravel(), self.coefficient, out)
