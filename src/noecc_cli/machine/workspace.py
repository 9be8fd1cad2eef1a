"""The memory budget of a calculation, and long vectors that go to disk when it has no room.

A workspace divides its budget like this:

    | Python and | margin | claims | vectors | evictable vectors |  free  |
    | libraries  |        |                  |<------- available -------->|
                          |<------------------- usable ------------------>|

It refers to claims and vectors weakly, so their room comes back as soon as they are dropped.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from noecc_cli.base.arrays import Array, Precision
from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes
from noecc_cli.machine.heap import trim_heap
from noecc_cli.machine.ranks import ALONE, Ranks, Twinned
from noecc_cli.machine.scratch import ScratchFile

BASE_BYTES = 200_000_000  # Python and the libraries
CHUNK = 1 << 20  # elements worth moving at once
UNLIMITED = 1 << 62  # bytes

_WORTH_TRIMMING = 10_000_000  # bytes
_COUNTED = 0.95  # the rest is a margin for what the allocator holds back


class _Home:
    """One scratch file for vectors of `size` elements in all: a process may open few files."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._file: ScratchFile | None = None
        self._taken = 0

    def place(
        self, size: int, precision: Precision, folder: Path | None
    ) -> tuple[ScratchFile, int]:
        """The file, and the element at which the next vector starts in it."""
        self._file = self._file or ScratchFile(_bytes(self._size, precision), folder)
        self._taken += size
        return self._file, self._taken - size


class Vector:
    """Numbers that are read and written by ranges, whether they are in memory or on disk.

    `Workspace.vector` makes one that counts against a budget.

    >>> vector = Vector.of(np.zeros(4))
    >>> vector.move_to_disk(None)
    >>> vector.write(1, np.array([5.0, 6.0]))
    >>> vector.read(0, 3), vector.resident_bytes
    (array([0., 5., 6.]), 0)
    """

    def __init__(
        self,
        size: int,
        memory: Array | None,
        precision: Precision = np.float64,
        home: _Home | None = None,
    ) -> None:
        """Without `memory`, call `move_to_disk` before anything else."""
        self.size = size
        self._home = home or _Home(size)
        self._memory = memory
        self._precision = precision
        self._file: ScratchFile | None = None
        self._offset = 0  # in the file, which may hold other vectors too

    @classmethod
    def of(cls, values: Array) -> "Vector":
        """Wrap a flat array of double precision, without copying it."""
        return cls(len(values), values)

    @property
    def resident_bytes(self) -> int:
        return 0 if self._memory is None else self._memory.nbytes

    def read(self, start: int, stop: int) -> Array:
        """The elements start:stop. Do not change the array: it may be a view."""
        if self._memory is not None:
            return self._memory[start:stop]
        assert self._file
        values = np.empty(stop - start, self._precision)
        self._file.read(self._offset + start, values)
        return values

    def read_into(self, out: Array) -> None:
        """Copy all of it into a flat array."""
        values, load = self.window(0, self.size, out)
        load()
        if self._memory is not None:
            out[:] = values

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """The whole vector in pieces of `CHUNK` elements, each with where it lies."""
        for start in range(0, self.size, CHUNK):
            stop = min(start + CHUNK, self.size)
            yield slice(start, stop), self.read(start, stop)

    def window(self, start: int, stop: int, buffer: Array) -> tuple[Array, Callable[[], None]]:
        """An array at a fixed address, and a call after which it holds the elements start:stop.

        This is for BLAS calls that are bound to their arrays ahead of time. A vector on disk uses
        the front of `buffer`; one in memory gives a view, and a call that does nothing.
        """
        if self._memory is not None:
            return self._memory[start:stop], lambda: None
        file = self._file
        assert file
        values = buffer[: stop - start]
        return values, lambda: file.read(self._offset + start, values)

    def write(self, start: int, values: Array) -> None:
        """Copy an array of any shape in, last index fastest, from element `start` on."""
        if self._file:
            flat = np.ascontiguousarray(values, self._precision).reshape(-1)
            self._file.write(self._offset + start, flat)
        else:
            assert self._memory is not None
            target = self._memory[start : start + values.size].reshape(values.shape)
            target[...] = values

    def move_to_disk(self, folder: Path | None) -> None:
        """Give up the memory for a scratch file. Raises ScratchError if that cannot be written."""
        file, self._offset = self._home.place(self.size, self._precision, folder)
        if self._memory is not None:
            file.write(self._offset, self._memory)
        self._file = file
        self._memory = None


class Claim(Twinned):
    """Bytes set aside for arrays that cannot go to disk.

    It holds while this object lives, or until its `with` block ends.
    """

    def __init__(self, size: int) -> None:
        self.resident_bytes = size

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.resident_bytes = 0


