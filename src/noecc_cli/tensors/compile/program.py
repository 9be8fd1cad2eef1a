"""A plan for given sizes: its steps, and what they will cost, before any array exists."""

from collections.abc import Collection, Mapping
from math import prod

from noecc_cli.algebra.terms import Symmetry
from noecc_cli.tensors.compile.arena import arrange, lifetimes
from noecc_cli.tensors.compile.instructions import (
    Add,
    Fetch,
    FetchSparse,
    Instruction,
    MultiplySparse,
)
from noecc_cli.tensors.compile.lowering import Lowering
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.plan.graph import Plan

_BYTES_PER_STEP = 1500  # Python's objects, and as much again for each block
_BYTES_PER_NONZERO = 12


class Program:
    def __init__(
        self,
        plan: Plan,
        packing: Packing,
        symmetries: Mapping[str, Symmetry],
        streamed: Collection[tuple[str, str]] = (),
        batch_size: int = 0,
    ) -> None:
        lowered = Lowering(plan, packing, symmetries, streamed, batch_size)
        self.plan, self.packing, self.outputs, self.stores = (
            plan,
            packing,
            lowered.outputs,
            lowered.batches.stores,
        )
        self.constant_steps, self.steps = (
            lowered.layouts.constant_steps,
            lowered.layouts.varying_steps,
        )
        self.slot_sizes = lowered.layouts.slot_sizes
        results = {held.slot for _, held in self.outputs}
        self.constant_spans = lifetimes(
            self.constant_steps, results.union(*(step.reads for step in self.steps))
        )
        self.offsets, self.arena_size = arrange(lifetimes(self.steps, results), self.slot_sizes)
        slabs = [
            packing.size(matrix)
            for store in self.stores.values()
            for matrix in store.matrices(packing)
        ]
        self.slab_size = sum(slabs)  # these may be on disk
        self.spare_size = max(
            [*slabs, *map(self._spare_needed, (*self.constant_steps, *self.steps))], default=0
        )

    def _spare_needed(self, step: Instruction) -> int:
        reorders = isinstance(step, Add) and step.adds and not step.reordering.trivial
        return self.slot_sizes[step.writes[0]] if reorders else 0

    @property
    def operations(self) -> int:
        """In the matrix products of one call."""
        return sum(step.operations(self.packing) for step in self.steps)

    @property
    def traffic(self) -> int:
        """The elements that one call reads or writes."""
        return sum(
            self.slot_sizes[slot] for step in self.steps for slot in (*step.reads, *step.writes)
        )

    def _sparse_temporary(self, steps: list[Instruction]) -> int:
        """SciPy makes the product anew, and may copy the dense operand."""
        sizes = self.slot_sizes
        return max(
            (
                sizes[s.writes[0]] + sizes[s.reads[1]]
                for s in steps
                if isinstance(s, MultiplySparse)
            ),
            default=0,
        )

    def memory(self, nonzeros: Mapping[tuple[str, int], int]) -> int:
        """Bytes at the peak, without the slabs. `nonzeros` is by name and number of indices."""
        sizes, packing, end = self.slot_sizes, self.packing, len(self.constant_steps)
        live = making = 0
        for _, ends, slot in sorted(
            (span[n], n, slot) for slot, span in self.constant_spans.items() for n in (0, 1)
        ):
            if not ends:
                live += sizes[slot]
            elif self.constant_spans[slot][1] < end:
                live -= sizes[slot]
            making = max(making, live)
        fetched = [
            prod(packing.shape(step.spaces))
            for step in self.constant_steps
            if isinstance(step, Fetch)
        ]
        fetched.append(self._sparse_temporary(self.constant_steps))
        running = live + self.arena_size + self._sparse_temporary(self.steps)
        if not packing.dense:  # the places that are gathered from
            running += sum(
                packing.size(r.target)
                for r in {s.reordering for s in self.steps if isinstance(s, Add)}
            )
            running += sum(sizes[step.writes[0]] for step in self.steps if isinstance(step, Fetch))
            running += sum(2 * sizes[held.slot] for _, held in self.outputs)
        sparse = sum(
            nonzeros[s.name, len(s.spaces)]
            for s in self.constant_steps
            if isinstance(s, FetchSparse)
        )
        arrays = (
            max(running, making + max(fetched) + self.arena_size * (not packing.dense))
            + self.spare_size
        )
        return (
            8 * arrays
            + _BYTES_PER_NONZERO * sparse
            + _BYTES_PER_STEP * len(self.steps) * (1 + packing.order)
        )
