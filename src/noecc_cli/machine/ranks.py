"""The processes that share one calculation: a leader that runs it, and workers that it calls on.

Rank 0 runs the whole program, just as it would alone, so it takes every decision, and prints and
writes. For a large piece of work it calls `everywhere(work, ...)`, and every rank runs that one
function. Within it the ranks may combine their parts with `add_up`, `exchange` and `from_leader`:

    leader   ---- SCF step --+-- work --+-- DIIS, printing --+-- work --+----
                             |  add_up  |                    |  add_up  |
    worker   ....  waits  ...+-- work --+.....  waits  ......+-- work --+....

What the workers keep between two calls is made by `twins`. This module is that interface, for one
process alone; `mpi.py` gives it for several.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from noecc_cli.base.arrays import Array

T = TypeVar("T")
Twin = TypeVar("Twin", bound="Twinned")

# This process's own twins, by their numbers. Unpickling has no other way to find them.
TWINS: "WeakValueDictionary[int, Twinned]" = WeakValueDictionary()


class Twinned:
    """An object that `Ranks.twins` can make. Sent to another rank, it becomes that rank's twin."""

    twin_number: int

    def __reduce__(self) -> tuple[Any, ...]:
        return _twin, (self.twin_number,)


class Ranks(Twinned):
    """One process, which does all the work itself."""

    rank = 0
    size = 1
    scratch: Path | None = None  # a worker's own folder for it

    def everywhere(self, work: Callable[..., T], *arguments: Any) -> T:
        """Run `work` on every rank, and give the leader's result. The leader alone calls this.

        The workers get the function and its arguments by pickle. An exception on any rank ends
        the work on all of them, and is raised here.
        """
        return work(*arguments)

    def twins(self, make: Callable[..., Twin], *arguments: Any) -> Twin:
        """As `everywhere`, but each worker keeps what it made while the leader keeps its own."""
        return make(*arguments)

    def add_up(self, part: Array, leader_alone: bool = False) -> None:
        """Replace a contiguous array by its sum over the ranks, on all of them or on the leader."""

    def exchange(self, outgoing: Sequence[T]) -> list[T]:
        """Send each rank its element of the list, and give what each has sent to this one."""
        return list(outgoing)

    def gathered(self, own: T) -> list[T]:
        """What each rank has passed, on the leader; an empty list on the workers."""
        return [own]

    def from_leader(self, make: Callable[[], T]) -> T:
        """What `make` gives on the leader. The workers do not call it."""
        return make()

    def share(self, count: int) -> slice:
        """This rank's run of `count` things that cost the same."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)


ALONE = Ranks()


def balanced(costs: Sequence[float], count: int) -> list[int]:
    """A rank for each cost: the largest goes first, and each to the rank that has least so far.

    >>> balanced([1, 5, 2, 2], count=2)
    [1, 0, 1, 1]
    """
    owners = [0] * len(costs)
    if count == 1:
        return owners
    loads = np.zeros(count)
    for place in sorted(range(len(costs)), key=lambda place: -costs[place]):
        owners[place] = int(loads.argmin())
        loads[owners[place]] += costs[place]
    return owners


def _twin(number: int) -> Twinned:
    return TWINS[number]
