"""The repulsion integrals that hold one of the lowest orbitals i, arranged by it."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array, Integers
from noecc_cli.integrals.repulsion import TRANSFORMING_SLABS, Fitted, Repulsion
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Workspace

_FEW_PASSES = 3  # over the integrals; they cost little, and so does a third of the sheets
_WORTH_RELEASING = 1_000_000  # elements


class OccupiedRepulsion(ABC):
    """They come in the physicists' order of the equations, g[i,q,r,s] = <iq|rs> = (ir|qs)."""

    _orbitals: int

    @staticmethod
    def of(repulsion: Repulsion, count: int, workspace: Workspace) -> "OccupiedRepulsion":
        """For the lowest `count` orbitals."""
        if isinstance(repulsion, Fitted):
            return _FromFactors(repulsion)
        return _Sheets(repulsion, count, workspace)

    @abstractmethod
    def slab(self, i: int, q: slice, r: slice, s: slice) -> Array:
        """<iq|rs> = (ir|qs) as [q, r, s]."""

    def release(self) -> None:  # noqa: B027
        """Free the memory of a large copy. It is made again if it is needed."""

    def block(self, i: slice, q: slice, r: slice, s: slice) -> Array:
        """<iq|rs> as [i, q, r, s], where i lies among the lowest orbitals."""
        orbitals = range(self._orbitals)
        block = np.empty([len(orbitals[axis]) for axis in (i, q, r, s)])
        for target, orbital in zip(block, orbitals[i], strict=True):
            target[...] = self.slab(orbital, q, r, s)
        return block

    def mean_field(self, orbitals: slice, density: Array) -> Array:
        """J - K/2 as [p, q], for a spin-summed density over some of the lowest orbitals.

        This is sum D[i,j] ((ij|pq) - (ip|jq) / 2), as in equations (8) and (22) of docs/theory.md.
        """
        every = slice(None)
        numbers = range(self._orbitals)[orbitals]
        field = np.zeros((self._orbitals, self._orbitals))
        for row, column in zip(*np.nonzero(density), strict=True):
            j = slice(numbers[column], numbers[column] + 1)
            coulomb = self.slab(numbers[row], every, j, every)[:, 0]
            exchange = self.slab(numbers[row], j, every, every)[0]
            field += density[row, column] * (coulomb - exchange / 2)
        return field


class _Sheets(OccupiedRepulsion):
    """A copy. Each i has a *sheet*, with a matrix [r, pair qs] for each irrep of the pairs.

    A matrix ends in a column of zeros, which stands for the pairs of all the other irreps.
    """

    def __init__(self, repulsion: Repulsion, count: int, workspace: Workspace) -> None:
        blocks = repulsion.blocks
        irreps = range(blocks.order)
        self._orbitals = repulsion.orbitals
        self._blocks = blocks
        self._widths = blocks.below[:, -1] + 1
        self._columns = [np.where(blocks.pair_irreps == each, blocks.places, -1) for each in irreps]
        self._partners = [
            [np.flatnonzero(blocks.pair_irreps[i] == irrep) for irrep in irreps]
            for i in range(count)
        ]
        self._offsets = [
            np.cumsum([0, *(self._widths * list(map(len, by_irrep)))]).tolist()
            for by_irrep in self._partners
        ]
        self._repulsion = repulsion
        self._workspace = workspace

    def release(self) -> None:
        if sum(offsets[-1] for offsets in self._offsets) > _WORTH_RELEASING:
            vars(self).pop("_values", None)

    @cached_property
    def _values(self) -> Spread:
        workspace = self._workspace
        sizes = [offsets[-1] for offsets in self._offsets]
        count = len(sizes)
        sheet_bytes = BYTES_PER_VALUE * max(sizes, default=1)
        slab_bytes = BYTES_PER_VALUE * self._orbitals**3 // 2
        workspace.make_room(2 * TRANSFORMING_SLABS * slab_bytes)
        values = Spread.of(sizes, workspace, evictable=True)

        room = (workspace.free - TRANSFORMING_SLABS * slab_bytes) // sheet_bytes
        batch = max(1, min(-(-count // _FEW_PASSES), room))
        for start in range(0, count, batch):
            self._fill(values, range(start, min(count, start + batch)))
        return values

    def slab(self, i: int, q: slice, r: slice, s: slice) -> Array:
        start, stop, _ = r.indices(self._orbitals)
        slab = np.empty((stop - start, *self._columns[0][q, s].shape))
        for irrep, partners in enumerate(self._partners[i]):
            first, last = np.searchsorted(partners, [start, stop])
            if first == last:
                continue
            offset = self._offsets[i][irrep]
            width = self._widths[irrep]
            rows = self._values.read(i, offset + first * width, offset + last * width)
            rows = rows.reshape(-1, width)
            columns = self._columns[irrep][q, s]
            if self._blocks.order == 1:
                rows.take(columns, axis=1, out=slab, mode="wrap")
            else:
                slab[partners[first:last] - start] = rows.take(columns, axis=1, mode="wrap")
        return slab.transpose(1, 0, 2)

    def _fill(self, values: Spread, orbitals: range) -> None:
        """The sheets of these i, in one pass. A pair ir is a row of a panel, or a column."""
        blocks = self._blocks
        wanted: list[Integers] = [
            np.concatenate([blocks.places[i, self._partners[i][irrep]] for i in orbitals])
            for irrep in range(blocks.order)
        ]
        sheets = [np.zeros(shape) for shape in zip(map(len, wanted), self._widths, strict=True)]
        for matrices in self._repulsion.panels():
            for pairs, rows, matrix in zip(wanted, sheets, matrices, strict=True):
                stop = len(matrix)
                start = stop - matrix.shape[1]
                reached = np.flatnonzero(pairs < stop)
                rows[reached, start:stop] = matrix[pairs[reached]]
                within = reached[pairs[reached] >= start]
                rows[within, :start] = matrix[:start, pairs[within] - start].T
        for irrep, rows in enumerate(sheets):
            ends = np.cumsum([len(self._partners[i][irrep]) for i in orbitals])
            for i, own in zip(orbitals, np.split(rows, ends[:-1]), strict=True):
                values.write(i, self._offsets[i][irrep], own)


class _FromFactors(OccupiedRepulsion):
    """Fitted integrals need no copy: each slab is a product of the factors."""

    def __init__(self, fitted: Fitted) -> None:
        self._orbitals = fitted.orbitals
        self._fitted = fitted

    def slab(self, i: int, q: slice, r: slice, s: slice) -> Array:
        qs, rs, ss = (range(self._orbitals)[axis] for axis in (q, r, s))
        slab = np.empty((len(qs), len(ss), len(rs)))
        if not slab.size:
            return slab.transpose(0, 2, 1)
        factors = self._fitted.factors_of
        left = np.concatenate([factors(max(i, p), range(min(i, p), min(i, p) + 1)) for p in rs])
        # The factors are stored by the higher orbital of a pair, which is q or else s.
        for row, p in enumerate(qs):
            if lower := range(ss.start, min(ss.stop, p + 1)):
                np.matmul(factors(p, lower), left.T, out=slab[row, : len(lower)])
        for column, p in enumerate(ss):
            if lower := range(qs.start, min(qs.stop, p)):
                mirrored = slab[column, :column] if qs == ss else factors(p, lower) @ left.T
                slab[: len(lower), column] = mirrored
        return slab.transpose(0, 2, 1)
