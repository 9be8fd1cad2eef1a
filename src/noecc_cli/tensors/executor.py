"""Run a plan on NumPy's BLAS."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.tensors.lowering import Lowering
from noecc_cli.tensors.plan import Plan
from noecc_cli.tensors.steps import Inputs, Slots, Source, SparseSource, Step


class Block(NamedTuple):
    name: str
    spaces: str
    values: Array  # not to be changed: it may be a constant of the executor


class Executor:
    """A plan bound to its constant inputs. What depends on those alone is computed once, here."""

    def __init__(
        self, plan: Plan, sizes: Mapping[str, int], constants: Source, sparse: SparseSource | None = None
    ) -> None:
        lowered = Lowering(plan, sizes)
        self._plan, self._sizes, self._outputs = plan, sizes, lowered.outputs
        results = {buffer.slot for _, buffer in lowered.outputs}
        needed = results.union(*(step.reads for step in lowered.varying_steps))
        self._constants: Slots = [None] * lowered.slot_count
        _run(_with_lifetimes(lowered.constant_steps, needed), self._constants, Inputs(constants, sparse))
        self._steps = _with_lifetimes(lowered.varying_steps, results)

    def __call__(self, varying: Source) -> Iterator[Block]:
        """The blocks of the outputs, except those that are empty or vanish for these sizes."""
        slots = self._constants.copy()
        _run(self._steps, slots, Inputs(varying))
        for output, buffer in self._outputs:
            spaces = self._plan.nodes[output.node].spaces
            values = slots[buffer.slot].transpose(np.argsort(buffer.axes))
            yield Block(output.name, spaces, values.reshape([self._sizes[space] for space in spaces]))


_Schedule = list[tuple[Step, list[int]]]


def _with_lifetimes(steps: Sequence[Step], kept: set[int]) -> _Schedule:
    """Pair each step with the slots that it is the last to read."""
    last_reader = {slot: position for position, step in enumerate(steps) for slot in step.reads}
    schedule: _Schedule = [(step, []) for step in steps]
    for slot, position in last_reader.items():
        if slot not in kept:
            schedule[position][1].append(slot)
    return schedule


def _run(schedule: _Schedule, slots: Slots, inputs: Inputs) -> None:
    for step, finished in schedule:
        step.run(slots, inputs)
        for slot in finished:
            slots[slot] = None
