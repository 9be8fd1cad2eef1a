"""Deal the tasks of the triples out to threads, and to ranks.

Each rank holds its share of the slabs of `RightFactors`. So several ranks go in rounds: each takes
a few of the next tasks, fetches the slabs that it lacks for them, and sends the leader its sums.
"""

from collections.abc import Generator, Sequence

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.threads import block_threads
from noecc_cli.machine.ranks import Twinned, balanced
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.triples.correction import Correction, Holes
from noecc_cli.solver.triples.tally import Tally

_MOST_TASKS = 12  # for a thread in one round: enough for their differences to even out
_SLABS_PER_TASK = 3  # at most, beside those of the active orbitals


def tallies(
    correction: Correction,
    tasks: Sequence[Holes],
    costs: Sequence[int],
    threads: int,
    workspace: Workspace,
) -> Generator[Tally, None, None]:
    """That of each task, in their order. Close the iterator to stop the threads."""
    ranks = workspace.ranks
    if ranks.size == 1:
        with block_threads(threads) as executor:
            yield from executor.map(correction.evaluate, tasks)
        return

    worker = ranks.twins(_Worker, correction, threads)
    slab_bytes = BYTES_PER_VALUE * max(1, *correction.slabs.sizes)
    fitting = workspace.free // (_SLABS_PER_TASK * threads * slab_bytes)
    count = ranks.size * threads * max(1, min(_MOST_TASKS, fitting))
    for start in range(0, len(tasks), count):
        some = slice(start, start + count)
        yield from ranks.everywhere(worker.round, tasks[some], balanced(costs[some], ranks.size))


class _Worker(Twinned):
    """One rank's copy of the correction, with the slabs of its latest round."""

    def __init__(self, correction: Correction, threads: int) -> None:
        self._correction = correction
        self._threads = threads
        self._at_hand: dict[int, Array] = {}

    def round(self, tasks: Sequence[Holes], owners: Sequence[int]) -> list[Tally]:
        """The leader gets the tallies of them all."""
        correction = self._correction
        slabs = correction.slabs
        ranks = slabs.ranks
        own = [holes for holes, owner in zip(tasks, owners, strict=True) if owner == ranks.rank]
        needed = {k for holes in own for k in correction.slabs_needed(holes)}
        at_hand = self._at_hand = {k: self._at_hand[k] for k in needed & self._at_hand.keys()}
        lacking = sorted(needed - at_hand.keys())
        fetched = slabs.fetch([(k, 0, slabs.sizes[k]) for k in lacking])
        at_hand.update(zip(lacking, fetched, strict=True))
        with block_threads(self._threads) as executor:
            done = list(executor.map(lambda holes: correction.evaluate(holes, at_hand), own))
        by_rank = [iter(each) for each in ranks.gathered(done)]
        return [next(by_rank[owner]) for owner in owners] if by_rank else []
