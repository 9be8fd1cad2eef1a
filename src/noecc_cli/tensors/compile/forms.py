"""Cast a contraction as a matrix product, with as little transposing as the stored copies allow.

For r[a,i] = sum_bj x[a,b,i,j] y[b,j], the smaller operand y has no indices of its own, and the
product is r[ai] = y[bj] x[bj,ai]. That needs x in the order b j a i, or a i b j for its
transpose, or with j before b if y is stored so. `Contraction` lists such forms, and prices each
by the elements that it would have to move.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices, spaces_of
from noecc_cli.tensors.compile.instructions import Multiply
from noecc_cli.tensors.compile.layouts import Layout, Layouts, StoredCopy, among, without
from noecc_cli.tensors.compile.packing import Matrix
from noecc_cli.tensors.plan.graph import Operand

# A stack of matrices smaller than this is slower to multiply than to transpose.
_MIN_STACK_WIDTH = 48
_MIN_STACK_WORK = 20_000

# Prices, in elements moved.
_INSTRUCTION = 1500
_REORDERING_A_RESULT = 1.3  # for each element
_COPYING_A_CONSTANT = 0.9  # it takes no time in a call, but it takes memory
_STACKING = 0.25  # BLAS copies the small operand for each matrix of a stack


class Form(NamedTuple):
    """result[before, rows, after] = the sum of small[rows, summed] large[before, summed, after]"""

    summed: Indices
    before: Indices
    rows: Indices
    after: Indices

    @property
    def stacked(self) -> bool:
        """Whether it takes one matrix product for each value of `before`."""
        return bool(self.before and self.after)


class _Side(NamedTuple):
    """An operand as BLAS will get it."""

    slot: int
    matrix: Matrix
    transposed: bool


class Contraction:
    """The product of two operands, summed over the indices that they share."""

    def __init__(self, layouts: Layouts, small: Operand, large: Operand) -> None:
        self._layouts = layouts
        self._small = small
        self._large = large
        self._summed = among(layouts.long(small.indices), large.indices)
        self._rows = without(layouts.long(small.indices), self._summed)
        self._free = without(layouts.long(large.indices), self._summed)
        self._stored = {small: layouts.stored_layouts(small), large: layouts.stored_layouts(large)}

    def cheapest(self, sums: Sequence[Layout]) -> Form:
        """The best form. `sums` are layouts in which the product could be added on directly."""
        prices: dict[Form, float] = {}
        for form in self._forms(sums):
            if form not in prices and self._worth_trying(form):
                prices[form] = self._price(form, sums)
                if not prices[form]:
                    break
        return min(prices, key=prices.__getitem__)

    def result(self, form: Form) -> Layout:
        """The layout in which this form leaves the product."""
        if form.before:
            return self._layouts.layout(form.before, form.rows + form.after)
        return self._layouts.layout(form.rows, form.after)

    def instruction(
        self, form: Form, coefficient: float, target: StoredCopy, every: Indices, accumulates: bool
    ) -> Multiply:
        """The product in this form. Copies of the operands that it needs are emitted now.

        `every` holds the indices of the result, those of length one included.
        """
        stack = form.before if form.stacked else ()
        free = without(form.before + form.after, stack)
        small_options, large_options = self._operand_layouts(form)
        left = self._side(self._small, small_options, form.rows, form.summed)
        right = self._side(self._large, large_options, form.summed, free)
        result = self._layouts.matrix(form.rows, free, every)
        transposed = bool(form.before) and not form.stacked
        return Multiply(
            reads=(left.slot, right.slot),
            writes=(target.slot,),
            coefficient=coefficient,
            accumulates=accumulates,
            matrices=(left.matrix, right.matrix, result.transposed() if transposed else result),
            transposed=(left.transposed, right.transposed, transposed),
            stack=spaces_of(stack),
        )

    def _forms(self, sums: Sequence[Layout]) -> Iterator[Form]:
        """Those that suit a copy of an operand or an array of the sum, and one that may not."""
        small_orders = [layout.order for layout in self._stored[self._small]]
        large_orders = [layout.order for layout in self._stored[self._large]]
        guide = sums[0].order if sums else self._rows + self._free
        summed_orders = [among(order, self._summed) for order in large_orders + small_orders]
        for summed in dict.fromkeys(summed_orders or [self._summed]):
            yield from self._forms_into(sums, summed)
            usable = [without(order, summed) for order in small_orders if at_an_end(order, summed)]
            rows = usable[0] if usable else among(guide, self._rows)
            for order in large_orders:
                before, after = _around(order, summed)
                if before + summed + after == order:
                    yield _oriented(Form(summed, before, rows, after), guide)
            yield _oriented(Form(summed, (), rows, among(guide, self._free)), guide)

    def _forms_into(self, sums: Sequence[Layout], summed: Indices) -> Iterator[Form]:
        """Those whose result has one of these layouts."""
        for layout in sums:
            before, after = _around(layout.order, self._rows)
            form = Form(summed, before, among(layout.order, self._rows), after)
            if len(before + after) == len(self._free) and self.result(form) == layout:
                yield form

    def _worth_trying(self, form: Form) -> bool:
        if not form.stacked:
            return True
        width = self._layouts.extent(form.after)
        work = self._layouts.extent(form.summed + form.rows + form.after)
        return width >= _MIN_STACK_WIDTH and work >= _MIN_STACK_WORK and not self._layouts.blocked

    def _price(self, form: Form, sums: Sequence[Layout]) -> float:
        layouts = self._layouts
        total = 0.0
        if sums and self.result(form) not in sums:
            total += _INSTRUCTION + _REORDERING_A_RESULT * layouts.extent(self._rows + self._free)
        if form.stacked:
            total += _STACKING * layouts.extent(form.before + form.rows + form.summed)
        small_options, large_options = self._operand_layouts(form)
        total += self._copying_price(self._small, small_options)
        total += self._copying_price(self._large, large_options)
        return total

    def _copying_price(self, operand: Operand, options: list[Layout]) -> float:
        stored = self._stored[operand]
        if not stored or options[0] in stored or options[-1] in stored:
            return 0.0  # an input that has yet to be fetched can have any layout
        price = _INSTRUCTION + self._layouts.extent(operand.indices)
        return price if self._layouts.varies[operand.node] else price * _COPYING_A_CONSTANT

    def _operand_layouts(self, form: Form) -> tuple[list[Layout], list[Layout]]:
        """For each operand, the layout of the matrix in the product, then that of its transpose."""
        layout = self._layouts.layout
        summed, before, rows, after = form
        small = [layout(rows, summed), layout(summed, rows)]
        if form.stacked:
            return small, [layout(before + summed, after)]
        return small, [layout(summed, before + after), layout(before + after, summed)]

    def _side(
        self, operand: Operand, options: list[Layout], rows: Indices, columns: Indices
    ) -> _Side:
        stored = self._stored[operand]
        present = [option for option in options if option in stored]
        if present:
            chosen = present[0]
        else:  # a copy that keeps the innermost axis innermost is made much faster
            innermost = [layout.order[-1:] for layout in stored]
            chosen = max(options, key=lambda option: option.order[-1:] in innermost)
        transposed = chosen != options[0]
        if transposed:
            rows, columns = columns, rows
        matrix = self._layouts.matrix(rows, columns, operand.indices)
        return _Side(self._layouts.arranged(operand, chosen), matrix, transposed)


def at_an_end(order: Indices, run: Indices) -> bool:
    """Whether `order` starts or ends with `run`, so that it is a matrix with `run` on one side."""
    return run in (order[: len(run)], order[len(order) - len(run) :])


def _around(order: Indices, run: Indices) -> tuple[Indices, Indices]:
    """The indices before and after all of `run`."""
    places = [place for place, index in enumerate(order) if index in run]
    if not places:
        return (), order
    return order[: places[0]], order[places[-1] + 1 :]


def _oriented(form: Form, guide: Indices) -> Form:
    """A plain product can be made either way round. Its innermost index should be the guide's."""
    if form.stacked:
        return form
    free = form.before + form.after
    if form.rows and form.rows[-1:] == guide[-1:]:
        return form._replace(before=free, after=())
    return form._replace(before=(), after=free)
