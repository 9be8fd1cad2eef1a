"""The repulsion integrals over other orbitals, in symmetry blocks and shared among the ranks.

With old orbitals m, n, k, l and new ones p, q, r, s, each irrep's matrix is turned in two halves:

    (mn|kl) -> (pq|kl) -> (pq|rs)

Either half turns the rows of a few whole columns at a time. What the first leaves as columns, the
second takes as rows, and every rank has a piece of those. So a rank fetches what it needs, in
rounds. The half-turned integrals of one irrep exist at a time, on disk if need be.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array, Integers
from noecc_cli.chemistry.threads import each_in_threads
from noecc_cli.integrals.blocked import Blocked, Run
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.machine.spread import Piece, Spread
from noecc_cli.machine.workspace import Workspace

T = TypeVar("T")

# The largest coefficient that counts as zero by symmetry. The energy changes by its square.
_PURE = 1e-7
_COLUMNS_AT_ONCE = 32
_PURPOSE = "the transformation"


def turned(repulsion: Blocked, coefficients: Array, workspace: Workspace) -> Blocked:
    """Over the orbitals coefficients[old, new], with as much symmetry as those keep.

    Raises InputError if the workspace has too little memory.
    """
    old_irreps, new_irreps = common_irreps(repulsion.blocks.irreps, coefficients)
    if not np.array_equal(old_irreps, repulsion.blocks.irreps):
        repulsion = Blocked.copy_of(repulsion, old_irreps, workspace)
    new = Blocked.unwritten(PairBlocks(new_irreps), workspace)
    for irrep in range(new.blocks.order):
        pairs = len(new.blocks.high[irrep])
        if not pairs:
            continue
        runs = repulsion.runs(irrep)
        sizes = [pairs * (run.stop - run.start) for run in runs]
        half = Spread.of(sizes, workspace, evictable=True)
        step = _Step(repulsion, new, coefficients, irrep, runs, half, workspace)
        workspace.ranks.everywhere(step.first_half)
        workspace.ranks.everywhere(step.second_half)
        del step, half  # the next irrep needs their room
    return new


def common_irreps(irreps: Integers, coefficients: Array) -> tuple[Integers, Integers]:
    """Of the old orbitals and of the new, in the largest subgroup in which every new one has one.

    >>> mixing = np.array([[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0]])
    >>> [each.tolist() for each in common_irreps(np.array([0, 1, 2, 3]), mixing)]
    [[0, 0, 1, 1], [0, 1]]
    """
    leading = np.abs(coefficients).argmax(axis=0)
    present = np.abs(coefficients) > _PURE
    kept = np.zeros_like(irreps)
    group = {0}
    # The bits of an operation say which generators it is the product of.
    for operation in range(1, 1 << int(irreps.max(initial=0)).bit_length()):
        odd = np.bitwise_count(irreps & operation).astype(np.int64) % 2
        if operation not in group and not (present & (odd[:, None] != odd[leading])).any():
            kept += odd * len(group)
            group |= {member ^ operation for member in group}
    return kept, kept[leading]


class _RowRotation:
    """Takes the rows of an irrep's matrix from old pairs to the new pairs below orbital `stop`."""

    def __init__(
        self, old: PairBlocks, new: PairBlocks, coefficients: Array, irrep: int, stop: int
    ) -> None:
        self._rows = int(new.below[irrep, stop])
        self._parts = []
        for left, right in product(range(old.order), repeat=2):
            p, q = (np.flatnonzero(new.irreps[:stop] == each) for each in (left, right))
            if left ^ right != irrep or left < right or not p.size or not q.size:
                continue
            m, n = (np.flatnonzero(old.irreps == each) for each in (left, right))
            distinct = np.flatnonzero(np.greater_equal.outer(p, q) | (left != right))
            sources = old.places[np.ix_(m, n)]
            targets = new.places[np.ix_(p, q)].ravel()[distinct]
            matrices = coefficients[np.ix_(m, p)].T.copy(), coefficients[np.ix_(n, q)].T.copy()
            self._parts.append((sources, *matrices, distinct, targets))

    def __call__(self, columns: Array) -> Array:
        result = np.empty((self._rows, columns.shape[1]))
        for start in range(0, columns.shape[1], _COLUMNS_AT_ONCE):
            some = slice(start, start + _COLUMNS_AT_ONCE)
            few = np.ascontiguousarray(columns[:, some])
            for sources, left, right, distinct, targets in self._parts:
                square = few.take(sources, axis=0, mode="wrap")  # [m, n, column]
                one_index = left @ square.reshape(len(square), -1)
                both = right @ one_index.reshape(len(left), *square.shape[1:])  # [p, q, column]
                result[targets, some] = both.reshape(-1, few.shape[1]).take(distinct, axis=0)
        return result


