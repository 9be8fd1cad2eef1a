"""Two-electron integrals (pq|rs) over real orbitals, handed out a slab at a time.

Nothing then needs them whole, so they may lie on disk, or be built from fitted factors. Those
that a molecule gives are stored by symmetry (`blocked.py`), and those of a file as below.

They are packed twice. Since (pq|rs) = (qp|rs), an unordered pair of orbitals p >= q has one number,
pq = p (p + 1) / 2 + q. Since (pq|rs) = (rs|pq), the matrix over pairs is symmetric, and its lower
triangle is stored row by row. For three orbitals, the 21 distinct integrals have these places:

           rs =  00  10  11  20  21  22
    pq = 00       0                         slab 0
               ------------
         10       1   2   *                 slab 1
         11       3   4   5
               ------------------------
         20       6   7   8   9   *   *     slab 2
         21      10  11  12  13  14   *
         22      15  16  17  18  19  20

Slab p is the rectangle [q, pair rs] of all the integrals whose highest orbital is p. Its elements
above the diagonal (*) are filled in by symmetry:

>>> places = Triangle(3, Vector.of(np.arange(21.0)))
>>> places.slab(1)
array([[1., 2., 4.],
       [3., 4., 5.]])
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.pair_blocks import PairBlocks, mirror_square
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.run.pair_matrices import TriangularSlab

# How many arrays over three orbitals it takes, at the least, to make or rearrange integrals.
TRANSFORMING_SLABS = 5


def pair_count(size: int) -> int:
    """The number of pairs p >= q below `size`; so also where row `size` of a triangle starts.

    >>> [pair_count(size) for size in range(5)]
    [0, 1, 3, 6, 10]
    """
    return size * (size + 1) // 2


def pair_table(size: int) -> Integers:
    """table[p, q] is the place of the unordered pair in a packed lower triangle.

    >>> pair_table(3).tolist()
    [[0, 1, 3], [1, 2, 4], [3, 4, 5]]
    """
    index = np.arange(size)
    return packed_places(index[:, None], index)


def packed_places(rows: Integers, columns: Integers) -> Integers:
    """Where these elements of a symmetric matrix lie in its packed lower triangle."""
    high = np.maximum(rows, columns)
    low = np.minimum(rows, columns)
    return np.asarray(high * (high + 1) // 2 + low)


class Repulsion(ABC):
    """The integrals in Eh, however they are held. A subclass sets `orbitals` and gives `slab`."""

    orbitals: int
    auxiliary = 0  # functions, if they are fitted

    @cached_property
    def pairs(self) -> Integers:
        """The `pair_table` of these orbitals."""
        return pair_table(self.orbitals)

    @cached_property
    def blocks(self) -> PairBlocks:
        """The symmetry by which they are stored, which by default is none."""
        return PairBlocks(np.zeros(self.orbitals, np.int64))

    @abstractmethod
    def slab(self, p: int) -> Array:
        """(pq|rs) as [q, pair rs] for q, r, s <= p: every integral whose highest orbital is p."""

    def slabs(self, start: int = 0) -> Iterator[Array]:
        """Those for p = start, start + 1, ... in turn, which can be quicker than one by one."""
        return map(self.slab, range(start, self.orbitals))

    def triangular_slabs(self, start: int, irreps: Integers) -> Iterator[TriangularSlab]:
        """As `slabs`, for a reader of just what the `irreps` of the orbitals from `start` allow."""
        for slab in self.slabs(start):
            yield TriangularSlab(slab.ravel(), np.arange(len(slab)) * slab.shape[1], self.pairs)

    def panels(self) -> Iterator[list[Array]]:
        """The matrices of each panel of `blocks` in turn."""
        slabs = self.slabs()
        for panel in range(len(self.blocks.panels)):
            yield self.blocks.matrices(panel, self.blocks_of_slabs(panel, slabs))

    def blocks_of_slabs(self, panel: int, slabs: Iterator[Array]) -> Array:
        """The flat array of a panel, from the next slabs, which are those of its orbitals."""
        blocks = self.blocks
        values = np.empty(blocks.offsets(panel)[-1])
        matrices = blocks.matrices(panel, values)
        for p in blocks.panels[panel]:
            slab = next(slabs)
            for irrep, matrix in enumerate(matrices):
                start, stop = blocks.below[irrep, p : p + 2]
                first = blocks.columns(panel, irrep).start
                rows = slab[blocks.low[irrep][start:stop]]
                allowed = rows.take(blocks.packed_places(irrep)[:stop], axis=1)
                matrix[:stop, start - first : stop - first] = allowed.T
        for matrix in matrices:
            mirror_square(matrix)
        return values

    def packed(self) -> Array:
        """All of them in memory, as the lower triangle of the matrix over pairs."""
        return Triangle.of_slabs(self.orbitals, self.slabs(), Workspace()).packed()

    def without_lowest(self, count: int, workspace: Workspace) -> "Triangle":
        """A copy of the integrals among the orbitals from `count` on, renumbered from zero."""
        remaining = self.orbitals - count
        old_pairs = self.pairs[count:, count:][np.tril_indices(remaining)]  # by their new numbers

        slabs = (
            slab[count:, old_pairs[: pair_count(len(slab) - count)]] for slab in self.slabs(count)
        )
        return Triangle.of_slabs(remaining, slabs, workspace)


class Triangle(Repulsion):
    """Each distinct integral once, in the order drawn above."""

    def __init__(self, orbitals: int, values: Vector) -> None:
        self.orbitals = orbitals
        self.values = values

    @classmethod
    def of_slabs(cls, orbitals: int, slabs: Iterable[Array], workspace: Workspace) -> "Triangle":
        """Store the slabs, which come in the order of p. They go to disk if memory is short."""
        values = workspace.vector(pair_count(pair_count(orbitals)), evictable=True)
        for p, slab in enumerate(slabs):
            for pq, row in enumerate(slab, start=pair_count(p)):
                values.write(pair_count(pq), row[: pq + 1])
        return cls(orbitals, values)

    def slab(self, p: int) -> Array:
        start = pair_count(p)
        stop = pair_count(p + 1)
        slab = np.zeros((p + 1, stop))
        for pq, row in enumerate(slab, start):
            row[: pq + 1] = self.values.read(pair_count(pq), pair_count(pq + 1))
        slab[:, start:] += np.tril(slab[:, start:], -1).T  # (pq|ps) = (ps|pq)
        return slab

    def packed(self) -> Array:
        return self.values.read(0, self.values.size)


class Fitted(Repulsion):
    """Density fitting: (pq|rs) = sum_L factors[pq, L] factors[rs, L], built when it is asked for.

    `factors` is flat, with the auxiliary function L running fastest.
    """

    def __init__(self, orbitals: int, factors: Vector) -> None:
        self.orbitals = orbitals
        self.factors = factors
        self.auxiliary = factors.size // pair_count(orbitals)

    def slab(self, p: int) -> Array:
        left = self.factors_of(p, range(p + 1))
        slab = np.empty((p + 1, pair_count(p + 1)))
        for r in range(p + 1):
            columns = slice(pair_count(r), pair_count(r + 1))
            np.matmul(left, self.factors_of(r, range(r + 1)).T, out=slab[:, columns])
        return slab

    def factors_of(self, p: int, lower: range) -> Array:
        """factors[pq, L] as [q, L], for these q <= p."""
        width = self.auxiliary
        start = width * (pair_count(p) + lower.start)
        return self.factors.read(start, start + width * len(lower)).reshape(-1, width)
