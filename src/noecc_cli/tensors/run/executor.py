"""Run a program: its setup on the leader, and its calls on all the ranks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array, Precision
from noecc_cli.machine.collector import collector_paused
from noecc_cli.machine.ranks import Twinned
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.instructions import Fetch, Instruction
from noecc_cli.tensors.compile.lowering import OutputKey
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.compile.rewriting import instructions_at_zero
from noecc_cli.tensors.compile.sharing import Sharing
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.binding import bind
from noecc_cli.tensors.run.blas import Call
from noecc_cli.tensors.run.moves import Moves
from noecc_cli.tensors.run.pair_matrices import PairMatrices, RebuiltMatrices, StoredMatrices
from noecc_cli.tensors.run.pair_product import PairProduct
from noecc_cli.tensors.run.slabs import store_slabs
from noecc_cli.tensors.run.storage import ConstantInputs, DenseInputs, Storage

_MOVES_IN_SETUP = 4  # that are remembered; few recur

_Name = tuple[str, str]  # of an input, with its spaces


class Executor:
    """A program bound to its constant inputs. What depends on those alone is computed once, here.

    `precision` is that of the arithmetic. The outputs are in double precision whatever it is. If it
    `rebuilds`, the matrices of pair products are made from their factors in every call.
    """

    def __init__(
        self,
        program: Program,
        constants: ConstantInputs,
        workspace: Workspace,
        precision: Precision = np.float64,
        rebuilds: bool = False,
    ) -> None:
        self._ranks = ranks = workspace.ranks
        fetches = [each for each in program.listing.instructions if isinstance(each, Fetch)]
        self._varying = {(each.name, each.region.whole) for each in fetches if not each.reads}
        self._runner = ranks.twins(_Runner, program, workspace, precision)
        for slot, values in _run_setup(program, constants, precision):
            ranks.everywhere(self._runner.keep, slot, values)
        slabs = store_slabs(program, constants, workspace, precision)
        matrices: dict[_Name, PairMatrices] = {}
        for (name, spaces), panels in program.panels.items():
            whole = name, 4 * spaces[0]
            if rebuilds:
                factors = partial(constants.pair_factors, *whole)
                matrices[name, spaces] = RebuiltMatrices(panels, factors, ranks, precision)
            else:
                rows = constants.triangular_slabs(*whole, program.packing.irreps[spaces[0]])
                matrices[name, spaces] = StoredMatrices(panels, rows, workspace, precision)
        ranks.everywhere(self._runner.prepare, slabs, matrices)

    def __call__(self, varying: DenseInputs) -> dict[OutputKey, Array]:
        """The outputs by name and spaces, as new dense arrays."""
        inputs = {name: varying(*name) for name in self._varying}
        return self._ranks.everywhere(self._runner.call, inputs)

    def at_zero(self) -> dict[OutputKey, Array]:
        """The outputs for varying inputs that are all zero, which takes next to no time."""
        return self._ranks.everywhere(self._runner.at_zero)


class _Runner(Twinned):
    """One rank's slots, and its share of a call."""

    def __init__(self, program: Program, workspace: Workspace, precision: Precision) -> None:
        self._program = program
        self._workspace = workspace
        self._precision = precision
        inputs: dict[_Name, Array] = {}
        self._inputs = inputs
        self._storage = _new_storage(program, precision, lambda *name: inputs[name])
        self._storage.ranks = workspace.ranks
        self._calls: list[Call] = []

    def keep(self, slot: int, values: Any) -> None:
        """Take a constant from the setup."""
        if slot in self._program.stowed:
            self._storage.stowed[slot] = self._workspace.vector(len(values), False, self._precision)
            self._storage.stowed[slot].write(0, values)
        else:
            self._storage.slots[slot] = values

    def prepare(
        self, slabs: dict[tuple[int, int], Spread], matrices: Mapping[_Name, PairMatrices]
    ) -> None:
        """Bind the instructions, once all the constants are kept."""
        program = self._program
        storage = self._storage
        storage.slabs = slabs
        for name, panels in program.panels.items():
            storage.pair_products[name] = PairProduct(panels, matrices[name], self._precision)
        arena = np.empty(program.arena.size, self._precision)
        for slot, offset in program.arena.offsets.items():
            storage.slots[slot] = arena[offset : offset + program.slot_sizes[slot]]
        self._calls = self._bound(program.listing.instructions)

    def call(self, inputs: Mapping[_Name, Array]) -> dict[OutputKey, Array]:
        self._inputs.update(inputs)
        try:
            return self._run(self._calls)
        finally:
            self._inputs.clear()  # lets the caller's arrays go

    def at_zero(self) -> dict[OutputKey, Array]:
        return self._run(self._bound(instructions_at_zero(self._program.listing)))

    @collector_paused()
    def _bound(self, instructions: Sequence[Instruction]) -> list[Call]:
        ranks = self._workspace.ranks
        if ranks.size > 1:
            sharing = Sharing(self._program, instructions)
            instructions = list(sharing.instructions(ranks.rank, ranks.size))
        return [call for instruction in instructions for call in bind(instruction, self._storage)]

    @blas.numpy_threads_limited()
    def _run(self, calls: list[Call]) -> dict[OutputKey, Array]:
        for call in calls:
            call()
        outputs = {}
        for key, slot in self._program.listing.outputs.items():
            outputs[key] = self._storage.slots[slot]
            self._storage.slots[slot] = None
        return outputs


def _run_setup(
    program: Program, constants: ConstantInputs, precision: Precision
) -> Iterator[tuple[int, Any]]:
    """Each constant that a call reads, with its slot, once the setup has no more use for it."""
    setup = program.listing.setup
    storage = _new_storage(program, precision, constants.constant)
    storage.constants = constants
    storage.moves = Moves(program.packing, _MOVES_IN_SETUP)
    dying = defaultdict(list)
    for slot, lifetime in program.setup_lifetimes.items():
        dying[lifetime.death].append(slot)
    for position, instruction in enumerate(setup):
        for slot in instruction.writes:
            if storage.slots[slot] is None:
                storage.slots[slot] = np.empty(program.slot_sizes[slot], precision)
        for call in bind(instruction, storage):
            call()
        for slot in dying[position]:
            if slot in program.stowed:
                yield slot, storage.slots[slot]
            storage.slots[slot] = None
    yield from ((slot, storage.slots[slot]) for slot in dying[len(setup)])


def _new_storage(program: Program, precision: Precision, inputs: DenseInputs) -> Storage:
    slots = [None] * len(program.slot_sizes)
    spare = np.empty(program.spare_size, precision)
    return Storage(program.packing, Moves(program.packing), slots, spare, inputs)
