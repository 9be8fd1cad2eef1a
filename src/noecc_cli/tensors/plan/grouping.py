"""Choose which common factors to pull out of a sum: a facility-location problem, solved greedily.

Each term must join one of the groups on offer to it. A group costs its `shared` price once, however
many terms join it, and each term pays its `own` price on top.

1. Start with each term alone, in the group whose `shared + own` is least.
2. A group's *saving* is what its terms would gain by moving to it, less its `shared` price.
3. Open the group with the greatest saving, and move to it the terms that gain. Repeat while any
   group saves something.

The first two terms below would each pay 5 alone, but pay 8 in all by sharing "x":

>>> from collections import namedtuple
>>> Price = namedtuple("Price", "shared own")
>>> choose_groups([
...     {"a": Price(4, 1), "x": Price(6, 1)},
...     {"b": Price(4, 1), "x": Price(6, 1)},
...     {"c": Price(1, 1), "x": Price(6, 3)},
... ])
['x', 'x', 'c']
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeVar

Key = TypeVar("Key")


class Offer(Protocol):
    """The price of one group to one term."""

    @property
    def shared(self) -> float:
        """Paid once for the whole group, and so the same in every offer of that group."""

    @property
    def own(self) -> float:
        """Paid by this term to join the group."""


def choose_groups(offers: Sequence[Mapping[Key, Offer]]) -> list[Key]:
    """For each term, the key of the group that it joins, out of those on offer to it."""
    chosen = []
    price = []  # the least that each term would pay with the groups opened so far
    candidates: defaultdict[Key, list[int]] = defaultdict(list)
    for term, options in enumerate(offers):
        alone = {key: offer.shared + offer.own for key, offer in options.items()}
        cheapest = min(alone, key=alone.__getitem__)
        chosen.append(cheapest)
        price.append(alone[cheapest])
        for key in options:
            candidates[key].append(term)

    def saving(key: Key) -> float:
        terms = candidates[key]
        gain = sum(max(0.0, price[term] - offers[term][key].own) for term in terms)
        return gain - offers[terms[0]][key].shared

    # The heap gives its least entry, so savings are negated. Of equal ones, the earlier key wins.
    keys = [key for key, terms in candidates.items() if len(terms) > 1]
    queue = [(-saving(key), number) for number, key in enumerate(keys)]
    heapq.heapify(queue)
    while queue:
        negated, number = heapq.heappop(queue)
        promised = -negated
        if promised <= 0:
            break
        # Savings can only fall as groups open, so a stale one is an upper bound, and only the
        # group at the front of the queue needs to be priced again.
        key = keys[number]
        actual = saving(key)
        if actual < promised:
            heapq.heappush(queue, (-actual, number))
            continue
        for term in candidates[key]:
            own = offers[term][key].own
            if own < price[term]:
                price[term] = own
                chosen[term] = key
    return chosen
