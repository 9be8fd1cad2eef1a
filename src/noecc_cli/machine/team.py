"""The ranks of one run, with what each of them may use."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from noecc_cli.machine.allocation import Allocation, usable_cpus

if TYPE_CHECKING:
    from noecc_cli.machine.mpi import MpiRanks


@dataclass(frozen=True)
class Team:
    """As one of the ranks sees it."""

    ranks: "MpiRanks"
    allocation: Allocation  # this rank's, but with the least memory that any rank has
    threads: tuple[int, ...]  # of each rank
    nodes: int

    @classmethod
    def form(
        cls, ranks: "MpiRanks", threads: int | None, memory: int | None, scratch: Path | None
    ) -> "Team":
        """Divide each node among its ranks. They all call this, with their own flags."""
        places = ranks.from_all((ranks.node, usable_cpus()))
        on_this_node = [cpus for node, cpus in places if node == ranks.node]
        own = Allocation.detect(threads, memory, scratch, node_ranks=on_this_node)
        everyone = ranks.from_all(own)
        if ranks.rank:
            ranks.scratch = own.scratch
        # The leader lays out the work for all, by one budget.
        allocation = replace(
            own,
            memory=min(each.memory for each in everyone),
            ranks_on_node=max(each.ranks_on_node for each in everyone),
        )
        nodes = {node for node, _ in places}
        return cls(ranks, allocation, tuple(each.threads for each in everyone), len(nodes))

    def __str__(self) -> str:
        fewest, most = min(self.threads), max(self.threads)
        threads = _counted(most, "thread")
        if fewest < most:
            threads = f"{fewest} to {threads}"
        return f"{self.ranks.size} ranks of {threads} on {_counted(self.nodes, 'node')}"


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
