"""List the ways to join the operators of <I| H W_k |0> by lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations_with_replacement, permutations
from math import factorial, prod

from noecc_cli.wick.names import ACTIVE, AMPLITUDE, CORE, PARTICLE

FREE = ""  # a slot with no contraction: it ends on the reference's density


@dataclass
class Operator:
    """A normal-ordered spin-free operator. Each slot holds the index of its line, or FREE."""

    name: str
    rank: int
    creators: list[str] = field(init=False)
    annihilators: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.creators = [FREE] * self.rank
        self.annihilators = [FREE] * self.rank

    def slots(self, creating: bool) -> list[str]:
        return self.creators if creating else self.annihilators


def contractions(
    head: Sequence[Operator], ranks: Sequence[int], order: int, electrons: int, normal_ordered: bool
) -> Iterator[tuple[Fraction, list[Operator]]]:
    """Join `head` (left to right) and up to `order` cluster operators; yield a weight and those operators.

    The slots are filled in place, so read them before taking the next. A cluster operator is numbered when
    a line first reaches it, which uses up the 1/k! of W_k and its own 1/rank!; only those that no line from
    the head reaches keep their factorials.
    """
    slots = [
        (position, creating, column)
        for position, operator in enumerate(head)
        for creating in (True, False)
        for column in range(operator.rank)
    ]
    for reached in _join_head(head, slots, [], ranks, order):
        open_lines = sum(operator.creators.count(FREE) for operator in (*head, *reached))
        for count in range(order - len(reached) + 1):
            for extra in combinations_with_replacement(ranks, count):
                excess = open_lines + sum(extra) - electrons
                if normal_ordered and excess > 0:
                    continue
                cluster = reached + [Operator(AMPLITUDE, rank) for rank in extra]
                weight = Fraction(1, _symmetry_number(extra))
                if normal_ordered:
                    yield weight, cluster
                    continue
                for lines in _join_cluster(cluster, 0, []):
                    if len(lines) >= excess and (share := _share_of_orderings(len(cluster), lines)):
                        yield weight * share, cluster


def _symmetry_number(ranks: tuple[int, ...]) -> int:
    return prod(map(factorial, ranks)) * prod(factorial(ranks.count(rank)) for rank in set(ranks))


def _join_head(
    head: Sequence[Operator],
    slots: list[tuple[int, bool, int]],
    cluster: list[Operator],
    ranks: Sequence[int],
    order: int,
) -> Iterator[list[Operator]]:
    if not slots:
        yield cluster
        return
    (position, creating, column), later = slots[0], slots[1:]
    yield from _join_head(head, later, cluster, ranks, order)
    own = head[position].slots(creating)
    if own[column] != FREE:
        return
    # A creator to the left of its annihilator is a hole line; the reverse is a particle line.
    own[column] = line = f"{CORE if creating else PARTICLE}{len(slots)}"
    for partner in (*head[position + 1 :], *cluster):
        other = partner.slots(not creating)
        for other_column in range(partner.rank):
            if other[other_column] == FREE:
                other[other_column] = line
                yield from _join_head(head, later, cluster, ranks, order)
                other[other_column] = FREE
    if len(cluster) < order:
        for rank in ranks:
            partner = Operator(AMPLITUDE, rank)
            partner.slots(not creating)[0] = line
            yield from _join_head(head, later, [*cluster, partner], ranks, order)
    own[column] = FREE


def _join_cluster(
    cluster: list[Operator], start: int, lines: list[tuple[int, int]]
) -> Iterator[list[tuple[int, int]]]:
    """Active lines between cluster operators, as (left, right) pairs: what normal ordering leaves out."""
    yield lines
    slots = [
        (position, column) for position, each in enumerate(cluster) for column in range(each.rank)
    ]
    for number, (left, column) in enumerate(slots[start:], start):
        if cluster[left].annihilators[column] != FREE:
            continue
        for right, other in slots:
            if right != left and cluster[right].creators[other] == FREE:
                cluster[left].annihilators[column] = cluster[right].creators[other] = (
                    f"{ACTIVE}-{number}"
                )
                yield from _join_cluster(cluster, number + 1, [*lines, (left, right)])
                cluster[left].annihilators[column] = cluster[right].creators[other] = FREE


def _share_of_orderings(count: int, lines: list[tuple[int, int]]) -> Fraction:
    """The share of the orderings of T^k in which every annihilator stands left of its creator."""
    allowed = sum(
        all(place[a] < place[b] for a, b in lines) for place in permutations(range(count))
    )
    return Fraction(allowed, factorial(count))
