"""Move a tensor from one packing to another, and between a packing and a dense array.

Without symmetry that is a transposition. With it, a small tensor is moved by a table of places. For
a large one the table would be as large again, so it is moved in pieces.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from noecc_cli.base.arrays import Array, Integers, flush_tiny
from noecc_cli.tensors.compile.instructions import Region, Reordering
from noecc_cli.tensors.compile.packing import Brick, Packing
from noecc_cli.tensors.run.blas import Call

_PLACES_AT_ONCE = 30_000  # they stay in the cache
_TILE = 60_000  # elements; likewise


class RegionMover(ABC):
    """Between a packed array and its region of a dense one."""

    @abstractmethod
    def take(self, dense: Array, out: Array) -> None:
        """Fill the packed array."""

    @abstractmethod
    def add(self, values: Array, weight: float, dense: Array) -> None:
        """Add a multiple of the packed array to the dense one, which is contiguous."""


class Moves:
    """Keeps what it works out, for the instructions that make the same move."""

    def __init__(self, packing: Packing, remembered: int | None = None) -> None:
        """It keeps that many moves of each kind, or else all."""
        cache = lru_cache(remembered)
        self._packing = packing
        self.region = cache(partial(region_mover, packing=packing))
        self._table = cache(packing.packed_places)
        self._brick_pairs = cache(partial(_brick_pairs, packing=packing))

    def reordering(self, reordering: Reordering, values: Array, out: Array) -> Call:
        """A call that fills `out` from `values`."""
        source, target, axes = reordering
        if self._packing.dense:
            view = values.reshape(self._packing.shape(source.spaces)).transpose(axes)
            return partial(_copy if view.size > _TILE else np.copyto, out.reshape(view.shape), view)
        if self._packing.has_large_bricks(target):
            return partial(_copy_bricks, self._brick_pairs(reordering, out.itemsize), values, out)
        # The default mode would buffer the output.
        return partial(values.take, self._table(target, source, axes), None, out, "wrap")


def region_mover(region: Region, packing: Packing) -> RegionMover:
    """The one that suits this packing."""
    return _ByView(region, packing) if packing.dense else _ByPlaces(region, packing)


class _ByView(RegionMover):
    def __init__(self, region: Region, packing: Packing) -> None:
        extents = zip(region.corner, packing.shape(region.spaces), strict=True)
        self._where = tuple(slice(start, start + length) for start, length in extents)
        hidden = [axis for axis in range(len(self._where)) if axis not in region.axes]
        self._axes = [*hidden, *region.axes]

    def take(self, dense: Array, out: Array) -> None:
        view = self._view(dense)
        _copy(out.reshape(view.shape), view)
        flush_tiny(out)

    def add(self, values: Array, weight: float, dense: Array) -> None:
        view = self._view(dense)
        values = values.reshape(view.shape)
        if view.size <= _PLACES_AT_ONCE or view.ndim == 1:
            view += weight * values
            return
        # In the order of the dense array, since jumping about in it is the slower thing.
        back = np.argsort(self._axes)
        for target, part in zip(view.transpose(back), values.transpose(back), strict=True):
            target += weight * part

    def _view(self, dense: Array) -> Array:
        """With its axes in the order of the packed array."""
        # Indexing would turn a scalar into a number.
        return (dense[self._where] if self._where else dense).transpose(self._axes)


class _ByPlaces(RegionMover):
    def __init__(self, region: Region, packing: Packing) -> None:
        shape = packing.shape(region.whole)
        corner = int(np.ravel_multi_index(region.corner, shape)) if any(region.corner) else 0
        self._table = None
        self._sides = []
        if region.is_large(packing):
            offsets = packing.dense_offsets(region.matrix, shape, region.axes)
            self._sides = [(rows + corner, columns) for rows, columns in offsets if columns.size]
        else:
            self._table = packing.dense_places(region.matrix, shape, region.axes) + corner

    def take(self, dense: Array, out: Array) -> None:
        flat = dense.reshape(-1)
        for where, places in self._pieces():
            flat.take(places, out=out[where], mode="wrap")

    def add(self, values: Array, weight: float, dense: Array) -> None:
        for where, places in self._pieces():
            np.add.at(dense.reshape(-1), places, weight * values[where])

    def _pieces(self) -> Iterator[tuple[slice, Integers]]:
        """Ranges of the packed array, each with its places in the flattened dense one."""
        if self._table is not None:
            yield slice(None), self._table
        start = 0
        for rows, columns in self._sides:
            height = max(1, _PLACES_AT_ONCE // len(columns))
            for top in range(0, len(rows), height):
                places = np.add.outer(rows[top : top + height], columns).ravel()
                yield slice(start, start + len(places)), places
                start += len(places)


def _brick_pairs(
    reordering: Reordering, itemsize: int, packing: Packing
) -> list[tuple[Brick, Brick]]:
    """Each brick of the source and its place in the target, with their axes alike and in bytes."""
    source, target, axes = reordering

    def in_bytes(brick: Brick, order: tuple[int, ...] | range) -> Brick:
        shape = tuple(brick.shape[axis] for axis in order)
        strides = tuple(itemsize * brick.strides[axis] for axis in order)
        return Brick(itemsize * brick.offset, shape, strides)

    pairs = []
    for irreps, brick in packing.bricks(source).items():
        place = packing.bricks(target)[tuple(irreps[axis] for axis in axes)]
        pairs.append((in_bytes(brick, axes), in_bytes(place, range(len(axes)))))
    return pairs


def _copy_bricks(pairs: list[tuple[Brick, Brick]], values: Array, out: Array) -> None:
    kind = out.dtype
    for source, target in pairs:
        view = np.ndarray(source.shape, kind, values, source.offset, source.strides)
        _copy(np.ndarray(target.shape, kind, out, target.offset, target.strides), view)


def _copy(out: Array, view: Array, axis: int = 0) -> None:
    """Where the two differ in their innermost axes, in tiles that keep both of those whole."""
    innermost = int(np.argmin(view.strides)) if view.size > _TILE else view.ndim - 1
    axis += axis == innermost
    if view.ndim - 1 <= axis or view.ndim - 1 == innermost:
        out[...] = view
        return
    step = max(1, _TILE * view.shape[axis] // view.size)
    for start in range(0, view.shape[axis], step):
        tile = (*axis * [slice(None)], slice(start, start + step))
        _copy(out[tile], view[tile], axis + 1)
