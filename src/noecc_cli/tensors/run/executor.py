"""Run a program on BLAS."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noecc_cli.algebra.terms import numbered, spaces_of
from noecc_cli.base.arrays import Array, Integers, Precision
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.instructions import Add, Machine, Source, SparseSource
from noecc_cli.tensors.compile.layouts import Layout
from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.run.slabs import SlabSource


class Constants(NamedTuple):
    dense: Source
    sparse: SparseSource | None = None
    slabs: SlabSource | None = None


class Block:
    """Part of an output. It holds until the next call."""

    def __init__(
        self, name: str, spaces: str, stored: Array, layout: Layout, packing: Packing
    ) -> None:
        self.name, self.spaces, self._stored, self._packing = name, spaces, stored, packing
        self._axes = tuple(map(numbered(spaces).index, layout.order))
        self._matrix = Matrix(
            spaces_of(layout.rows), spaces_of(layout.columns), packing.hidden_irrep(spaces)
        )
        self._places: dict[Axes, tuple[Integers, Integers]] = {}

    def values(self) -> Array:
        values = np.zeros(self._packing.shape(self.spaces))
        self.add_to(values, tuple(slice(0, size) for size in values.shape), 1.0)
        return values

    def add_to(self, total: Array, where: tuple[slice, ...], weight: float) -> None:
        """total[where] += weight * this, for a `total` in C order."""
        packing, view = self._packing, total[where] if where else total
        if packing.dense:
            stored = (weight * self._stored).reshape(packing.shape(self._matrix.spaces))
            view += stored.transpose(np.argsort(self._axes)).reshape(view.shape)
            return
        if total.shape not in self._places:
            # In the order of the large array, since jumping about in it is the slower thing.
            places = packing.dense_places(self._matrix, total.shape, self._axes)
            order = np.argsort(places)
            self._places[total.shape] = places[order], order
        (places, order), start = self._places[total.shape], [each.start for each in where]
        values = self._stored.take(order, mode="wrap")
        values *= weight
        np.add.at(
            total.reshape(-1)[np.ravel_multi_index(start, total.shape) if where else 0 :],
            places,
            values,
        )


class Executor:
    """A program bound to its constant inputs. What depends on those alone is computed once, here."""

    def __init__(
        self,
        program: Program,
        constants: Constants,
        workspace: Workspace,
        precision: Precision = np.float64,
    ) -> None:
        self._program, packing, sizes = program, program.packing, program.slot_sizes
        spare = np.empty(program.spare_size, precision)
        machine = self._machine = Machine(
            packing, [None] * len(sizes), constants.dense, constants.sparse, spare
        )
        self._compute_constants()
        for key, slabs in program.stores.items():
            assert constants.slabs
            machine.slabs[key] = workspace.vector(slabs.bounds(packing)[-1], precision=precision)
            slabs.fill(machine.slabs[key], packing, constants.slabs, precision)
        arena = np.empty(program.arena_size, precision)
        for slot, offset in program.offsets.items():
            machine.slots[slot] = arena[offset : offset + sizes[slot]]
        self._calls = [call for step in program.steps for call in step.bind(machine)]
        self._blocks = [
            Block(
                output.name,
                program.plan.nodes[output.node].spaces,
                machine.slots[slot],
                layout,
                packing,
            )
            for output, (slot, layout) in program.outputs
        ]

    def __call__(self, varying: Source) -> list[Block]:
        """The blocks of the outputs, except those that are empty or vanish for these sizes."""
        constants, self._machine.dense = self._machine.dense, varying
        for call in self._calls:
            call()
        self._machine.dense = constants  # lets go of the caller's arrays
        return self._blocks

    def at_zero(self) -> list[Block]:
        """For varying inputs that are all zero. The planner keeps an output's constant terms in parts of their own."""
        program, machine = self._program, self._machine
        results = {held.slot for _, held in program.outputs if held.slot in program.offsets}
        for slot in results:
            machine.slots[slot].fill(0.0)
        for step in program.steps:
            if (
                isinstance(step, Add)
                and step.writes[0] in results
                and step.reads[0] not in program.offsets
            ):
                for call in replace(step, adds=True).bind(machine):
                    call()
        return self._blocks

    def _compute_constants(self) -> None:
        program, machine = self._program, self._machine
        finished = defaultdict(list)
        for slot, (_, last) in program.constant_spans.items():
            finished[last].append(slot)
        for position, step in enumerate(program.constant_steps):
            for slot in step.writes:
                if machine.slots[slot] is None:
                    machine.slots[slot] = np.empty(program.slot_sizes[slot], machine.spare.dtype)
            for call in step.bind(machine):
                call()
            for slot in finished[position]:
                machine.slots[slot] = None
            # Those that recur are soon met again, and the arena's room is free as yet.
            if sum(map(len, machine.places.values())) > program.arena_size:
                machine.places.clear()
        machine.places.clear()
