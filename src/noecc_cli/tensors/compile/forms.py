"""Cast a contraction as a matrix product, with as little transposing as the existing layouts allow."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from noecc_cli.algebra.terms import Indices
from noecc_cli.tensors.compile.instructions import Multiply
from noecc_cli.tensors.compile.layouts import Layout, Layouts, StoredCopy, among, without
from noecc_cli.tensors.plan.graph import Operand

# A stack of matrices smaller than this is slower to multiply than to transpose.
_MIN_STACK_WIDTH = 48
_MIN_STACK_WORK = 20_000
_STACKING = 0.25
_STEP = 1500  # what one more step costs, in elements moved


class Form(NamedTuple):
    """result[before, rows, after] = sum of small[rows, summed] large[before, summed, after]"""

    summed: Indices
    before: Indices
    rows: Indices
    after: Indices

    @property
    def stacked(self) -> bool:
        return bool(self.before and self.after)


class Contraction:
    def __init__(self, layouts: Layouts, small: Operand, large: Operand) -> None:
        self._layouts, self._small, self._large = layouts, small, large
        self._summed = among(layouts.long(small.indices), large.indices)
        self._rows = without(layouts.long(small.indices), self._summed)
        self._free = without(layouts.long(large.indices), self._summed)
        self._held = {
            operand: [held.layout for held in layouts.existing(operand)]
            for operand in (small, large)
        }

    def result(self, form: Form) -> Layout:
        if form.before:
            return self._layouts.layout(form.before, form.rows + form.after)
        return self._layouts.layout(form.rows, form.after)

    def cheapest(self, sums: Sequence[Layout]) -> Form:
        """`sums` are layouts in which the product could be added on directly."""
        layouts = self._layouts
        moving = _STEP + 1.3 * layouts.extent(self._rows + self._free)

        def price(form: Form) -> float:
            total = 0.0 if not sums or self.result(form) in sums else moving
            if form.stacked:  # BLAS copies the small operand for each matrix of the stack
                total += _STACKING * layouts.extent(form.before + form.rows + form.summed)
            for operand, options in zip(
                (self._small, self._large), self._operand_layouts(form), strict=True
            ):
                if self._held[operand] and not any(
                    option in self._held[operand] for option in options
                ):
                    # Another copy of a constant takes no time, but it takes memory.
                    total += (_STEP + layouts.extent(operand.indices)) * (
                        1 if layouts.varies[operand.node] else 0.9
                    )
            return total

        return min(
            (form for form in self._forms(sums) if not form.stacked or self._worth_stacking(form)),
            key=price,
        )

    def _forms(self, sums: Sequence[Layout]) -> Iterator[Form]:
        small, large = (
            [layout.order for layout in self._held[each]] for each in (self._small, self._large)
        )
        guide = sums[0].order if sums else self._rows + self._free
        for summed in dict.fromkeys(
            [among(order, self._summed) for order in large + small] or [self._summed]
        ):
            for layout in sums:
                before, after = _around(layout.order, self._rows)
                form = Form(summed, before, among(layout.order, self._rows), after)
                if len(before + after) == len(self._free) and self.result(form) == layout:
                    yield form
            rows = next(
                (without(order, summed) for order in small if _at_an_end(order, summed)), None
            )
            rows = among(guide, self._rows) if rows is None else rows
            for order in large:
                before, after = _around(order, summed)
                if before + summed + after == order:
                    yield from _orientations(Form(summed, before, rows, after), guide)
            yield from _orientations(Form(summed, (), rows, among(guide, self._free)), guide)

    def _worth_stacking(self, form: Form) -> bool:
        extent = self._layouts.extent
        wide = (
            extent(form.after) >= _MIN_STACK_WIDTH
            and extent(form.summed + form.rows + form.after) >= _MIN_STACK_WORK
        )
        return wide and self._layouts.packing.dense

    def _operand_layouts(self, form: Form) -> tuple[list[Layout], list[Layout]]:
        """For each operand, the layout of the matrix in the product, then that of its transpose."""
        layout, (summed, before, rows, after) = self._layouts.layout, form
        small = [layout(rows, summed), layout(summed, rows)]
        if form.stacked:
            return small, [layout(before + summed, after)]
        return small, [layout(summed, before + after), layout(before + after, summed)]

    def step(
        self, form: Form, coefficient: float, target: StoredCopy, every: Indices, adds: bool
    ) -> Multiply:
        layouts, stack = self._layouts, form.before if form.stacked else ()
        free = without(form.before + form.after, stack)
        sides = (form.rows, form.summed), (form.summed, free)
        slots, matrices, turned = [], [], []
        for operand, options, side in zip(
            (self._small, self._large), self._operand_layouts(form), sides, strict=True
        ):
            # Failing an existing copy: one that keeps the innermost axis innermost is made much faster.
            held = self._held[operand]
            innermost = [layout.order[-1:] for layout in held]
            chosen = max(
                options, key=lambda option: (option in held, option.order[-1:] in innermost)
            )
            slots.append(layouts.arranged(operand, chosen))
            turned.append(chosen != options[0])
            matrices.append(layouts.matrix(side[turned[-1]], side[not turned[-1]], operand.indices))
        flipped = bool(form.before) and not form.stacked
        out = (
            layouts.matrix(free, form.rows, every)
            if flipped
            else layouts.matrix(form.rows, free, every)
        )
        return Multiply(
            (slots[0], slots[1]),
            (target.slot,),
            coefficient,
            adds,
            (matrices[0], matrices[1], out),
            (turned[0], turned[1], flipped),
            "".join(index[0] for index in stack),
        )


def _around(order: Indices, run: Indices) -> tuple[Indices, Indices]:
    """The indices before and after all of `run`."""
    places = [place for place, index in enumerate(order) if index in run]
    return (order[: places[0]], order[places[-1] + 1 :]) if places else ((), order)


def _at_an_end(order: Indices, run: Indices) -> bool:
    return run in (order[: len(run)], order[len(order) - len(run) :])


def _orientations(form: Form, guide: Indices) -> Iterator[Form]:
    """A plain product can be made either way round; best with the innermost index of the sum that it joins."""
    free = form.before + form.after
    if form.stacked:
        yield form
    elif form.rows and form.rows[-1:] == guide[-1:]:
        yield form._replace(before=free, after=())
    else:
        yield form._replace(before=(), after=free)
