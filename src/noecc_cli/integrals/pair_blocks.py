"""The pairs of orbitals p >= q, numbered within each irrep, and cut into panels by p.

(pq|rs) vanishes unless the two pairs have one irrep, so the integrals are a symmetric matrix for
each irrep. A *panel* is a range of p. Of each matrix it holds those columns pq, from the top down
to the end of the square on the diagonal:

              pq
         +---+---+---+
         | 0 |   |   |
         +---+ 1 |   |
      rs     |   | 2 |
             +---+   |
                 |   |
                 +---+

The rest of a column is a row of the later panels, where it lies in one piece.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import prod

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.tensors.compile.packing import carve

_PANEL_COLUMNS = 64  # for each irrep, at least; enough for BLAS to reach its speed


class PairBlocks:
    """For orbitals with these irreps. A panel may end before any orbital in `edges`.

    Attributes:
        high, low: For each irrep, the p and the q of its pairs, sorted by p and then by q.
        pair_irreps: [p, q]
        places: [p, q], the number of a pair within its irrep.
        below: [irrep, p], how many of its pairs lie below orbital p.
        panels: The range of p of each.

    >>> blocks = PairBlocks(np.array([0, 1, 0]))
    >>> blocks.places.tolist(), blocks.shapes(0)
    ([[0, 0, 2], [0, 1, 1], [2, 1, 3]], [(4, 4), (2, 2)])
    """

    def __init__(self, irreps: Integers, edges: Sequence[int] | None = None) -> None:
        size = len(irreps)
        self.irreps = irreps
        self.order = 1 << int(irreps.max(initial=0)).bit_length()
        self.pair_irreps = np.bitwise_xor.outer(irreps, irreps)
        self.places = np.empty((size, size), np.int64)
        self.high: list[Integers] = []
        self.low: list[Integers] = []
        for irrep in range(self.order):
            high, low = np.nonzero(np.tril(self.pair_irreps == irrep))
            self.places[high, low] = self.places[low, high] = np.arange(len(high))
            self.high.append(high)
            self.low.append(low)
        self.below = np.array([np.searchsorted(high, range(size + 1)) for high in self.high])
        self.edges = list(edges) if edges is not None else self.wide_enough(range(1, size + 1))
        self.panels = [range(*ends) for ends in pairwise([0, *self.edges])]

    def wide_enough(self, candidates: Sequence[int]) -> list[int]:
        """Those of these rising edges that leave no panel but the last one narrow."""
        pairs = self.below.sum(axis=0)
        edges = [0]
        for edge in candidates:
            is_wide = pairs[edge] - pairs[edges[-1]] >= _PANEL_COLUMNS * self.order
            if is_wide or edge == candidates[-1]:
                edges.append(edge)
        return edges[1:]

    @property
    def sizes(self) -> list[int]:
        """The elements of each panel."""
        return [self.offsets(panel)[-1] for panel in range(len(self.panels))]

    def columns(self, panel: int, irrep: int) -> slice:
        """The pairs of this irrep whose p is in the panel."""
        orbitals = self.panels[panel]
        return slice(int(self.below[irrep, orbitals.start]), int(self.below[irrep, orbitals.stop]))

    def shapes(self, panel: int) -> list[tuple[int, int]]:
        """Of a panel's matrix for each irrep."""
        ranges = [self.columns(panel, irrep) for irrep in range(self.order)]
        return [(columns.stop, columns.stop - columns.start) for columns in ranges]

    def offsets(self, panel: int) -> list[int]:
        """Where each of those matrices starts in the panel's flat array, and where they end."""
        return list(accumulate(map(prod, self.shapes(panel)), initial=0))

    def matrices(self, panel: int, values: Array) -> list[Array]:
        """Views of the panel's flat array: [rs, pq] for each irrep."""
        return carve(values, self.shapes(panel))

    def packed_places(self, irrep: int) -> Integers:
        """The number p (p + 1) / 2 + q of each of its pairs."""
        high = self.high[irrep]
        return high * (high + 1) // 2 + self.low[irrep]


def mirror_square(matrix: Array) -> None:
    """Fill in the square at the foot of a panel's matrix, from its part with rs <= pq.

    >>> matrix = np.array([[1.0, 2.0], [3.0, 4.0], [0.0, 5.0]])
    >>> mirror_square(matrix)
    >>> matrix[-1].tolist()
    [4.0, 5.0]
    """
    square = matrix[len(matrix) - matrix.shape[1] :]
    square[...] = np.triu(square) + np.triu(square, 1).T
