"""Price the ways to split a product of tensors in two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, prod
from typing import NamedTuple

from noecc_cli.algebra.terms import Factor, Product, spaces_of

# Rough nanoseconds for NumPy on a few cores. Only their ratios matter.
_CALL = 5000.0
_MULTIPLY_ADD = 0.025
_SPARSE_MULTIPLY_ADD = 0.7
_MOVE = 1.5  # transpose or add one element
_READ = 0.6  # stream one element that is already laid out
_SLAB = 0.15  # likewise, in a pass that several products share
_LARGE = 2e7  # elements; the price of an array grows with the square of its size from here, to save memory
_SPARSE_SUM = 1e6  # elements
_ONCE = 0.07  # weight of work on constant inputs, which is shared by all the calls of a plan


@dataclass(frozen=True)
class CostModel:
    sizes: Mapping[str, int]  # typical, not actual: one plan serves every system
    varying: frozenset[str]
    growing: frozenset[str]  # the spaces that grow with the system
    max_power: int  # of growing spaces in a contraction
    max_stored_power: int  # of growing spaces in an intermediate
    # Inputs with three indices of this space are read in slabs, so they enter products as they are.
    widest: str = ""
    sparse: Mapping[tuple[str, int], int] = field(
        default_factory=dict
    )  # nonzeros, by name and number of indices

    def stands_alone(self, factors: Product) -> bool:
        """Whether this is an input that a sum would have to hold whole: a streamed one, or a large sparse one."""
        spaces = spaces_of(factors[0].indices)
        streamed = bool(self.widest) and spaces.count(self.widest) > 2
        large = (
            self.nonzeros(factors[0]) is not None
            and prod(self.sizes[space] for space in spaces) > _SPARSE_SUM
        )
        return len(factors) == 1 and (streamed or large)

    def nonzeros(self, factor: Factor) -> int | None:
        return self.sparse.get((factor.name, len(factor.indices)))


class Split(NamedTuple):
    """product = head x rest. Terms with one head pay `shared` once, and `own` each to join its sum."""

    head: Product
    rest: Product
    shared: float
    own: float


def splits(factors: Product, model: CostModel) -> list[Split]:
    """The splits worth sharing: those where joining a sum is cheaper than going alone."""
    subsets = _Subsets(factors, model)
    whole = subsets.whole
    prices = [
        (
            head,
            subsets.best[head] + subsets.contraction(head, whole ^ head),
            subsets.join(whole ^ head),
        )
        for head in range(1, whole)
    ]
    alone = min(shared + own for _, shared, own in prices)
    if alone == inf:
        raise ValueError(f"no contraction order of {factors} keeps within the scaling limits")
    return [
        Split(_chosen(factors, head), _chosen(factors, whole ^ head), shared, own)
        for head, shared, own in prices
        if own < alone and shared < inf
    ]


def _chosen(factors: Product, subset: int) -> Product:
    return tuple([factor for bit, factor in enumerate(factors) if subset >> bit & 1])


class _Subsets:
    """The cheapest way to contract every proper subset of the factors. Sets are bit masks."""

    def __init__(self, factors: Product, model: CostModel) -> None:
        self._model = model
        names = list(dict.fromkeys(index for factor in factors for index in factor.indices))
        bits = {index: 1 << bit for bit, index in enumerate(names)}
        self._space_masks = [
            (sum(bits[i] for i in names if i[0] == space), model.sizes[space])
            for space in set(spaces_of(names))
        ]
        self._growing = sum(bits[i] for i in names if i[0] in model.growing)
        self._widest = sum(bits[i] for i in names if i[0] == model.widest)
        self._free, self._varies = [0], [False]
        for factor in factors:
            mask = sum(bits[index] for index in factor.indices)
            self._free += [free ^ mask for free in self._free]
            self._varies += [varies or factor.name in model.varying for varies in self._varies]
        self._elements = [self._extent(free) for free in self._free]
        self._size = [count * max(1, count / _LARGE) for count in self._elements]
        self._nonzeros = {
            1 << bit: count for bit, f in enumerate(factors) if (count := model.nonzeros(f))
        }
        self.whole = len(self._free) - 1
        self.best = [0.0] * self.whole
        for subset in range(1, self.whole):
            if subset.bit_count() > 1:
                self.best[subset] = self._cheapest(subset)

    def _extent(self, indices: int) -> int:
        return prod([size ** (indices & mask).bit_count() for mask, size in self._space_masks])

    def _wide(self, subset: int) -> bool:
        return (self._free[subset] & self._widest).bit_count() > 2

    def _cheapest(self, subset: int) -> float:
        power = (self._free[subset] & self._growing).bit_count()
        if power > self._model.max_stored_power or (
            self._wide(subset) and (power > 3 or not self._varies[subset])
        ):
            return inf
        cheapest = inf
        left = (subset - 1) & subset
        while left > (right := subset ^ left):
            if (parts := self.best[left] + self.best[right]) < cheapest:
                cheapest = min(cheapest, parts + self.contraction(left, right))
            left = (left - 1) & subset
        return cheapest

    def contraction(self, left: int, right: int) -> float:
        indices = self._free[left] | self._free[right]
        if (indices & self._growing).bit_count() > self._model.max_power:
            return inf
        cost, volume = _CALL + _MOVE * self._size[left | right], self._extent(indices)
        if self._size[left] > self._size[right]:
            left, right = right, left
        # The larger one, if both are sparse, is the one that is used so.
        if sparse := next((side for side in (right, left) if side in self._nonzeros), 0):
            other = left ^ right ^ sparse
            cost += self._nonzeros[sparse] * (
                1 + _SPARSE_MULTIPLY_ADD * volume / self._elements[sparse]
            )
            cost += _MOVE * self._size[other]
        else:
            cost += _MULTIPLY_ADD * volume
            for side in (left, right):
                cost += self._size[side] * (
                    _MOVE if self._varies[side] else _SLAB if self._wide(side) else _READ
                )
        return cost if self._varies[left | right] else _ONCE * cost

    def join(self, subset: int) -> float:
        """The cost of making this subset and adding it to a sum."""
        if subset.bit_count() > 1:
            return self.best[subset]
        if self._wide(subset):
            return inf
        return (_CALL / 2 + _MOVE * self._size[subset]) * (1 if self._varies[subset] else _ONCE)
