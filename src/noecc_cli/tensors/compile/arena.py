"""Give each intermediate a fixed place in one array, so that a call allocates nothing and its memory is known."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from noecc_cli.tensors.compile.instructions import Instruction

_FITTED = 1500  # the largest slots, which are fitted one by one; the others reuse places of their own size
_ALIGNMENT = 8  # elements in a cache line


def lifetimes(steps: Sequence[Instruction], kept: Collection[int]) -> dict[int, tuple[int, int]]:
    """For each slot that the steps write: the positions of its earliest and its latest use."""
    spans: dict[int, tuple[int, int]] = {}
    for position, step in enumerate(steps):
        for slot in step.writes:
            spans.setdefault(slot, (position, position))
        for slot in (*step.reads, *step.writes):
            if slot in spans:
                spans[slot] = spans[slot][0], len(steps) if slot in kept else position
    return spans


def arrange(spans: dict[int, tuple[int, int]], sizes: Sequence[int]) -> tuple[dict[int, int], int]:
    """The offset of each slot, and the size of the array."""
    room = {slot: -(-sizes[slot] // _ALIGNMENT) * _ALIGNMENT for slot in spans}
    by_size = sorted(spans, key=lambda slot: -room[slot])
    fitted = by_size[:_FITTED]
    births, deaths = (np.array([spans[slot][end] for slot in fitted]) for end in (0, 1))
    starts, stops = np.zeros((2, len(fitted)), dtype=np.int64)
    for count, slot in enumerate(fitted):
        (alive,) = np.nonzero((births[:count] <= deaths[count]) & (deaths[:count] >= births[count]))
        alive = alive[np.argsort(starts[alive])]
        floors = np.concatenate([[0], np.maximum.accumulate(stops[alive])])
        starts[count] = floors[
            np.argmax(np.append(starts[alive] - floors[:-1] >= room[slot], True))
        ]
        stops[count] = starts[count] + room[slot]
    offsets, total = dict(zip(fitted, starts.tolist(), strict=True)), int(stops.max(initial=0))

    vacant: defaultdict[int, list[int]] = defaultdict(list)
    for _, ends, slot in sorted(
        (spans[slot][end], end, slot) for slot in by_size[_FITTED:] for end in (0, 1)
    ):
        if ends:
            vacant[room[slot]].append(offsets[slot])
        elif vacant[room[slot]]:
            offsets[slot] = vacant[room[slot]].pop()
        else:
            offsets[slot], total = total, total + room[slot]
    return offsets, total
