"""Give each intermediate a fixed place in one array, the arena.

A call then allocates no intermediate, and its memory is known beforehand. Slots whose lifetimes do
not overlap may share a place.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from noecc_cli.tensors.compile.instructions import Instruction

_FITTED = 1500  # the largest slots, which are fitted one by one; that takes quadratic time
_WORTH_FITTING = 1000  # elements
_ALIGNMENT = 8  # elements in a cache line


class Lifetime(NamedTuple):
    """The positions of the earliest and the latest instruction that use a slot."""

    birth: int
    death: int


class Arena(NamedTuple):
    """The offset of each slot, and the size of the array, in elements."""

    offsets: dict[int, int]
    size: int


def lifetimes(instructions: Sequence[Instruction], kept: Collection[int]) -> dict[int, Lifetime]:
    """For each slot that the instructions write. Those that are `kept` outlive them all."""
    births: dict[int, int] = {}
    deaths: dict[int, int] = {}
    for position, instruction in enumerate(instructions):
        for slot in instruction.writes:
            births.setdefault(slot, position)
        for slot in instruction.reads + instruction.writes:
            deaths[slot] = len(instructions) if slot in kept else position
    return {slot: Lifetime(birth, deaths[slot]) for slot, birth in births.items()}


def events(lives: Mapping[int, Lifetime], slots: Iterable[int]) -> list[tuple[int, bool, int]]:
    """(position, whether it dies, slot), in order. At one position, births come before deaths."""
    found = []
    for slot in slots:
        found.append((lives[slot].birth, False, slot))
        found.append((lives[slot].death, True, slot))
    return sorted(found)


def arrange(lives: Mapping[int, Lifetime], sizes: Sequence[int]) -> Arena:
    """Places for the slots, such that no two that are alive at once overlap.

    >>> lives = {0: Lifetime(0, 1), 1: Lifetime(1, 2), 2: Lifetime(2, 3)}
    >>> arrange(lives, sizes=[4000, 2000, 4000])
    Arena(offsets={0: 0, 2: 0, 1: 4000}, size=6000)
    """
    room = {slot: sizes[slot] + -sizes[slot] % _ALIGNMENT for slot in lives}
    by_size = sorted(lives, key=lambda slot: -room[slot])
    large = [slot for slot in by_size[:_FITTED] if room[slot] >= _WORTH_FITTING]
    offsets, total = _fit_into_gaps(large, lives, room)

    # The many small ones reuse places of their own size.
    vacant: defaultdict[int, list[int]] = defaultdict(list)
    for _, dies, slot in events(lives, by_size[len(large) :]):
        places = vacant[room[slot]]
        if dies:
            places.append(offsets[slot])
        elif places:
            offsets[slot] = places.pop()
        else:
            offsets[slot] = total
            total += room[slot]
    return Arena(offsets, total)


def _fit_into_gaps(
    slots: list[int], lives: Mapping[int, Lifetime], room: Mapping[int, int]
) -> Arena:
    """Put each slot in turn in the lowest gap between those that are alive along with it."""
    births = np.array([lives[slot].birth for slot in slots])
    deaths = np.array([lives[slot].death for slot in slots])
    starts = np.zeros(len(slots), np.int64)
    stops = np.zeros(len(slots), np.int64)
    for count, slot in enumerate(slots):
        overlapping = (births[:count] <= deaths[count]) & (deaths[:count] >= births[count])
        alive = np.flatnonzero(overlapping)
        alive = alive[np.argsort(starts[alive])]
        # The gap below each of those starts at a floor; the last floor has no ceiling.
        floors = np.concatenate([[0], np.maximum.accumulate(stops[alive])])
        fits = np.append(starts[alive] - floors[:-1] >= room[slot], True)
        starts[count] = floors[np.argmax(fits)]
        stops[count] = starts[count] + room[slot]
    return Arena(dict(zip(slots, starts.tolist(), strict=True)), int(stops.max(initial=0)))
