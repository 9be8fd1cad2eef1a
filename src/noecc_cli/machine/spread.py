"""Long vectors of which each rank holds its own share."""

from collections.abc import Iterator, Sequence

import numpy as np

from noecc_cli.base.arrays import Array, Precision
from noecc_cli.machine.ranks import Twinned, balanced
from noecc_cli.machine.workspace import CHUNK, Vector, Workspace

Piece = tuple[int, int, int]  # the number of a vector, and where a range of it starts and stops


class Spread(Twinned):
    """Numbered vectors, each on one rank. Make them with `Spread.of`.

    The leader may `read` and `write` any of them, as if it had them all. Within
    `Ranks.everywhere`, a rank works on its `own`, and can `fetch` pieces of the others.

    >>> spread = Spread.of([2, 3], Workspace())
    >>> spread.write(1, 0, np.array([4.0, 5.0, 6.0]))
    >>> spread.read(1, 1, 3)
    array([5., 6.])
    """

    def __init__(
        self, sizes: Sequence[int], workspace: Workspace, evictable: bool, precision: Precision
    ) -> None:
        self.sizes = sizes
        self.ranks = workspace.ranks
        self.owners = balanced(sizes, self.ranks.size)
        numbers = [number for number, owner in enumerate(self.owners) if owner == self.ranks.rank]
        vectors = workspace.vectors([sizes[number] for number in numbers], evictable, precision)
        self.own: dict[int, Vector] = dict(zip(numbers, vectors, strict=True))

    @classmethod
    def of(
        cls,
        sizes: Sequence[int],
        workspace: Workspace,
        evictable: bool = False,
        precision: Precision = np.float64,
    ) -> "Spread":
        """Vectors of these sizes, not yet written, dealt out to the workspace's ranks."""
        return workspace.ranks.twins(cls, sizes, workspace, evictable, precision)

    def read(self, number: int, start: int = 0, stop: int | None = None) -> Array:
        """A range of one vector, by default all of it. Do not change it: it may be a view."""
        stop = self.sizes[number] if stop is None else stop
        if number in self.own:
            return self.own[number].read(start, stop)
        return self.ranks.everywhere(self._read_elsewhere, (number, start, stop))

    def write(self, number: int, start: int, values: Array) -> None:
        """As `Vector.write`."""
        if number in self.own:
            self.own[number].write(start, values)
        else:
            self.ranks.everywhere(self._write_elsewhere, number, start, _Kept(values))

    @property
    def size(self) -> int:
        return sum(self.sizes)

    def ranges(self) -> Iterator[tuple[int, int, slice]]:
        """Short pieces of each vector: its number, their start, and their place in the whole."""
        offset = 0
        for number, size in enumerate(self.sizes):
            for start in range(0, size, CHUNK):
                yield number, start, slice(offset + start, offset + min(size, start + CHUNK))
            offset += size

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """As `Vector.chunks`, for all the vectors one after another."""
        for number, start, where in self.ranges():
            yield where, self.read(number, start, start + where.stop - where.start)

    def fetch(self, pieces: Sequence[Piece]) -> list[Array]:
        """Ranges of any of the vectors. Every rank must call this, each for what it wants."""
        requests: list[list[Piece]] = [[] for _ in range(self.ranks.size)]
        for piece in pieces:
            requests[self.owners[piece[0]]].append(piece)
        replies = [
            [self.own[number].read(start, stop) for number, start, stop in wanted]
            for wanted in self.ranks.exchange(requests)
        ]
        by_owner = [iter(each) for each in self.ranks.exchange(replies)]
        return [next(by_owner[self.owners[number]]) for number, _, _ in pieces]

    def _read_elsewhere(self, piece: Piece) -> Array:
        fetched = self.fetch([] if self.ranks.rank else [piece])
        return fetched[0] if fetched else np.empty(0)

    def _write_elsewhere(self, number: int, start: int, kept: "_Kept") -> None:
        outgoing: list[Array | None] = [None] * self.ranks.size
        outgoing[self.owners[number]] = kept.values
        values = self.ranks.exchange(outgoing)[0]
        if values is not None:
            self.own[number].write(start, values)


class _Kept:
    """An array that stays with the leader, though it is an argument of `everywhere`."""

    def __init__(self, values: Array | None = None) -> None:
        self.values = None if values is None else np.ascontiguousarray(values)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Kept, ()
