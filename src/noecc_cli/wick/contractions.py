"""List the ways to join the operators of <I|H W_k|0> by lines: Wick's theorem.

An operator of rank n has n creators and n annihilators, its *slots*. A line contracts a creator
with an annihilator of another operator. Slots with no line stay FREE and end on the reference's
density, as *open* lines. The vacuum is the closed core, so a line is

    a hole (core)                     if its creator stands left of its annihilator,
    a particle (active or virtual)    if its annihilator stands left of its creator.

The bra and the Hamiltonian are the *head*; the cluster operators stand to its right. The search is
depth first, and undoes each line on its way back:

1. Take the head's slots from left to right. Leave each free, or join it to a later operator of the
   head, to a cluster operator that a line has already reached, or to a new cluster operator.
2. Add the cluster operators that no line reaches, in every way that the order allows.
3. Without normal ordering, join the cluster operators to each other too, in every way.
4. Keep what has no more open lines than there are active electrons. Higher densities vanish.

Step 1 numbers a cluster operator when a line first reaches it, and calls the column that it reaches
the first. That one choice stands for all the equal ones, which uses up the 1/k! of W_k and the
operator's own 1/rank!. So only the operators of step 2 keep their factorials, as a weight.

With one active electron, <0|f T1|0> has three diagrams. A fourth, with no contraction at all, would
need two open lines.

>>> fock = Operator("f", 1)
>>> for weight, cluster in contractions([fock], [1], order=1, electrons=1, normal_ordered=True):
...     for t1 in cluster:
...         print(weight, "f", fock.creators, fock.annihilators, "t", t1.creators, t1.annihilators)
1 f [''] ['p1'] t ['p1'] ['']
1 f ['c2'] [''] t [''] ['c2']
1 f ['c2'] ['p1'] t ['p1'] ['c2']
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, permutations
from math import factorial, inf, prod
from typing import NamedTuple

from noecc_cli.wick.names import ACTIVE, AMPLITUDE, CORE, PARTICLE

FREE = ""  # a slot with no contraction: it ends on the reference's density

# A line between cluster operators: the positions of the one that annihilates and the one that
# creates.
_InnerLine = tuple[int, int]


@dataclass
class Operator:
    """A normal-ordered spin-free operator. Each slot holds the index of its line, or FREE.

    `name` is the tensor that multiplies it. The n-th creator and the n-th annihilator form a
    column, and share a spin.
    """

    name: str
    rank: int
    creators: list[str] = field(init=False)
    annihilators: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.creators = [FREE] * self.rank
        self.annihilators = [FREE] * self.rank

    def slots(self, creating: bool) -> list[str]:
        """The creators or else the annihilators: the list itself, to be filled in place."""
        return self.creators if creating else self.annihilators


def contractions(
    head: Sequence[Operator], ranks: Sequence[int], order: int, electrons: int, normal_ordered: bool
) -> Iterator[tuple[Fraction, list[Operator]]]:
    """Join `head` (left to right) and up to `order` cluster operators of the given `ranks`.

    Yields the weight and the cluster operators of each diagram. The slots, those of `head` too,
    are filled in place, so read them before taking the next diagram.
    """
    # Without normal ordering, step 3 may yet close lines that step 1 leaves open.
    search = _HeadSearch(head, ranks, order, most_open=electrons if normal_ordered else inf)
    for reached, open_lines in search.diagrams():
        if not normal_ordered and _open_at_head(head) > electrons:
            continue
        for extra_ranks, weight in _unreached(tuple(ranks), order - len(reached)):
            excess = open_lines + sum(extra_ranks) - electrons
            if normal_ordered and excess > 0:
                continue
            cluster = reached + [Operator(AMPLITUDE, rank) for rank in extra_ranks]
            if normal_ordered:
                yield weight, cluster
                continue
            for lines in _join_cluster(cluster, 0, []):
                if len(lines) < excess:
                    continue
                share = _share_of_orderings(len(cluster), frozenset(lines))
                if share:
                    yield weight * share, cluster


def _open_at_head(head: Sequence[Operator]) -> int:
    """How many lines must stay open because they end on the head, which step 3 does not touch."""
    creators = sum(operator.creators.count(FREE) for operator in head)
    annihilators = sum(operator.annihilators.count(FREE) for operator in head)
    return max(creators, annihilators)


class _Slot(NamedTuple):
    position: int  # of its operator in the head
    creating: bool
    column: int


class _HeadSearch:
    """Step 1: every way to draw the lines that touch the head, with at most `most_open` open."""

    def __init__(
        self, head: Sequence[Operator], ranks: Sequence[int], order: int, most_open: float
    ) -> None:
        self._head = head
        self._ranks = ranks
        self._order = order
        self._most_open = most_open

    def diagrams(self) -> Iterator[tuple[list[Operator], int]]:
        """Yield the cluster operators that were reached, and the number of open lines."""
        slots = []
        for position, operator in enumerate(self._head):
            for creating in (True, False):
                slots += [_Slot(position, creating, column) for column in range(operator.rank)]
        return self._join(slots, [], sum(operator.rank for operator in self._head))

    def _join(
        self, slots: list[_Slot], cluster: list[Operator], open_lines: int
    ) -> Iterator[tuple[list[Operator], int]]:
        """Decide the first of `slots` in every way, and the later ones by recursion."""
        # Each slot can close one more line at best. Giving up here skips most of the search.
        if open_lines - len(slots) > self._most_open:
            return
        if not slots:
            yield cluster, open_lines
            return
        position, creating, column = slots[0]
        later = slots[1:]

        # Leave the slot as it is: free, or taken by a line from its left.
        yield from self._join(later, cluster, open_lines)
        own = self._head[position].slots(creating)
        if own[column] != FREE:
            return

        space = CORE if creating else PARTICLE
        line = f"{space}{len(slots)}"
        own[column] = line
        for partner in (*self._head[position + 1 :], *cluster):
            opposite = partner.slots(not creating)
            for partner_column in range(partner.rank):
                if opposite[partner_column] == FREE:
                    opposite[partner_column] = line
                    yield from self._join(later, cluster, open_lines - 1)
                    opposite[partner_column] = FREE
        if len(cluster) < self._order:
            for rank in self._ranks:
                partner = Operator(AMPLITUDE, rank)
                partner.slots(not creating)[0] = line
                yield from self._join(later, [*cluster, partner], open_lines + rank - 1)
        own[column] = FREE


@cache
def _unreached(ranks: tuple[int, ...], most: int) -> list[tuple[tuple[int, ...], Fraction]]:
    """Step 2: the ranks of each set of at most `most` cluster operators, and its weight.

    The weight has 1/rank! for each operator, and 1/n! for n operators of one rank.

    >>> for extra_ranks, weight in _unreached((2,), 2):
    ...     print(extra_ranks, weight)
    () 1
    (2,) 1/2
    (2, 2) 1/8
    """
    choices = []
    for count in range(most + 1):
        for chosen in combinations_with_replacement(ranks, count):
            column_orders = prod(map(factorial, chosen))
            operator_orders = prod(map(factorial, Counter(chosen).values()))
            choices.append((chosen, Fraction(1, column_orders * operator_orders)))
    return choices


def _join_cluster(
    cluster: list[Operator], start: int, lines: list[_InnerLine]
) -> Iterator[list[_InnerLine]]:
    """Step 3: every set of lines between cluster operators, which normal ordering leaves out.

    These lines are active, since T creates and annihilates in no other common space. `lines` are
    drawn already, and more may leave the annihilators from number `start` on.
    """
    yield lines
    columns: list[tuple[int, int]] = []
    for position, operator in enumerate(cluster):
        columns += [(position, column) for column in range(operator.rank)]
    for number in range(start, len(columns)):
        left, left_column = columns[number]
        annihilators = cluster[left].annihilators
        if annihilators[left_column] != FREE:
            continue
        line = f"{ACTIVE}-{number}"
        for right, right_column in columns:
            creators = cluster[right].creators
            if right == left or creators[right_column] != FREE:
                continue
            annihilators[left_column] = line
            creators[right_column] = line
            yield from _join_cluster(cluster, number + 1, [*lines, (left, right)])
            annihilators[left_column] = FREE
            creators[right_column] = FREE


@cache
def _share_of_orderings(count: int, lines: frozenset[_InnerLine]) -> Fraction:
    """The share of the orderings of T^count in which every annihilator is left of its creator.

    Steps 1 and 2 let one numbering of the cluster operators stand for all of their orderings, but
    an active line is a particle line, and vanishes in the others.

    >>> print(_share_of_orderings(3, frozenset({(0, 1), (0, 2)})))
    1/3
    >>> print(_share_of_orderings(2, frozenset({(0, 1), (1, 0)})))
    0
    """
    allowed = 0
    for place in permutations(range(count)):
        if all(place[left] < place[right] for left, right in lines):
            allowed += 1
    return Fraction(allowed, factorial(count))
