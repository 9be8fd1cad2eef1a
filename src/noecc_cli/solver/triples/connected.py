"""The connected triples X, equations (29) and (30) of docs/theory.md, on a sector's states.

X is a sum over the orders of the three columns, so the columns of each term of w may be permuted.
Both terms then have the lone index a on the left, and they join into one matrix product, in which
e runs over the upper indices d and then over the lower ones l:

    w[a,b,c,i,j,k] = sum_e left[i,j,a,e] right[k,e,b,c]

    left[i,j,a,e]  = t2[a,d,i,j],   -hole_vertex[a,l,i,j]
    right[k,e,b,c] = (bd|ck),        t2[c,b,k,l]

Two of the six orders differ by the swap of the last two columns. Their sum is `_with_lone_index`,
and X is the sum of that over the three places of the lone index.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.triples.model import RANK
from noecc_cli.solver.triples.operands import Operands
from noecc_cli.solver.triples.right_factors import RightFactors
from noecc_cli.solver.triples.states import Sector
from noecc_cli.solver.triples.tiles import Block, Tile, Tiles, member_count, without


class Projection(NamedTuple):
    """What takes the products for a sector's triples of labels to its x_mu."""

    lowers: Integers  # [3, triple], sorted by the last label
    runs: list[tuple[int, slice]]  # each last label, and the triples that have it
    swapped: list[int]  # for each triple (i,j,k), the place of (i,k,j)
    matrix: Array  # [mu, (place of the lone index, triple, active upper indices)]

    @classmethod
    def of(cls, sector: Sector, aliases: Sequence[int]) -> "Projection":
        """Where two holes are one orbital, half the products would be made twice.

        So `aliases` has, for each hole, the lowest label of the same orbital.
        """
        alias = dict(enumerate(aliases))
        own = [tuple(alias.get(label, label) for label in each) for each in sector.lowers.tolist()]
        triples = sorted(set(own), key=lambda triple: triple[::-1])
        places = {triple: place for place, triple in enumerate(triples)}
        runs = []
        for last, run in groupby(triples, key=lambda triple: triple[-1]):
            same_last = [places[triple] for triple in run]
            runs.append((last, slice(same_last[0], same_last[-1] + 1)))

        states, _, active_uppers = sector.overlaps.shape
        matrix = np.zeros((states, RANK, len(triples), active_uppers))
        for (i, j, k), overlaps in zip(own, sector.overlaps.swapaxes(0, 1), strict=True):
            # A product has the label of the lone column in front.
            for lone, triple in enumerate([(i, j, k), (j, i, k), (k, i, j)]):
                matrix[:, lone, places[triple]] += overlaps
        swapped = [places[i, k, j] for i, j, k in triples]
        return cls(np.array(triples).T, runs, swapped, matrix.reshape(states, -1))


def left_factors(operands: Operands, order: Integers) -> Array:
    """left[i,j,a,e], with e in this order."""
    joined = np.concatenate([operands.t2, -operands.hole_vertex], axis=1)
    return np.take(joined.transpose(2, 3, 0, 1), order, axis=3)


class Connected:
    """x_mu for one choice of the holes."""

    def __init__(
        self, left: Array, right: RightFactors, lowers: Integers, slabs: Mapping[int, Array]
    ) -> None:
        """`lowers` has the lower index of each label, and `slabs` its part of `right`."""
        self._left = left
        self._right = right
        self._lowers = lowers
        self._slabs = slabs

    def project(self, projection: Projection, block: Block) -> Array:
        """x as [mu, choice of the particles]."""
        triples = len(projection.swapped)
        terms = np.empty((RANK, triples, *block.places[0].shape))
        product = np.empty(0)
        for lone, tile in enumerate(block.tiles):
            if not lone or tile != block.tiles[lone - 1]:  # else it is the same product again
                product = self._with_lone_index(projection, tile, without(block.tiles, lone))
            np.take(product, block.places[lone], axis=1, out=terms[lone], mode="clip")
        return projection.matrix @ terms.reshape(-1, terms.shape[-1])

    def _with_lone_index(self, projection: Projection, lone: Tile, pair: Tiles) -> Array:
        """w[a,b,c,i,j,k] + w[a,c,b,i,k,j], as [triple of labels, (a, member bc of the pair)]."""
        i, j, _ = self._lowers[projection.lowers]
        width = member_count(pair)
        both_orders = np.empty((len(i), lone.size, 2, width))
        for label, run in projection.runs:
            k = int(self._lowers[label])
            summed, right = self._right.matrix(k, self._slabs[k], pair)
            left = self._left[i[run], j[run], lone.where, summed]
            rows = len(left) * lone.size
            out = both_orders[run].reshape(rows, 2 * width)
            np.matmul(left.reshape(rows, len(right)), right, out=out)
        total = np.empty((len(i), lone.size, width))
        for triple, swapped in enumerate(projection.swapped):
            np.add(both_orders[triple, :, 0], both_orders[swapped, :, 1], out=total[triple])
        return total.reshape(len(i), -1)
