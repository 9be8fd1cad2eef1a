"""How the inputs that are too large to hold whole are stored, in memory or on disk.

An input with three long indices is kept as slabs, one for each value of its leading index. The
matrix of a `PairProduct` is kept as panels. Either is read piece by piece, from start to end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Integers
from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing

_PANEL_ROWS = 200  # at least; enough for BLAS to reach its speed


class SlabOrder(NamedTuple):
    """One way to store the slabs of the input called `name`."""

    name: str
    spaces: str
    axes: Axes  # the input's other axes, in the order in which they are stored
    split: int  # how many of those run over the rows

    def matrices(self, packing: Packing) -> list[Matrix]:
        """How each slab is packed, in the order in which the packing takes the leading index."""
        stored = "".join(self.spaces[axis] for axis in self.axes)
        rows = stored[: self.split]
        columns = stored[self.split :]
        leading_irreps = sorted(packing.irreps[self.spaces[0]].tolist())
        return [Matrix(rows, columns, slab_irrep=irrep) for irrep in leading_irreps]

    def sizes(self, packing: Packing) -> list[int]:
        """The elements of each."""
        return list(map(packing.size, self.matrices(packing)))


class Pairs(NamedTuple):
    """Pairs of values of one index, high >= low, sorted by high and then by low."""

    high: Integers
    low: Integers

    @property
    def size(self) -> int:
        return len(self.high)

    def with_high(self, value: int) -> range:
        """The numbers of those that have this higher value."""
        return range(*np.searchsorted(self.high, [value, value + 1]).tolist())


class Panel(NamedTuple):
    """The rows from `start` to `stop` of two symmetric matrices, as far as column `stop`."""

    irrep: int
    start: int
    stop: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return 2, self.stop - self.start, self.stop

    @property
    def size(self) -> int:
        return 2 * (self.stop - self.start) * self.stop


class PairPanels:
    """The storage of g in the sum over r and s of g[p,q,r,s] x[r,s,i,j].

    For the pairs p >= q and r >= s of each irrep there are two matrices, g[pq,rs] + g[pq,sr] and
    g[pq,rs] - g[pq,sr]. Both are symmetric, so they are kept up to the diagonal, in panels:

        +---+
        | 0 |
        +---+---+
        |   1   |
        +-------+---+
        |     2     |
        +-----------+
    """

    def __init__(self, packing: Packing, spaces: str) -> None:
        """`spaces` are those of x."""
        self.upper = _pairs_by_irrep(packing, spaces[0])
        self.lower = _pairs_by_irrep(packing, spaces[2])
        self.panels: list[Panel] = []
        self.buffer_size = 0  # while they are filled, which is one of each irrep at a time
        self.operations = 0
        for irrep, (upper, lower) in enumerate(zip(self.upper, self.lower, strict=True)):
            if upper.size and lower.size:
                panels = list(_cut_into_panels(upper, irrep))
                self.panels += panels
                self.buffer_size += max(panel.size for panel in panels)
                self.operations += 4 * upper.size**2 * lower.size
        self.size = sum(panel.size for panel in self.panels)


def _pairs_by_irrep(packing: Packing, space: str) -> list[Pairs]:
    irreps = packing.irreps[space]
    high, low = np.tril_indices(len(irreps))
    products = irreps[high] ^ irreps[low]
    return [Pairs(high[products == each], low[products == each]) for each in range(packing.order)]


def _cut_into_panels(pairs: Pairs, irrep: int) -> Iterator[Panel]:
    """Rows with the same high index are made together, so they stay in one panel."""
    start = 0
    while start < pairs.size:
        last_row = min(start + _PANEL_ROWS, pairs.size) - 1
        stop = int(np.searchsorted(pairs.high, pairs.high[last_row], side="right"))
        yield Panel(irrep, start, stop)
        start = stop
