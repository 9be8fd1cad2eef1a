"""The instructions that one of several ranks carries out in a call.

Every rank has every slot. A slot is either *whole*, the same on all ranks, or *partial*: its value
is the sum of what the ranks hold. A product with slabs or panels is partial, since each rank has
its own of those, and other large products are cut into parts to be so. Sums and transpositions are
linear, so they take partial slots as they are. A product needs whole ones, and before it the ranks
add their parts up:

    rank 0:  a = x y  (upper rows)     a += b     add up a     c = a z  (upper rows)
    rank 1:  a = x y  (lower rows)                add up a     c = a z  (lower rows)
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from noecc_cli.tensors.compile.instructions import (
    Add,
    AddBlock,
    AddMirrorImage,
    AddPairProduct,
    AddUp,
    Clear,
    Instruction,
    Multiply,
    MultiplySlabs,
    NewArray,
)
from noecc_cli.tensors.compile.program import Program

# Rough nanoseconds on one core. Only their ratios matter.
_OPERATION = 0.03
_ELEMENT = 0.8  # read or written
_MEETING = 100_000.0  # of the ranks
_ADDING_UP = 8.0  # for each element
_WORTH_CUTTING = 20_000.0  # a product whose target is partial anyway


class Sharing:
    """For some instructions of a program, which end in its outputs.

    Attributes:
        added_up: The slots that the ranks add up in a call, the outputs among them.
    """

    def __init__(self, program: Program, instructions: Sequence[Instruction]) -> None:
        self._program = program
        self._instructions = instructions
        self._due: list[list[int]] = []  # the slots to add up before each instruction
        self._in_parts: list[bool] = []  # whether it gives something else on each rank
        partial: set[int] = set()  # at this point of a call
        for instruction in instructions:
            linear = instruction.reads[:1] if isinstance(instruction, Add | AddBlock) else ()
            needed = dict.fromkeys(instruction.reads[len(linear) :])
            self._due.append([slot for slot in needed if slot in partial])
            partial.difference_update(needed)
            self._in_parts.append(not partial.isdisjoint(linear) or self._is_shared(instruction))
            if self._in_parts[-1]:
                partial.update(instruction.writes)
        self._outputs = [slot for slot in program.listing.outputs.values() if slot in partial]
        self.added_up = [slot for due in self._due for slot in due] + self._outputs

    def instructions(self, rank: int, count: int) -> Iterator[Instruction]:
        """Those of one among `count` ranks. At their end the leader has the outputs."""
        steps = list(zip(self._instructions, self._due, self._in_parts, strict=True))
        partial = {slot for each, _, in_parts in steps if in_parts for slot in each.writes}
        loads = [0.0] * count  # of the work that falls to one rank alone
        for instruction, due, in_parts in steps:
            yield from (AddUp((), (slot,), leader_alone=False) for slot in due)
            is_bookkeeping = isinstance(instruction, Clear | NewArray | AddMirrorImage)
            if is_bookkeeping or instruction.writes[0] not in partial:
                yield instruction
                continue
            starts = [] if getattr(instruction, "accumulates", True) else instruction.writes
            cleared = (Clear((), (slot,)) for slot in starts)
            time = self._time(instruction)
            if isinstance(instruction, Multiply) and (in_parts or time > _WORTH_CUTTING):
                yield from cleared
                yield replace(instruction, accumulates=True, shared=True)
            elif in_parts:
                yield instruction
            else:
                chosen = loads.index(min(loads))
                loads[chosen] += time
                yield from [instruction] if chosen == rank else cleared
        yield from (AddUp((), (slot,), leader_alone=True) for slot in self._outputs)

    def _is_shared(self, instruction: Instruction) -> bool:
        """Whether it makes its target partial: of necessity, or because that saves time."""
        if isinstance(instruction, Multiply):
            adding_up = _MEETING + _ADDING_UP * self._program.slot_sizes[instruction.writes[0]]
            return self._time(instruction) > adding_up
        return isinstance(instruction, MultiplySlabs | AddPairProduct)

    def _time(self, instruction: Instruction) -> float:
        program = self._program
        elements = sum(program.slot_sizes[slot] for slot in instruction.reads + instruction.writes)
        return _OPERATION * instruction.operations(program.packing) + _ELEMENT * elements
