"""Choose which common factors to pull out of a sum: a facility-location problem, solved greedily."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeVar

Key = TypeVar("Key")


class Offer(Protocol):
    @property
    def shared(self) -> float: ...
    @property
    def own(self) -> float: ...


def choose_groups(offers: Sequence[Mapping[Key, Offer]]) -> list[Key]:
    """For each term, the key of the group that it joins, out of those on offer to it."""
    alone = [min(offer.shared + offer.own for offer in options.values()) for options in offers]
    candidates: defaultdict[Key, list[int]] = defaultdict(list)
    for term, options in enumerate(offers):
        for key in options:
            candidates[key].append(term)
    keys = list(candidates)
    price = list(alone)  # the least that each term would pay with the groups opened so far
    chosen: dict[int, Key] = {}

    def saving(key: Key) -> float:
        terms = candidates[key]
        return (
            sum(max(0.0, price[t] - offers[t][key].own) for t in terms)
            - offers[terms[0]][key].shared
        )

    # Savings can only fall as groups open, so a stale one is an upper bound.
    queue = [(-saving(key), number) for number, key in enumerate(keys) if len(candidates[key]) > 1]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        promised, number = heapq.heappop(queue)
        key = keys[number]
        if (actual := saving(key)) < -promised:
            heapq.heappush(queue, (-actual, number))
            continue
        for term in candidates[key]:
            if offers[term][key].own < price[term]:
                price[term], chosen[term] = offers[term][key].own, key

    for term, options in enumerate(offers):
        if term not in chosen:
            chosen[term] = min(options.items(), key=lambda item: item[1].shared + item[1].own)[0]
    return [chosen[term] for term in range(len(offers))]
