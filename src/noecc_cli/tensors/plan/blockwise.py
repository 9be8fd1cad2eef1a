"""Plan the blocks of several sums, in as many processes as there are.

How an intermediate is factorised depends on that intermediate alone. So planners that work apart
make the same nodes wherever their blocks have one in common, and merging those gives the plan that
one planner would have made.

Here t f + t g takes one matrix product, as t (f + g):

>>> from fractions import Fraction
>>> from noecc_cli.algebra.terms import product_of
>>> terms = [
...     Term(Fraction(1), ("p0", "p1"), product_of("t[p0 p2] f[p2 p1]")),
...     Term(Fraction(1), ("p0", "p1"), product_of("t[p0 p2] g[p2 p1]")),
... ]
>>> model = CostModel({"p": 100}, frozenset("t"), frozenset("p"), 6, 4)
>>> plan = make_plan({"sum": terms}, dict.fromkeys("fgt", Symmetry.COLUMNS), model)
>>> list(plan.contractions())
['ppp']
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from noecc_cli.algebra.terms import Symmetry, Term, spaces_of
from noecc_cli.machine.processes import THIS_PROCESS, Advance, Processes
from noecc_cli.tensors.plan.costs import CostModel
from noecc_cli.tensors.plan.graph import Node, Output, Plan
from noecc_cli.tensors.plan.planner import Planner
from noecc_cli.tensors.plan.pruning import renumbered

_WORTH_SHARING = 4000  # terms


class _Block(NamedTuple):
    name: str
    spaces: str
    terms: list[Term]


def make_plan(
    targets: Mapping[str, Sequence[Term]],
    symmetries: Mapping[str, Symmetry],
    model: CostModel,
    processes: Processes = THIS_PROCESS,
) -> Plan:
    """Plan the named sums. The plan has an output for each block of each that has any terms.

    `symmetries` must name every input. The caller must symmetrise four-index outputs over their two
    columns, because a term may be replaced by its mirror image. Raises ValueError if some term
    cannot be contracted within the limits of `model`.
    """
    blocks = list(_blocks(targets))
    shares = _shared_out([len(block.terms) for block in blocks], processes.count)
    tasks = [[blocks[place] for place in share] for share in shares]
    planned = processes.map(partial(_plan_blocks, symmetries, model), tasks)

    # For each block: its nodes, and the numbers that those of its planner get in the plan.
    new_nodes: dict[int, tuple[list[Node], dict[int, int]]] = {}
    for share, by_block in zip(shares, planned, strict=True):
        numbers: dict[int, int] = {}
        new_nodes |= {place: (own, numbers) for place, own in zip(share, by_block, strict=True)}

    nodes: list[Node] = []
    known: dict[Node, int] = {}
    outputs = []
    for place, block in enumerate(blocks):
        (*intermediates, output), numbers = new_nodes[place]
        for node in intermediates:
            node = renumbered(node, numbers)
            if node not in known:
                known[node] = len(nodes)
                nodes.append(node)
            numbers[len(numbers)] = known[node]
        outputs.append(Output(block.name, len(nodes)))
        numbers[len(numbers)] = len(nodes)
        nodes.append(renumbered(output, numbers))
    return Plan(tuple(nodes), tuple(outputs), model.varying)


def _blocks(targets: Mapping[str, Sequence[Term]]) -> Iterator[_Block]:
    for name, terms in targets.items():
        by_spaces: defaultdict[str, list[Term]] = defaultdict(list)
        for term in terms:
            by_spaces[spaces_of(term.output)].append(term)
        yield from (_Block(name, spaces, by_spaces[spaces]) for spaces in sorted(by_spaces))


def _shared_out(sizes: Sequence[int], most: int) -> list[list[int]]:
    """The places of the blocks for each process. More than the largest block warrants are idle.

    >>> _shared_out([3000, 9000, 2000, 3000], most=8)
    [[1], [0, 2, 3]]
    """
    total = sum(sizes)
    count = min(most, -(-total // max(sizes))) if total >= _WORTH_SHARING else 1
    shares: list[list[int]] = [[] for _ in range(count)]
    for place in sorted(range(len(sizes)), key=lambda place: -sizes[place]):
        min(shares, key=lambda share: sum(sizes[each] for each in share)).append(place)
    return [sorted(share) for share in shares]


def _plan_blocks(
    symmetries: Mapping[str, Symmetry], model: CostModel, blocks: list[_Block], advance: Advance
) -> list[list[Node]]:
    """The nodes that each block adds to those before it. Its own is the last."""
    total = sum(len(block.terms) for block in blocks)
    done = 0.0

    def count(terms: float) -> None:
        nonlocal done
        done += terms
        advance(min(1.0, done / total))

    planner = Planner(symmetries, model)
    by_block = []
    for _, spaces, terms in blocks:
        start = len(planner.nodes)
        planner.output(spaces, terms, count)
        by_block.append(planner.nodes[start:])
    return by_block
