"""The memory budget of a calculation, and long vectors that go to scratch files when it has no room for them."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from weakref import WeakSet

import numpy as np

from noecc_cli.base.arrays import Array, Precision
from noecc_cli.base.errors import InputError, ScratchError
from noecc_cli.base.units import format_bytes

BASE_BYTES = 200_000_000  # Python and the libraries
CHUNK = 1 << 20  # elements worth moving at once

UNLIMITED = 1 << 62
_COUNTED = 0.95  # the rest is for what the allocator holds back


class Vector:
    """Numbers that are read and written by ranges, wherever they are kept."""

    def __init__(self, size: int, memory: Array | None, precision: Precision = np.float64) -> None:
        self.size, self._memory, self._precision = size, memory, precision
        self._file: _ScratchFile | None = None

    @classmethod
    def of(cls, values: Array) -> "Vector":
        return cls(len(values), values)

    @property
    def resident_bytes(self) -> int:
        return 0 if self._memory is None else self._memory.nbytes

    def read(self, start: int, stop: int) -> Array:
        """Not to be changed: it may be a view."""
        values, load = self.window(
            start, stop, np.empty(stop - start if self._file else 0, self._precision)
        )
        load()
        return values

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        for start in range(0, self.size, CHUNK):
            stop = min(start + CHUNK, self.size)
            yield slice(start, stop), self.read(start, stop)

    def window(self, start: int, stop: int, buffer: Array) -> tuple[Array, Callable[[], None]]:
        """An array at a fixed address, and a call after which it holds this range. A file needs `buffer`."""
        if self._memory is not None:
            return self._memory[start:stop], lambda: None
        file, values = self._file, buffer[: stop - start]
        assert file
        return values, lambda: file.read(start, values)

    def write(self, start: int, values: Array) -> None:
        if self._file:
            self._file.write(start, np.ascontiguousarray(values, self._precision).reshape(-1))
        else:
            assert self._memory is not None
            self._memory[start : start + values.size].reshape(values.shape)[...] = values

    def move_to_disk(self, folder: Path | None) -> None:
        self._file = _ScratchFile(self.size * np.dtype(self._precision).itemsize, folder)
        if self._memory is not None:
            self._file.write(0, self._memory)
        self._memory = None


class Claim:
    """Memory set aside for arrays that cannot go to disk, while this object lives or until its `with` ends."""

    def __init__(self, size: int) -> None:
        self.resident_bytes = size

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.resident_bytes = 0


class Workspace:
    def __init__(self, budget: int = UNLIMITED, scratch: Path | None = None) -> None:
        self.budget, self.scratch = budget, scratch
        self._held: WeakSet[Vector | Claim] = WeakSet()
        self._evictable: WeakSet[Vector] = WeakSet()

    @property
    def free(self) -> int:
        return usable(self.budget) - sum(each.resident_bytes for each in self._held)

    @property
    def available(self) -> int:
        """To a claim."""
        return self.free + sum(vector.resident_bytes for vector in self._evictable)

    def vector(
        self, size: int, evictable: bool = False, precision: Precision = np.float64
    ) -> Vector:
        """In memory if there is room. One that is `evictable` is seldom read, and gives way to all others."""
        needed = size * np.dtype(precision).itemsize
        if not evictable and needed <= self.available:
            self.make_room(needed)
        fits = not size or needed * (2 if evictable else 1) <= self.free
        vector = Vector(size, np.empty(size, precision) if fits else None, precision)
        if not fits:
            vector.move_to_disk(self.scratch)
        self._held.add(vector)
        if evictable:
            self._evictable.add(vector)
        return vector

    def adopt(self, values: Array) -> Vector:
        """An evictable vector from an array that exists."""
        vector = Vector.of(values)
        self._held.add(vector)
        self._evictable.add(vector)
        return vector

    def make_room(self, needed: float) -> None:
        for vector in sorted(self._evictable, key=lambda vector: -vector.resident_bytes):
            if self.free < needed and vector.resident_bytes:
                vector.move_to_disk(self.scratch)

    def claim(self, needed: float, purpose: str) -> Claim:
        if needed > self.available:
            raise too_little_memory(
                purpose, budget_for(usable(self.budget) - self.available + needed), self.budget
            )
        self.make_room(needed)
        self._held.add(claim := Claim(int(needed)))
        return claim


def usable(budget: float) -> int:
    """The part of a budget that counted arrays may take."""
    return int((budget - BASE_BYTES) * _COUNTED)


def budget_for(counted: float) -> float:
    return BASE_BYTES + counted / _COUNTED


def too_little_memory(purpose: str, needed: float, budget: int) -> InputError:
    return InputError(
        f"{purpose} needs about {format_bytes(needed)} and {format_bytes(budget)} is allowed; allow more, or use a "
        "smaller basis, frozen_core or a lower truncation",
        "memory",
    )


class _ScratchFile:
    """It has no name, so nothing is left behind even when the process is killed."""

    _file: BinaryIO | None = None

    def __init__(self, size: int, folder: Path | None) -> None:
        self._folder, self._bytes = folder, size
        with self._explained():
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            self._descriptor = self._file.fileno()

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def read(self, start: int, values: Array) -> None:
        self._transfer(os.preadv, start, values)

    def write(self, start: int, values: Array) -> None:
        self._transfer(os.pwritev, start, values)

    def _transfer(
        self, call: Callable[[int, list[memoryview], int], int], start: int, values: Array
    ) -> None:
        left, offset = values.data.cast("B"), values.itemsize * start
        with self._explained():
            while len(left):  # one call moves 2 GB at most
                if not (count := call(self._descriptor, [left], offset)):
                    raise OSError("the file ends early")
                left, offset = left[count:], offset + count

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ScratchError(
                f"cannot keep {format_bytes(self._bytes)} in the scratch folder {self._folder or tempfile.gettempdir()}"
                f" ({error.strerror or error}); choose another with --scratch, or allow more memory"
            ) from None