class Workspace(Twinned):
    """Keeps count of the large arrays against a budget in bytes, and decides what goes to disk.

    >>> workspace = Workspace(budget=BASE_BYTES + 10_000)
    >>> integrals = workspace.vector(500, evictable=True)
    >>> workspace.free, workspace.available
    (5500, 9500)
    >>> with workspace.claim(8_000, "an example"):
    ...     workspace.free, integrals.resident_bytes
    (1500, 0)
    """

    def __init__(
        self, budget: int = UNLIMITED, scratch: Path | None = None, ranks: Ranks = ALONE
    ) -> None:
        """With several `ranks`, make it by their `twins`. Each then has the leader's budget."""
        self.budget = budget
        self.scratch = ranks.scratch or scratch
        self.ranks = ranks
        self._held: WeakSet[Vector | Claim] = WeakSet()
        self._evictable: WeakSet[Vector] = WeakSet()  # these are in `_held` too

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"budget": self.budget}  # it changes from state to state

    @property
    def free(self) -> int:
        """The bytes that nothing holds."""
        return usable(self.budget) - sum(holder.resident_bytes for holder in self._held)

    @property
    def available(self) -> int:
        """The bytes that a claim could have, by sending every evictable vector to disk."""
        return self.free + sum(vector.resident_bytes for vector in self._evictable)

    def vector(
        self, size: int, evictable: bool = False, precision: Precision = np.float64
    ) -> Vector:
        """A vector of `size` elements, not yet written: in memory if there is room, else on disk.

        One that is `evictable` is seldom read, and gives way to all others.
        """
        return self.vectors([size], evictable, precision)[0]

    def vectors(
        self, sizes: Sequence[int], evictable: bool = False, precision: Precision = np.float64
    ) -> list[Vector]:
        """As `vector`, for several that live and die together. As many stay in memory as can."""
        total = _bytes(sum(sizes), precision)
        if not evictable:
            self.make_room(min(total, self.available))
        # Evictable ones must leave as much free as they take.
        room = self.free // 2 if evictable else self.free
        if total > _WORTH_TRIMMING:
            trim_heap()
        home = _Home(sum(sizes))
        vectors = []
        for size in sizes:
            if size == 0 or _bytes(size, precision) <= room:
                room -= _bytes(size, precision)
                vectors.append(Vector(size, np.empty(size, precision), precision, home))
            else:
                vectors.append(Vector(size, None, precision, home))
                vectors[-1].move_to_disk(self.scratch)
        self._held.update(vectors)
        if evictable:
            self._evictable.update(vectors)
        return vectors

    def adopt(self, values: Array) -> Vector:
        """An evictable vector from a flat array that exists, and that the caller then lets go."""
        vector = Vector.of(values)
        self._held.add(vector)
        self._evictable.add(vector)
        return vector

    def make_room(self, needed: float) -> None:
        """Evict vectors, the largest first, until `needed` bytes are free or none is left."""
        lacking = needed - self.free
        if lacking <= 0:
            return
        for vector in sorted(self._evictable, key=lambda vector: -vector.resident_bytes):
            if lacking > 0 and vector.resident_bytes:
                lacking -= vector.resident_bytes
                vector.move_to_disk(self.scratch)
        trim_heap()

    def claim(self, needed: float, purpose: str) -> Claim:
        """Set `needed` bytes aside, or raise an InputError that says what `purpose` would take."""
        if needed > self.available:
            immovable = usable(self.budget) - self.available
            raise too_little_memory(purpose, budget_for(immovable + needed), self.budget)
        self.make_room(needed)
        claim = Claim(int(needed))
        self._held.add(claim)
        return claim

    def claim_everywhere(self, needed: float, purpose: str) -> Claim:
        """As `claim`, on every rank. It holds while it lives."""
        return self.ranks.twins(self.claim, needed, purpose)


def usable(budget: float) -> int:
    """The bytes of a budget that counted arrays may take.

    >>> usable(1_200_000_000)
    950000000
    """
    return int((budget - BASE_BYTES) * _COUNTED)


def budget_for(counted: float) -> float:
    """The budget that leaves `counted` bytes for arrays: the inverse of `usable`."""
    return BASE_BYTES + counted / _COUNTED


def too_little_memory(purpose: str, needed: float, budget: int) -> InputError:
    """The error to raise when `purpose` takes a budget of `needed` bytes. It blames `memory`."""
    return InputError(
        f"{purpose} needs about {format_bytes(needed)} and {format_bytes(budget)} is allowed; "
        "allow more, or use a smaller basis, frozen_core or a lower truncation",
        "memory",
    )


def _bytes(size: int, precision: Precision) -> int:
    return size * np.dtype(precision).itemsize
