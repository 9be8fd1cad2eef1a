"""From a plan to its programs for given sizes and irreps."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from noecc_cli.tensors.compile import lowering
from noecc_cli.tensors.compile.lowering import Listing, Target
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.compile.program import Program
from noecc_cli.tensors.compile.rewriting import stowing, unbatched
from noecc_cli.tensors.plan.graph import Plan

_REMEMBERED = 4  # listings; a job seldom has more sizes than this for one method
_WORTH_STOWING = 200_000  # elements
_SELDOM_READ = 2  # times in a call


class Compiler:
    """A plan, with its latest listings. Lowering takes up to seconds, and is not done twice."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        remembering = lru_cache(maxsize=_REMEMBERED)
        self._lowered: Callable[[Target], Listing] = remembering(partial(lowering.lower, plan))

    def programs(
        self,
        packing: Packing,
        streamed: frozenset[tuple[str, str]] = frozenset(),
        batch_size: int = 0,
    ) -> Iterator[Program]:
        """Programs for these sizes and irreps, each slower and smaller than the one before.

        `Target` explains the other arguments.
        """
        target = Target(tuple(packing.sizes.items()), not packing.dense, streamed, batch_size)
        listing = self._lowered(target)
        quickest = Program(listing, packing)
        yield quickest

        constants = {slot for each in listing.setup for slot in each.writes}
        large = {slot for slot in constants if quickest.slot_sizes[slot] >= _WORTH_STOWING}
        uses = Counter(
            slot for each in listing.instructions for slot in each.reads if slot in large
        )
        seldom_read = {slot for slot, count in uses.items() if count <= _SELDOM_READ}
        if seldom_read:
            yield Program(stowing(listing, seldom_read), packing)
        if len(uses) > len(seldom_read):
            yield Program(stowing(listing, uses), packing)
        if streamed:
            yield Program(stowing(unbatched(listing), uses), packing)
