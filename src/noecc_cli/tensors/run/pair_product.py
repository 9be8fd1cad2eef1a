"""The sum over r and s of g[p,q,r,s] x[r,s,i,j], in symmetric and antisymmetric pairs.

With x equal to its mirror image x[s,r,j,i], and for p >= q, r >= s and i >= j:

    g+ = g[p,q,r,s] + g[p,q,s,r]        x+ = x[r,s,i,j] + x[r,s,j,i], halved where r = s
    g- = g[p,q,r,s] - g[p,q,s,r]        x- = x[r,s,i,j] - x[r,s,j,i]

    result[p,q,i,j] = (g+ x+ + g- x-) / 2
    result[p,q,j,i] = (g+ x+ - g- x-) / 2

That is a quarter of the arithmetic, and g is read once.
"""

from collections.abc import Iterator

import numpy as np

from noecc_cli.base.arrays import Array, Integers, Precision, flush_tiny
from noecc_cli.tensors.compile.streaming import PairPanels, Pairs
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.pair_matrices import PairMatrices

_ELEMENTS_AT_ONCE = 40_000  # they stay in the cache


class PairProduct:
    """With the panels of g+ and g- that this rank has."""

    def __init__(self, panels: PairPanels, matrices: PairMatrices, precision: Precision) -> None:
        self._pairs = list(zip(panels.upper, panels.lower, strict=True))
        self._matrices = matrices
        self._precision = precision

    def add_half(self, x: Array, total: Array) -> None:
        """Add to `total` an array that, with its mirror image, is g times x and x's mirror image.

        That array is the rows p > q of the product, and half of the rows p = q.
        """
        packed = [self._symmetric_and_antisymmetric(x, *pairs) for pairs in self._pairs]
        results = [np.zeros_like(each) for each in packed]
        # Each panel serves as rows, and by symmetry as columns.
        for panel, matrices in self._matrices.own_panels():
            own = slice(panel.start, panel.stop)
            earlier = slice(0, panel.start)
            by_sign = zip(matrices, packed[panel.irrep], results[panel.irrep], strict=True)
            for matrix, operand, out in by_sign:
                blas.product(matrix, operand[: panel.stop], out[own], 0.5, add=True)()
                blas.product(matrix[:, earlier].T, operand[own], out[earlier], 0.5, add=True)()
        for result, pairs in zip(results, self._pairs, strict=True):
            _add_unpacked(result, *pairs, total)

    def _symmetric_and_antisymmetric(self, x: Array, upper: Pairs, lower: Pairs) -> Array:
        """x+ and x- of the sum of x and its mirror image, as [sign, pair pq, pair ij]."""
        packed = np.empty((2, upper.size, lower.size), self._precision)
        ij, ji = _both_ways(lower, x.shape[2])
        for rows, (p, q) in _few_at_a_time(upper, x[0, 0].size):
            whole = (x[p, q] + x[q, p].swapaxes(1, 2)).reshape(len(p), -1)
            whole[p == q] /= 2
            straight, crossed = whole.take(ij, axis=1), whole.take(ji, axis=1)
            np.add(straight, crossed, out=packed[0, rows])
            np.subtract(straight, crossed, out=packed[1, rows])
        flush_tiny(packed)
        return packed


def _add_unpacked(result: Array, upper: Pairs, lower: Pairs, total: Array) -> None:
    """`result` is g+ x+ / 2 and g- x- / 2."""
    ij, ji = _both_ways(lower, total.shape[2])
    # For each element [i, j], its column below: among the sums, the differences, or the zeros.
    columns = np.full(total[0, 0].size, -1)
    columns[ji] = lower.size + np.arange(lower.size)
    columns[ij] = np.arange(lower.size)
    for rows, (p, q) in _few_at_a_time(upper, len(columns)):
        plus, minus = result[:, rows]
        both = np.hstack([plus + minus, plus - minus, np.zeros((len(p), 1))])
        both[p == q] /= 2
        total[p, q] += both.take(columns, axis=1).reshape(-1, *total.shape[2:])


def _both_ways(pairs: Pairs, size: int) -> tuple[Integers, Integers]:
    """The places of [i, j] and of [j, i] in a flattened square."""
    return pairs.high * size + pairs.low, pairs.low * size + pairs.high


def _few_at_a_time(pairs: Pairs, width: int) -> Iterator[tuple[slice, Pairs]]:
    step = max(1, _ELEMENTS_AT_ONCE // width)
    for rows in (slice(top, top + step) for top in range(0, pairs.size, step)):
        yield rows, Pairs(pairs.high[rows], pairs.low[rows])
