"""Cut a density's columns into the links of a chain, in the order that is cheapest to evaluate.

A chain is evaluated from one end to the other. What is carried along is a vector over the states
of the active space, for every value of the indices that are *open*: those that join what has been
passed to what is yet to come. A good order lets the other tensors close them soon, and a bad one
can carry a hundred times as much.

1. For each set of columns that may have been passed, and each set of the other tensors that may
   have been multiplied in, count what is carried.
2. The price of a link is what is carried into it and out of it, with the best set of tensors.
3. The cheapest path through the sets of columns gives the order.

Here each operator's two columns make one end of the chain, so no index is open between them:

>>> from noecc_cli.algebra.terms import product_of
>>> g, t, density = product_of("g[a0 a1 a2 a3] t[a4 a5 a6 a7] D[a0 a4 a1 a5 a2 a6 a3 a7]")
>>> cheapest_links((g, t), density, {"a": 6, "n": 175, "s": 175})
[[('a0', 'a2'), ('a1', 'a3')], [('a4', 'a6'), ('a5', 'a7')]]
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from noecc_cli.algebra.terms import Column, Factor, Indices, Product, columns_of
from noecc_cli.base.arrays import Array, Flags
from noecc_cli.wick.names import ACTIVE, AMPLITUDE, IDENTITY, NEAR_STATE, STATE

END_RANK = 2  # of the operators at the two ends of a chain; those between them have rank one

Link = list[Column]  # one normal-ordered operator in a product


def link_ranks(rank: int) -> list[int]:
    """Those of the chain for a density of this rank.

    >>> link_ranks(3), link_ranks(6)
    ([1, 2], [2, 1, 1, 2])
    """
    first = min(END_RANK, rank - END_RANK)
    return [first, *[1] * (rank - first - END_RANK), END_RANK]


def state_space(passed: int, rank: int) -> str:
    """Where the states lie after this many columns of a chain: next to an end, they are few."""
    return NEAR_STATE if min(passed, rank - passed) <= END_RANK else STATE


def cheapest_links(others: Product, density: Factor, sizes: Mapping[str, int]) -> list[Link]:
    """The links from left to right. `others` stand in the order of their operators."""
    columns = columns_of(density.indices)
    rank = len(columns)
    carried = _open_extents(columns, others, sizes)
    for passed in range(1, 2**rank - 1):
        carried[passed] *= sizes[state_space(passed.bit_count(), rank)]
    penalties = _out_of_order(columns, others) * sizes[NEAR_STATE] * sizes[ACTIVE] ** 2

    # For each set of columns, as a bit mask: the least price of passing them, and the links.
    paths: dict[int, tuple[float, list[Link]]] = {0: (0.0, [])}
    for link_rank in link_ranks(rank):
        longer: dict[int, tuple[float, list[Link]]] = {}
        for passed, (so_far, links) in paths.items():
            behind = [column for column in range(rank) if passed >> column & 1]
            ahead = [column for column in range(rank) if column not in behind]
            penalty = penalties[behind].sum(axis=0).tolist()
            for chosen in combinations(ahead, link_rank):
                after = passed + sum(1 << column for column in chosen)
                price = so_far + (carried[passed] + carried[after]).min()
                price += sum(penalty[column] for column in chosen)
                if after not in longer or price < longer[after][0]:
                    longer[after] = price, [*links, [columns[column] for column in chosen]]
        paths = longer
    ((_, links),) = paths.values()
    return links


def _open_extents(columns: list[Column], others: Product, sizes: Mapping[str, int]) -> Array:
    """Step 1: [set of columns, set of tensors], the number of values that the open indices take."""
    traced = {index for name, indices in others if name == IDENTITY for index in indices}
    tensors = [indices for name, indices in others if name != IDENTITY]
    every = sorted({index for indices in tensors for index in indices} - traced)

    def open_in_each_set(groups: list[Indices] | list[Column]) -> Flags:
        table = np.zeros((1, len(every)), bool)
        for group in groups:
            table = np.vstack([table, table ^ [index in group for index in every]])
        return table

    is_open = open_in_each_set(columns)[:, None] ^ open_in_each_set(tensors)
    return np.asarray(np.where(is_open, [float(sizes[index[0]]) for index in every], 1).prod(-1))


def _out_of_order(columns: list[Column], others: Product) -> Array:
    """[left, right]: 1 if the contraction of two columns in this order is not among the diagrams.

    A diagram's line joins an annihilator to a creator of a later operator. Such terms are there
    already, and so cancel when the links are multiplied out. Any other is a new term.
    """
    place: dict[str, int] = {}
    for position, (name, indices) in enumerate(others):
        place.update(dict.fromkeys(indices, len(others) if name == AMPLITUDE else position))
    uppers, lowers = np.array([[place[index] for index in column] for column in columns]).T
    return np.asarray(lowers[:, None] > uppers, float)