class _Step:
    """The two halves for one irrep. `half` has a vector [pair pq, pair kl] for each of `runs`."""

    def __init__(
        self,
        old: Blocked,
        new: Blocked,
        coefficients: Array,
        irrep: int,
        runs: list[Run],
        half: Spread,
        workspace: Workspace,
    ) -> None:
        self._old = old
        self._new = new
        self._coefficients = coefficients
        self._irrep = irrep
        self._runs = runs
        self._half = half
        self._workspace = workspace

    def first_half(self) -> None:
        """(mn|kl) -> (pq|kl), for this rank's runs of kl."""
        rotation = self._rotation(self._new.orbitals)

        def pieces(number: int) -> list[Piece]:
            return self._old.pieces(self._runs[number])

        def turn(number: int, fetched: Sequence[Array]) -> None:
            columns = self._old.whole_columns(self._runs[number], fetched)
            self._half.write(number, 0, rotation(columns))

        self._in_rounds(self._old.values, self._half, pieces, turn)

    def second_half(self) -> None:
        """(pq|kl) -> (pq|rs), for this rank's panels of pq."""
        blocks = self._new.blocks
        widths = [run.stop - run.start for run in self._runs]

        def pieces(panel: int) -> list[Piece]:
            pq = blocks.columns(panel, self._irrep)
            return [(k, pq.start * width, pq.stop * width) for k, width in enumerate(widths)]

        def turn(panel: int, fetched: Sequence[Array]) -> None:
            rows = [each.reshape(-1, width) for each, width in zip(fetched, widths, strict=True)]
            matrix = self._rotation(blocks.panels[panel].stop)(np.hstack(rows).T)
            self._new.values.write(panel, blocks.offsets(panel)[self._irrep], matrix)

        self._in_rounds(self._half, self._new.values, pieces, turn)

    def _rotation(self, stop: int) -> _RowRotation:
        blocks = self._old.blocks, self._new.blocks
        return _RowRotation(*blocks, self._coefficients, self._irrep, stop)

    def _in_rounds(
        self,
        source: Spread,
        target: Spread,
        pieces: Callable[[int], list[Piece]],
        turn: Callable[[int, Sequence[Array]], None],
    ) -> None:
        """`turn` makes each of this rank's vectors of the target, from its pieces of the source."""
        ranks = self._workspace.ranks
        own = list(target.own)
        fetched_size = max(sum(stop - start for _, start, stop in pieces(k)) for k in own or [0])
        unpacked_size = _COLUMNS_AT_ONCE * self._old.orbitals**2 // self._old.blocks.order
        bytes_each = BYTES_PER_VALUE * 3 * (fetched_size + unpacked_size)
        with each_in_threads(self._workspace, bytes_each, _PURPOSE) as in_threads:
            rounds = max(ranks.exchange([-(-len(own) // in_threads.count)] * ranks.size))
            for done in range(0, rounds * in_threads.count, in_threads.count):
                wanted = {k: pieces(k) for k in own[done : done + in_threads.count]}
                flat = iter(source.fetch([piece for each in wanted.values() for piece in each]))
                tasks = [(k, [next(flat) for _ in each]) for k, each in wanted.items()]
                in_threads(lambda task: turn(*task), tasks)
