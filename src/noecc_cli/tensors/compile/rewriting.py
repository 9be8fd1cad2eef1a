"""Other listings that follow from a lowered one, at a small part of the cost of lowering."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

from noecc_cli.tensors.compile.instructions import Clear, Instruction, Load, MultiplySlabs, NewArray
from noecc_cli.tensors.compile.lowering import Listing


def unbatched(listing: Listing) -> Listing:
    """The same outputs in less memory, with a pass over a streamed input for each product.

    No product is then made before it is needed, and neither is its operand.
    """
    writers: defaultdict[int, list[Instruction]] = defaultdict(list)
    for instruction in _single_passes(listing.instructions):
        writers[instruction.writes[0]].append(instruction)
    ordered: list[Instruction] = []

    def schedule(slot: int) -> None:
        for writer in writers.pop(slot, []):
            for operand in writer.reads:
                schedule(operand)
            ordered.append(writer)

    for slot in listing.outputs.values():
        schedule(slot)
    return replace(listing, instructions=ordered)


def _single_passes(instructions: Iterable[Instruction]) -> Iterator[Instruction]:
    for instruction in instructions:
        if not isinstance(instruction, MultiplySlabs):
            yield instruction
            continue
        for member in range(len(instruction.reads)):
            yield replace(
                instruction,
                reads=(instruction.reads[member],),
                writes=(instruction.writes[member],),
                operands=(instruction.operands[member],),
                products=(instruction.products[member],),
            )


def stowing(listing: Listing, constants: Container[int]) -> Listing:
    """The same outputs in less memory: these constant slots are loaded anew for each use."""
    slots = list(listing.slots)
    instructions: list[Instruction] = []
    for instruction in listing.instructions:
        reads = []
        for slot in instruction.reads:
            reads.append(len(slots) if slot in constants else slot)
            if slot in constants:
                instructions.append(Load((), (len(slots),), slot))
                slots.append(slots[slot])
        is_same = tuple(reads) == instruction.reads
        instructions.append(instruction if is_same else replace(instruction, reads=tuple(reads)))
    return replace(listing, instructions=instructions, slots=slots)


def instructions_at_zero(listing: Listing) -> list[Instruction]:
    """The few instructions of a call that matter when every varying input is zero."""
    zero = {slot for instruction in listing.instructions for slot in instruction.writes}
    unwritten = set(zero)
    kept: list[Instruction] = []
    for instruction in listing.instructions:
        if isinstance(instruction, NewArray):
            unwritten.difference_update(instruction.writes)
            kept.append(instruction)
        elif not instruction.vanishes(zero):
            # It may read, or add to, a slot whose earlier writers have all been dropped.
            stale = unwritten.intersection(instruction.reads + instruction.writes)
            kept += [Clear((), (slot,)) for slot in stale]
            kept.append(instruction)
            unwritten -= stale
            zero.difference_update(instruction.writes)
    return _leading_to(listing.outputs.values(), kept)


def _leading_to(slots: Iterable[int], instructions: list[Instruction]) -> list[Instruction]:
    """Without the instructions on which none of these slots depends."""
    needed = set(slots)
    kept = []
    for instruction in reversed(instructions):
        if needed.intersection(instruction.writes):
            needed.update(instruction.reads)
            kept.append(instruction)
    return kept[::-1]
