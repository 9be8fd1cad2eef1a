"""The matrices g+ and g- of `pair_product.py`, a panel at a time: stored, or rebuilt from factors.

Either way, each rank has its own share of the panels.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers, Precision, flush_tiny
from noecc_cli.machine.ranks import Ranks, balanced
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.compile.packing import carve
from noecc_cli.tensors.compile.streaming import PairPanels, Pairs, Panel
from noecc_cli.tensors.run import blas

_PLACES_AT_ONCE = 30_000  # they stay in the cache
_NEGLIGIBLE = 1e-13  # an eigenvalue of the factors' overlaps; no element of g changes by more


class TriangularSlab(NamedTuple):
    """For one p and all q, r, s <= p: g[p,q,r,s] = values[by_index[r] + by_pair[q,s]]."""

    values: Array
    by_index: Integers
    by_pair: Integers

    def fill(self, pairs: Pairs, plus: Array, minus: Array | None = None) -> None:
        """Write g+ and g- as [pq, rs], for the leading `pairs` rs. The last of those are the pq."""
        height, width = plus.shape
        r = pairs.high[:width]
        s = pairs.low[:width]
        by_pair = self.by_pair[s[width - height :]]
        by_r, by_s = self.by_index[r], self.by_index[s]
        step = max(1, _PLACES_AT_ONCE // max(1, width))
        for rows in (slice(top, top + step) for top in range(0, height, step)):
            direct = self._gather(by_pair[rows], s, by_r)
            crossed = self._gather(by_pair[rows], r, by_s)
            np.add(direct, crossed, out=plus[rows])
            if minus is not None:
                np.subtract(direct, crossed, out=minus[rows])

    def _gather(self, by_pair: Integers, partners: Integers, by_index: Integers) -> Array:
        places = by_pair.take(partners, axis=1, mode="wrap")
        places += by_index
        return self.values.take(places, mode="wrap")


class PairMatrices(ABC):
    """The leader makes it, and may send it to the other ranks."""

    @abstractmethod
    def own_panels(self) -> Iterator[tuple[Panel, Array]]:
        """Those of this rank, each with its g+ and g-."""


class StoredMatrices(PairMatrices):
    """In memory or on disk."""

    def __init__(
        self,
        panels: PairPanels,
        slabs: Iterable[TriangularSlab],
        workspace: Workspace,
        precision: Precision,
    ) -> None:
        """`slabs` come for p = 0, 1, ... in turn."""
        self._panels = panels.panels
        sizes = [panel.size for panel in self._panels]
        self._stored = Spread.of(sizes, workspace, precision=precision)
        unfinished: dict[int, Array] = {}
        for p, slab in enumerate(slabs):
            rows_by_irrep = [pairs.with_high(p) for pairs in panels.upper]
            for number, panel in enumerate(self._panels):
                rows = rows_by_irrep[panel.irrep]
                if not panel.start <= rows.start < rows.stop <= panel.stop:
                    continue
                if number not in unfinished:
                    unfinished[number] = np.zeros(panel.shape, precision)
                own = slice(rows.start - panel.start, rows.stop - panel.start)
                slab.fill(panels.upper[panel.irrep], *unfinished[number][:, own, : rows.stop])
                if rows.stop == panel.stop:
                    self._store(number, unfinished.pop(number))

    def own_panels(self) -> Iterator[tuple[Panel, Array]]:
        for number in self._stored.own:
            panel = self._panels[number]
            yield panel, self._stored.read(number).reshape(panel.shape)

    def _store(self, number: int, matrices: Array) -> None:
        # The part on the diagonal is kept whole.
        for square in matrices[:, :, self._panels[number].start :]:
            square[...] = np.tril(square) + np.tril(square, -1).T
        flush_tiny(matrices)
        self._stored.write(number, 0, matrices)


class RebuiltMatrices(PairMatrices):
    """Made anew from g[p,q,r,s] = B[p,r] . B[q,s] whenever they are read, for one p at a time."""

    def __init__(
        self,
        panels: PairPanels,
        factors: Callable[[int], Array],
        ranks: Ranks,
        precision: Precision,
    ) -> None:
        """`factors(p)` is B[p, r] for r <= p."""
        self._panels = panels
        self._ranks = ranks
        size = 1 + int(panels.upper[0].high.max(initial=-1))
        self._places = np.empty((size, size), np.int64)  # of a pair, within its irrep
        self._irreps = np.empty((size, size), np.int64)
        self._factors = []  # for each irrep, [pair, component]
        for irrep, (high, low) in enumerate(panels.upper):
            self._places[high, low] = self._places[low, high] = np.arange(len(high))
            self._irreps[high, low] = self._irreps[low, high] = irrep
            rows = np.concatenate([factors(p)[low[high == p]] for p in range(size)])
            rows = _without_null_space(rows) if len(panels.upper) > 1 else rows
            self._factors.append(rows.astype(precision, copy=False))
            flush_tiny(self._factors[-1])

    def own_panels(self) -> Iterator[tuple[Panel, Array]]:
        owners = balanced([p**3 for p in range(1, len(self._places) + 1)], self._ranks.size)
        for p in (p for p, owner in enumerate(owners) if owner == self._ranks.rank):
            rows_by_irrep = [pairs.with_high(p) for pairs in self._panels.upper]
            slab = self._slab(p, rows_by_irrep)
            for irrep, rows in enumerate(rows_by_irrep):
                if rows and self._panels.lower[irrep].size:
                    panel = Panel(irrep, rows.start, rows.stop)
                    matrices = np.empty(panel.shape, slab.values.dtype)
                    slab.fill(self._panels.upper[irrep], *matrices)
                    yield panel, matrices

    def _slab(self, p: int, rows_by_irrep: list[range]) -> TriangularSlab:
        """It has a matrix [pair qs, pair pr] for each irrep."""
        shapes = [(rows.stop, len(rows)) for rows in rows_by_irrep]
        heights, widths = np.array(shapes).T
        values = np.empty(heights @ widths, self._factors[0].dtype)
        blocks = zip(self._factors, rows_by_irrep, carve(values, shapes), strict=True)
        for factors, rows, block in blocks:
            blas.product(factors[: rows.stop], factors[rows.start : rows.stop].T, block)()
        starts = np.cumsum(heights * widths) - heights * widths
        by_pair = starts[self._irreps] + self._places * widths[self._irreps]
        by_index = self._places[p] - (heights - widths)[self._irreps[p]]
        return TriangularSlab(values, by_index, by_pair)


def _without_null_space(rows: Array) -> Array:
    """Fewer columns, with the same products of rows: the pairs of one irrep use few components."""
    weights, vectors = np.linalg.eigh(rows.T @ rows)
    return np.asarray(rows @ vectors[:, weights > _NEGLIGIBLE])
