"""Two-electron integrals (pq|rs) over real orbitals, handed out a slab at a time so that none needs them whole."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.machine.workspace import Vector, Workspace

TRANSFORMING_SLABS = (
    5  # arrays over three orbitals that it takes, at the least, to make or rearrange integrals
)


def pair_count(size: int) -> int:
    return size * (size + 1) // 2


def pair_table(size: int) -> Integers:
    """table[p, q] is the place of the unordered pair in a packed lower triangle."""
    index = np.arange(size)
    high, low = np.maximum.outer(index, index), np.minimum.outer(index, index)
    return np.asarray(high * (high + 1) // 2 + low)


class Repulsion(ABC):
    orbitals: int

    @cached_property
    def pairs(self) -> Integers:
        return pair_table(self.orbitals)

    @abstractmethod
    def slab(self, p: int) -> Array:
        """(pq|rs) as [q, pair rs] for q, r, s <= p: every integral whose highest orbital is p."""

    def packed(self) -> Array:
        """All of them, as the lower triangle of the matrix over pairs."""
        return Triangle.of_slabs(
            self.orbitals, map(self.slab, range(self.orbitals)), Workspace()
        ).packed()

    def without_lowest(self, count: int, workspace: Workspace) -> "Triangle":
        kept = self.pairs[count:, count:][np.tril_indices(self.orbitals - count)]
        slabs = (
            self.slab(p)[count:, kept[: pair_count(p + 1 - count)]]
            for p in range(count, self.orbitals)
        )
        return Triangle.of_slabs(self.orbitals - count, slabs, workspace)


class Triangle(Repulsion):
    """Each distinct integral once."""

    def __init__(self, orbitals: int, values: Vector) -> None:
        self.orbitals, self.values = orbitals, values

    @classmethod
    def of_slabs(cls, orbitals: int, slabs: Iterable[Array], workspace: Workspace) -> "Triangle":
        values = workspace.vector(pair_count(pair_count(orbitals)), evictable=True)
        for p, slab in enumerate(slabs):
            for pair, row in enumerate(slab, pair_count(p)):
                values.write(pair_count(pair), row[: pair + 1])
        return cls(orbitals, values)

    def slab(self, p: int) -> Array:
        start, stop = pair_count(p), pair_count(p + 1)
        slab = np.zeros((p + 1, stop))
        for pair, row in enumerate(slab, start):
            row[: pair + 1] = self.values.read(pair_count(pair), pair_count(pair + 1))
        slab[:, start:] += np.tril(slab[:, start:], -1).T
        return slab

    def packed(self) -> Array:
        return self.values.read(0, self.values.size)


class Fitted(Repulsion):
    """(pq|rs) = the sum over L of factors[pq, L] factors[rs, L], built when it is asked for."""

    def __init__(self, orbitals: int, factors: Vector) -> None:
        self.orbitals, self.factors = orbitals, factors

    def slab(self, p: int) -> Array:
        width = self.factors.size // pair_count(self.orbitals)

        def rows(q: int) -> Array:
            return self.factors.read(width * pair_count(q), width * pair_count(q + 1)).reshape(
                q + 1, width
            )

        own, slab = rows(p), np.empty((p + 1, pair_count(p + 1)))
        for r in range(p + 1):
            np.matmul(own, rows(r).T, out=slab[:, pair_count(r) : pair_count(r + 1)])
        return slab


class OccupiedRepulsion:
    """The integrals with at least one of the lowest orbitals, arranged by that orbital."""

    def __init__(self, repulsion: Repulsion, count: int, workspace: Workspace) -> None:
        size, self._pairs = repulsion.orbitals, repulsion.pairs
        self._shape = size, pair_count(size)
        each = self._each = size * pair_count(size)
        workspace.make_room(16 * TRANSFORMING_SLABS * each)
        self._values = workspace.vector(count * each, evictable=True)
        at_once = max(1, min(count, workspace.free // (8 * each) - TRANSFORMING_SLABS))
        for start in range(0, count, at_once):
            self._values.write(
                start * each, self._gather(repulsion, start, min(count, start + at_once))
            )

    def _gather(self, repulsion: Repulsion, start: int, stop: int) -> Array:
        rows = np.empty((stop - start, *self._shape))
        for p in range(start, repulsion.orbitals):
            slab, reached = repulsion.slab(p), min(stop, p + 1)
            mine, known = rows[: reached - start], slab.shape[1]
            mine[:, : p + 1, pair_count(p) : known] = slab.T[self._pairs[start:reached, : p + 1]]
            mine[:, p, :known] = slab[start:reached]
            if p < stop:
                rows[p - start, : p + 1, :known] = slab
        return rows

    def _rows(self, i: int, r: slice) -> Array:
        """(ir|qs) as [r, pair qs]."""
        size, width = self._shape
        start, stop, _ = r.indices(size)
        return self._values.read(
            i * self._each + start * width, i * self._each + stop * width
        ).reshape(-1, width)

    def slab(self, i: int, q: slice, r: slice, s: slice) -> Array:
        """<iq|rs> = (ir|qs) as [q, r, s]."""
        return self._rows(i, r).take(self._pairs[q, s], axis=1).transpose(1, 0, 2)

    def block(self, i: slice, q: slice, r: slice, s: slice) -> Array:
        leading, *others = (range(self._shape[0])[each] for each in (i, q, r, s))
        block = np.empty((len(leading), *map(len, others)))
        for target, orbital in zip(block, leading, strict=True):
            target[...] = self.slab(orbital, q, r, s)
        return block

    def mean_field(self, orbitals: slice, density: Array) -> Array:
        """J - K/2 for a spin-summed density over some of the lowest orbitals."""
        everything, result = slice(None), np.zeros(self._pairs.shape)
        for weights, i in zip(density, range(len(result))[orbitals], strict=True):
            result += (weights @ self._rows(i, orbitals))[self._pairs]
            result -= np.tensordot(weights, self.slab(i, orbitals, everything, everything), 1) / 2
        return result
