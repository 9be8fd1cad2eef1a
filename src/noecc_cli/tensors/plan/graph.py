"""A plan: a graph of sums of pairwise products, independent of the sizes of the spaces."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices, spaces_of


class Operand(NamedTuple):
    node: int
    indices: Indices


class Part(NamedTuple):
    """A multiple of one operand, or of two contracted over the indices they share."""

    coefficient: float
    operands: tuple[Operand, ...]


class Node(NamedTuple):
    """A block of the input called `name`, or else the sum of `parts`, with indices `numbered(spaces)`."""

    spaces: str
    name: str = ""
    parts: tuple[Part, ...] = ()
    sparse: bool = False  # an input that is multiplied by its nonzero elements


class Output(NamedTuple):
    name: str
    node: int  # its spaces say which block of the output this is


@dataclass(frozen=True)
class Plan:
    nodes: tuple[Node, ...]  # each refers to earlier ones
    outputs: tuple[Output, ...]
    varying: frozenset[str]  # the inputs that change between calls

    def varies(self) -> list[bool]:
        """For each node, whether it depends on a varying input."""
        flags: list[bool] = []
        for node in self.nodes:
            operands = (operand for part in node.parts for operand in part.operands)
            flags.append(
                node.name in self.varying or any(flags[operand.node] for operand in operands)
            )
        return flags

    def contractions(self) -> Iterator[str]:
        """The spaces of all indices of each pairwise product that a call repeats."""
        varies = self.varies()
        for node in self.nodes:
            for part in node.parts:
                if len(part.operands) == 2 and any(
                    varies[operand.node] for operand in part.operands
                ):
                    yield spaces_of(
                        {index for operand in part.operands for index in operand.indices}
                    )

    def scaling(self, growing: Collection[str]) -> Counter[str]:
        """How many contractions have each pattern of growing spaces, such as `cccppp`."""
        return Counter(
            "".join(sorted(s for s in spaces if s in growing)) for spaces in self.contractions()
        )
