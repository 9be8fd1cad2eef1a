"""The sum over r and s of g[p,q,r,s] x[r,s,i,j], in symmetric and antisymmetric pairs.

With x equal to its mirror image x[s,r,j,i], and for p >= q, r >= s and i >= j:

    g+ = g[p,q,r,s] + g[p,q,s,r]        x+ = x[r,s,i,j] + x[r,s,j,i], halved where r = s
    g- = g[p,q,r,s] - g[p,q,s,r]        x- = x[r,s,i,j] - x[r,s,j,i]

    result[p,q,i,j] = (g+ x+ + g- x-) / 2
    result[p,q,j,i] = (g+ x+ - g- x-) / 2

That is a quarter of the arithmetic, and g is read once.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers, Precision, flush_tiny
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.compile.streaming import PairPanels, Pairs, Panel
from noecc_cli.tensors.run import blas


class TriangularSlab(NamedTuple):
    """For one p and all q, r, s <= p: g[p,q,r,s] = values[by_index[r] + by_pair[q,s]]."""

    values: Array
    by_index: Integers
    by_pair: Integers

    def both_ways(self, q: Integers, r: Integers, s: Integers) -> tuple[Array, Array]:
        """g[p,q,r,s] and g[p,q,s,r] as [q, pair rs]."""
        by_pair = self.by_pair[q]

        def gather(first: Integers, second: Integers) -> Array:
            places = by_pair.take(second, axis=1, mode="wrap")
            places += self.by_index[first]
            return self.values.take(places, mode="wrap")

        return gather(r, s), gather(s, r)


class PairMatrix:
    """The matrices g+ and g-, as panels in memory or on disk."""

    def __init__(
        self,
        panels: PairPanels,
        slabs: Iterable[TriangularSlab],
        workspace: Workspace,
        precision: Precision,
    ) -> None:
        """`slabs` come for p = 0, 1, ... in turn."""
        self._panels = panels
        self._precision = precision
        self._stored: dict[Panel, Vector] = {}
        unfinished: dict[Panel, Array] = {}
        for p, slab in enumerate(slabs):
            for panel in panels.panels:
                pairs = panels.upper[panel.irrep]
                start, stop = np.searchsorted(pairs.high, [p, p + 1])
                if not panel.start <= start < stop <= panel.stop:
                    continue
                if panel not in unfinished:
                    unfinished[panel] = np.zeros(panel.shape, precision)
                rows = slice(start - panel.start, stop - panel.start)
                _fill_rows(unfinished[panel][:, rows, :stop], slab, pairs)
                if stop == panel.stop:
                    self._store(panel, unfinished.pop(panel), workspace)

    def add_half(self, x: Array, total: Array) -> None:
        """Add to `total` an array that, with its mirror image, is g times x and x's mirror image.

        That array is the rows p > q of the product, and half of the rows p = q.
        """
        size, _, lower_size, _ = x.shape
        x = x.reshape(size**2, lower_size**2)
        total = total.reshape(size**2, lower_size**2)
        for irrep, (p, q) in enumerate(self._panels.upper):
            i, j = self._panels.lower[irrep]
            pq = p * size + q
            qp = q * size + p
            ij = i * lower_size + j
            ji = j * lower_size + i

            packed = self._symmetric_and_antisymmetric(x[pq], x[qp], ij, ji)
            packed[:, p == q] /= 2
            result = self._multiply(irrep, packed)
            result[:, p == q] /= 2
            result[:, :, i == j] /= 2  # these columns are added twice below

            plus, minus = result
            rows = total[pq]
            rows[:, ij] += plus + minus
            rows[:, ji] += plus - minus
            total[pq] = rows

    def _store(self, panel: Panel, matrices: Array, workspace: Workspace) -> None:
        for square in matrices[:, :, panel.start :]:  # the part on the diagonal is kept whole
            square[...] = np.tril(square) + np.tril(square, -1).T
        flush_tiny(matrices)
        self._stored[panel] = workspace.vector(panel.size, precision=self._precision)
        self._stored[panel].write(0, matrices)

    def _symmetric_and_antisymmetric(
        self, rows_pq: Array, rows_qp: Array, ij: Integers, ji: Integers
    ) -> Array:
        """x+ and x- of the sum of x and its mirror image, as [sign, pair pq, pair ij]."""
        straight = rows_pq.take(ij, axis=1) + rows_qp.take(ji, axis=1)
        crossed = rows_pq.take(ji, axis=1) + rows_qp.take(ij, axis=1)
        packed = np.array([straight + crossed, straight - crossed], self._precision)
        flush_tiny(packed)
        return packed

    def _multiply(self, irrep: int, packed: Array) -> Array:
        """g+ x+ / 2 and g- x- / 2. Each panel serves as rows, and by symmetry as columns."""
        result = np.zeros_like(packed)
        for panel, vector in self._stored.items():
            if panel.irrep != irrep:
                continue
            own = slice(panel.start, panel.stop)
            earlier = slice(0, panel.start)
            matrices = vector.read(0, vector.size).reshape(panel.shape)
            for matrix, x, out in zip(matrices, packed, result, strict=True):
                blas.product(matrix, x[: panel.stop], out[own], 0.5, add=True)()
                blas.product(matrix[:, earlier].T, x[own], out[earlier], 0.5, add=True)()
        return result


def _fill_rows(out: Array, slab: TriangularSlab, pairs: Pairs) -> None:
    """Write g+ and g- for the rows pq of one p. Those are the last of the columns rs, too."""
    _, height, width = out.shape
    r = pairs.high[:width]
    s = pairs.low[:width]
    direct, exchange = slab.both_ways(s[width - height :], r, s)
    np.add(direct, exchange, out=out[0])
    np.subtract(direct, exchange, out=out[1])
