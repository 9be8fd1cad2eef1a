"""The particle ladder, sum over r, s of <pq|rs> x[r,s,i,j], in symmetric and antisymmetric pairs.

Packing both pairs of particles and the pair of holes takes a quarter of the arithmetic. The two matrices of each
irrep are symmetric, so they are kept up to the diagonal, in panels of rows that are read once in an iteration.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers, Precision, flush_tiny
from noecc_cli.integrals.repulsion import Repulsion
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.run import blas

_PANEL_ROWS = 200  # at least; enough for BLAS to reach its speed


class _Pairs(NamedTuple):
    """The pairs p >= q of one irrep, in order."""

    high: Integers
    low: Integers

    @classmethod
    def by_irrep(cls, irreps: Integers, order: int) -> list["_Pairs"]:
        high, low = np.tril_indices(len(irreps))
        products = irreps[high] ^ irreps[low]
        return [cls(high[products == h], low[products == h]) for h in range(order)]


class _Panel(NamedTuple):
    irrep: int
    start: int  # its rows; its columns end where they do
    stop: int

    @property
    def size(self) -> int:
        return 2 * (self.stop - self.start) * self.stop


class LadderShape:
    def __init__(self, particles: Integers, holes: Integers) -> None:
        """From the irreps of the orbitals."""
        order = 1 << int(max(particles.max(initial=0), holes.max(initial=0))).bit_length()
        self.particles, self.holes = (
            _Pairs.by_irrep(particles, order),
            _Pairs.by_irrep(holes, order),
        )
        self.panels = [
            panel for h in range(order) if len(self.holes[h].high) for panel in self._panels(h)
        ]
        self.size = sum(panel.size for panel in self.panels)
        # One panel of each irrep is being filled at a time.
        self.buffer_size = sum(
            max((p.size for p in self.panels if p.irrep == h), default=0) for h in range(order)
        )
        self.operations = sum(
            4 * len(p.high) ** 2 * len(q.high)
            for p, q in zip(self.particles, self.holes, strict=True)
        )

    def _panels(self, irrep: int) -> Iterator[_Panel]:
        high, start = self.particles[irrep].high, 0
        while start < len(high):
            stop = int(
                np.searchsorted(high, high[min(start + _PANEL_ROWS, len(high)) - 1], side="right")
            )
            yield _Panel(irrep, start, stop)
            start = stop


class Ladder:
    def __init__(
        self,
        shape: LadderShape,
        repulsion: Repulsion,
        core: int,
        workspace: Workspace,
        precision: Precision,
    ) -> None:
        self._shape, self._precision = shape, precision
        self._vectors: dict[_Panel, Vector] = {}
        filling: dict[_Panel, Array] = {}
        pairs = repulsion.pairs[core:, core:]
        for p in range(len(pairs)):
            slab = repulsion.slab(core + p)[core:]  # (pr|..) for every r <= p
            for panel in shape.panels:
                r, s = shape.particles[panel.irrep]
                start, stop = np.searchsorted(r, [p, p + 1])
                if not panel.start <= start < stop <= panel.stop:
                    continue
                if panel not in filling:
                    filling[panel] = np.zeros((2, panel.stop - panel.start, panel.stop), precision)
                rows, places = (
                    filling[panel][:, start - panel.start : stop - panel.start, :stop],
                    pairs[s[start:stop]],
                )
                direct = slab.take(places.take(s[:stop], axis=1) + r[:stop] * slab.shape[1])
                exchange = slab.take(places.take(r[:stop], axis=1) + s[:stop] * slab.shape[1])
                np.add(direct, exchange, out=rows[0])
                np.subtract(direct, exchange, out=rows[1])
                if stop == panel.stop:
                    self._store(panel, filling.pop(panel), workspace)

    def _store(self, panel: _Panel, matrices: Array, workspace: Workspace) -> None:
        for square in matrices[:, :, panel.start :]:
            square[...] = np.tril(square) + np.tril(square, -1).T
        flush_tiny(matrices)
        self._vectors[panel] = workspace.vector(panel.size, precision=self._precision)
        self._vectors[panel].write(0, matrices)

    def add_half(self, x: Array, total: Array) -> None:
        """Add to `total` an array whose sum with its mirror image is the ladder of x and its mirror image.

        The mirror image has both pairs of indices swapped.
        """
        size, holes = len(x), x.shape[2]
        x, total = x.reshape(size**2, holes**2), total.reshape(size**2, holes**2)
        for irrep, ((p, q), (i, j)) in enumerate(
            zip(self._shape.particles, self._shape.holes, strict=True)
        ):
            rows, straight, crossed = p * size + q, i * holes + j, j * holes + i
            upper, lower = x[rows], x[q * size + p]
            one = upper.take(straight, axis=1) + lower.take(crossed, axis=1)
            other = upper.take(crossed, axis=1) + lower.take(straight, axis=1)
            packed = np.array([one + other, one - other], self._precision)
            flush_tiny(packed)
            packed[:, p == q] /= 2
            plus, minus = result = self._multiply(irrep, packed)
            result[:, p == q] /= 2
            result[:, :, i == j] /= 2
            upper = total[rows]
            upper[:, straight] += plus + minus
            upper[:, crossed] += plus - minus
            total[rows] = upper

    def _multiply(self, irrep: int, packed: Array) -> Array:
        result = np.zeros_like(packed)
        for (h, start, stop), vector in self._vectors.items():
            if h == irrep:
                matrices = vector.read(0, vector.size).reshape(2, stop - start, stop)
                for matrix, x, out in zip(matrices, packed, result, strict=True):
                    blas.product(matrix, x[:stop], out[start:stop], 0.5, add=True)()
                    blas.product(matrix[:, :start].T, x[start:stop], out[:start], 0.5, add=True)()
        return result
