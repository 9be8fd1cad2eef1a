"""Price the ways to split a product of tensors in two.

These prices rank the orders of contraction within a plan. They do not say what a job will cost in
time or memory: `workflow/planning` does that, from the actual sizes.

For one product:

1. For each subset of its factors, find the indices that the subset leaves free, and so the size of
   the intermediate that it would be.
2. From small subsets to large, find the cheapest way to make each by pairwise contractions. A way
   that breaks one of the model's limits has an infinite price.
3. Price each split of the whole into a *head* and a *rest*. Making the head and multiplying by it
   can be shared with other terms that have that head; making the rest cannot.

In f t t below, where c is far smaller than p, it is best to make the small intermediate f t[p3 c1]
first:

>>> from noecc_cli.algebra.terms import product_of
>>> model = CostModel({"c": 10, "p": 1000}, frozenset("t"), frozenset("cp"), 6, 4)
>>> options = splits(product_of("f[c2 p3] t[p0 c2] t[p3 c1]"), model)
>>> best = min(options, key=lambda split: split.shared + split.own)
>>> best.head == product_of("t[p0 c2]")
True
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isqrt, prod
from typing import NamedTuple

from noecc_cli.algebra.terms import Factor, Product, spaces_of

# Rough nanoseconds for NumPy on a few cores. Only their ratios matter.
_CALL = 5000.0
_MULTIPLY_ADD = 0.025
_SPARSE_MULTIPLY_ADD = 0.7
_MOVE = 1.5  # transpose or add one element
_READ = 0.6  # stream one element that is already laid out
_SLAB = 0.15  # likewise, in a pass that several products share

_ONCE = 0.07  # weight of work on constant inputs, which is shared by all the calls of a plan
# Above this many elements an array's price grows with the square of its size, to save memory.
_LARGE = 2e7
_SPARSE_SUM = 1e6  # the most elements, zeros included, of a sparse input that may enter a sum
_WIDE = 3  # a tensor with this many indices of the widest space, or more, is called wide


@dataclass(frozen=True)
class CostModel:
    """What the planner assumes when it prices orders of contraction. It does not price jobs.

    The *power* of a contraction or a tensor is its number of indices in growing spaces.
    """

    sizes: Mapping[str, int]  # of the spaces; typical, not actual: one plan serves every system
    varying: frozenset[str]  # the inputs that change between calls of the plan
    growing: frozenset[str]  # the spaces that grow with the system
    max_power: int  # of a contraction
    max_stored_power: int  # of an intermediate
    # Inputs with three indices of this space are read in slabs, so they enter products as they are.
    widest: str = ""
    # The nonzero elements of each sparse input, by its name and its spaces.
    sparse: Mapping[tuple[str, str], int] = field(default_factory=dict)

    def stands_alone(self, factors: Product) -> bool:
        """Whether this is one input that must stay out of sums, since a sum would hold it whole.

        Such an input is either read in slabs, or large and sparse.
        """
        if len(factors) != 1:
            return False
        spaces = spaces_of(factors[0].indices)
        if self.widest and spaces.count(self.widest) >= _WIDE:
            return True
        if self.nonzeros(factors[0]) is None:
            return False
        return prod(self.sizes[space] for space in spaces) > _SPARSE_SUM

    def nonzeros(self, factor: Factor) -> int | None:
        """How many elements a sparse input stores, or None for a dense one."""
        return self.sparse.get((factor.name, spaces_of(factor.indices)))


class Split(NamedTuple):
    """product = head x rest. Terms with one head become head x (rest + rest + ...)."""

    head: Product
    rest: Product
    shared: float  # to make the head and multiply by it; paid once for all those terms
    own: float  # to make the rest and add it to their sum; paid by each


def splits(factors: Product, model: CostModel) -> list[Split]:
    """The splits worth sharing: those where joining a sum is cheaper than going alone.

    There must be two factors or more. Raises ValueError if no order keeps within the limits.
    """
    subsets = _Subsets(factors, model)
    prices = []
    for head in range(1, subsets.whole):
        rest = subsets.whole ^ head
        shared = subsets.best[head] + subsets.contraction(head, rest)
        prices.append((head, rest, shared, subsets.join(rest)))
    alone = min(shared + own for _, _, shared, own in prices)
    if alone == inf:
        raise ValueError(f"no contraction order of {factors} keeps within the scaling limits")
    return [
        Split(_chosen(factors, head), _chosen(factors, rest), shared, own)
        for head, rest, shared, own in prices
        if own < alone and shared < inf
    ]


def _chosen(factors: Product, subset: int) -> Product:
    """The factors whose bits are set in `subset`."""
    return tuple([factor for bit, factor in enumerate(factors) if (subset >> bit) & 1])


class _Subsets:
    """Steps 1 and 2: the cheapest way to contract every proper subset of the factors.

    Sets are bit masks, for speed: the subset 0b101 is the first factor and the third, and it is
    also that subset's position in each list here. Sets of indices are masks in the same way.
    """

    def __init__(self, factors: Product, model: CostModel) -> None:
        self._model = model
        self.whole = (1 << len(factors)) - 1

        bits: dict[str, int] = {}
        in_space: dict[str, int] = {}
        for factor in factors:
            for index in factor.indices:
                bit = bits.setdefault(index, 1 << len(bits))
                in_space[index[0]] = in_space.get(index[0], 0) | bit
        self._growing = sum(in_space.get(space, 0) for space in model.growing)
        widest = in_space.get(model.widest, 0)

        # Each factor doubles the lists: the subsets without it, then the same ones with it. An
        # index that occurs twice is summed away, which is what exclusive or does.
        self._free = [0]
        self._varies = [False]
        self._nonzeros: dict[int, int] = {}  # of the subsets that are one sparse input
        for position, factor in enumerate(factors):
            indices = sum(bits[index] for index in factor.indices)
            factor_varies = factor.name in model.varying
            self._free += [free ^ indices for free in self._free]
            self._varies += [varies or factor_varies for varies in self._varies]
            nonzeros = model.nonzeros(factor)
            if nonzeros:
                self._nonzeros[1 << position] = nonzeros

        self._elements = _count_elements(self._free, in_space, model.sizes)
        # What an array is charged for: its elements, and more if they are very many.
        self._bulk = [count * max(1, count / _LARGE) for count in self._elements]
        self._wide = [(free & widest).bit_count() >= _WIDE for free in self._free]

        # A subset's parts are smaller numbers than itself, so their prices are known by its turn.
        self.best = [0.0] * self.whole
        for subset in range(1, self.whole):
            if subset.bit_count() > 1:
                self.best[subset] = self._cheapest(subset)

    def contraction(self, left: int, right: int) -> float:
        """The price of multiplying two disjoint subsets, once both are made."""
        indices = self._free[left] | self._free[right]
        if (indices & self._growing).bit_count() > self._model.max_power:
            return inf
        result = left | right
        elements = self._elements
        # An (l x k) matrix times a (k x m) one takes l k m multiplications: sqrt(lk km lm).
        volume = isqrt(elements[left] * elements[right] * elements[result])
        if self._bulk[left] > self._bulk[right]:
            larger, smaller = left, right
        else:
            larger, smaller = right, left

        cost = _CALL + _MOVE * self._bulk[result]
        # The larger one, if both are sparse, is the one that is used so.
        if larger in self._nonzeros:
            cost += self._sparse_product(larger, volume)
            cost += _MOVE * self._bulk[smaller]
        elif smaller in self._nonzeros:
            cost += self._sparse_product(smaller, volume)
            cost += _MOVE * self._bulk[larger]
        else:
            cost += _MULTIPLY_ADD * volume
            cost += self._fetch(smaller)
            cost += self._fetch(larger)
        return cost if self._varies[result] else _ONCE * cost

    def join(self, subset: int) -> float:
        """The price of making this subset and adding it to a sum."""
        if subset.bit_count() > 1:
            return self.best[subset]  # its last product adds straight into the sum
        if self._wide[subset]:
            return inf
        cost = _CALL / 2 + _MOVE * self._bulk[subset]
        return cost if self._varies[subset] else _ONCE * cost

    def _cheapest(self, subset: int) -> float:
        """The least price of making this subset from two parts of it."""
        if not self._may_be_stored(subset):
            return inf
        cheapest = inf
        # (left - 1) & subset steps down through the parts. Past half way, the pairs would repeat.
        left = (subset - 1) & subset
        right = subset ^ left
        while left > right:
            parts = self.best[left] + self.best[right]
            if parts < cheapest:
                cheapest = min(cheapest, parts + self.contraction(left, right))
            left = (left - 1) & subset
            right = subset ^ left
        return cheapest

    def _may_be_stored(self, subset: int) -> bool:
        power = (self._free[subset] & self._growing).bit_count()
        if power > self._model.max_stored_power:
            return False
        if self._wide[subset]:
            # With a further growing index it would be as large as the inputs that are read in
            # slabs, and a constant one would be held for all calls.
            return power <= _WIDE and self._varies[subset]
        return True

    def _sparse_product(self, sparse: int, volume: int) -> float:
        """Each nonzero element is read, and does its share of the dense product's `volume`."""
        per_nonzero = 1 + _SPARSE_MULTIPLY_ADD * volume / self._elements[sparse]
        return self._nonzeros[sparse] * per_nonzero

    def _fetch(self, operand: int) -> float:
        """The price of bringing a dense operand to a product. A constant one is laid out ahead."""
        if self._varies[operand]:
            return self._bulk[operand] * _MOVE
        if self._wide[operand]:
            return self._bulk[operand] * _SLAB
        return self._bulk[operand] * _READ


def _count_elements(
    index_sets: list[int], in_space: Mapping[str, int], sizes: Mapping[str, int]
) -> list[int]:
    """The number of elements in a tensor over each set. `in_space` has each space's indices."""
    counts = [1] * len(index_sets)
    for space, mask in in_space.items():
        size = sizes[space]
        for position, indices in enumerate(index_sets):
            counts[position] *= size ** (indices & mask).bit_count()
    return counts
