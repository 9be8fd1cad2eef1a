"""A listing for given irreps: a place for every slot, and what a call will cost.

All of it is known before any array exists, so a job can be priced without its integrals.
"""

from collections.abc import Callable, Iterable
from functools import cache
from math import prod

from noecc_cli.tensors.compile.arena import arrange, events, lifetimes
from noecc_cli.tensors.compile.instructions import (
    Add,
    AddBlock,
    AddPairProduct,
    Fetch,
    FetchSparse,
    Instruction,
    Load,
    MultiplySlabs,
    MultiplySparse,
)
from noecc_cli.tensors.compile.lowering import Listing
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.compile.streaming import PairPanels, SlabOrder

_BYTES_PER_ELEMENT = 8
_BYTES_PER_INSTRUCTION = 1500  # Python's objects, and as much again for each symmetry block
_BYTES_PER_BRICK = 800


class Program:
    """What an `Executor` runs. Sizes are in elements, unless they are called bytes."""

    def __init__(self, listing: Listing, packing: Packing) -> None:
        self.listing = listing
        self.packing = packing
        size_of = cache(packing.size)
        self.slot_sizes = [sum(map(size_of, contents)) for contents in listing.slots]

        # What a call writes lives in the arena. What the setup writes is kept if a call reads it.
        lives = lifetimes(listing.instructions, kept=())
        packed = {slot: life for slot, life in lives.items() if listing.slots[slot]}
        self.arena = arrange(packed, self.slot_sizes)
        read_in_calls = {slot for each in listing.instructions for slot in each.reads}
        self.setup_lifetimes = lifetimes(listing.setup, kept=read_in_calls)
        self.stowed = {each.constant for each in listing.instructions if isinstance(each, Load)}

        self.slab_orders: dict[tuple[int, int], SlabOrder] = {}
        self.panels: dict[tuple[str, str], PairPanels] = {}
        for each in listing.instructions:
            if isinstance(each, MultiplySlabs):
                self.slab_orders.setdefault(each.store, each.order)
            elif isinstance(each, AddPairProduct):
                self.panels[each.name, each.spaces] = PairPanels(packing, each.spaces)

        # One spare array serves any instruction: to read a slab into, or to reorder a summand in.
        reordered = map(self._reordered_summand, listing.setup + listing.instructions)
        passes = [each for each in listing.setup if isinstance(each, MultiplySlabs)]
        fresh_slabs = [size for each in passes for size in each.order.sizes(packing)]
        self.spare_size = max([*self._slab_sizes(), *fresh_slabs, *reordered], default=0)

    @property
    def operations(self) -> int:
        """The floating-point operations in the matrix products of one call."""
        return sum(each.operations(self.packing) for each in self.listing.instructions)

    @property
    def traffic(self) -> int:
        """The elements that one call reads or writes."""
        instructions = self.listing.instructions
        passes = [each.order for each in instructions if isinstance(each, MultiplySlabs)]
        streamed = sum(sum(order.sizes(self.packing)) for order in passes)
        streamed += 2 * sum(each.size for each in self.panels.values())  # as rows and as columns
        return streamed + sum(self._total_size(each.reads + each.writes) for each in instructions)

    @property
    def slab_bytes(self) -> int:
        """These, the panels and the stowed constants may be on disk."""
        return _BYTES_PER_ELEMENT * sum(self._slab_sizes())

    @property
    def panel_bytes(self) -> int:
        return _BYTES_PER_ELEMENT * sum(each.size for each in self.panels.values())

    @property
    def stowed_bytes(self) -> int:
        return _BYTES_PER_ELEMENT * self._total_size(self.stowed)

    def resident_bytes(self, matrix_bytes: Callable[[str, str], int]) -> int:
        """The peak of what must be in memory, without the dense arrays that a call makes.

        `matrix_bytes` is the size of a sparse input, given its name and its spaces.
        """
        listing = self.listing
        setup_peak, constants = self._constants()
        in_calls = constants + self.arena.size + self._sparse_temporary(listing.instructions)
        elements = max(setup_peak + self._setup_temporary(), in_calls)
        elements += self.spare_size + sum(each.buffer_size for each in self.panels.values())
        matrices = [each for each in listing.setup if isinstance(each, FetchSparse)]
        sparse = sum(matrix_bytes(each.name, each.spaces) for each in matrices)
        objects = len(listing.instructions) * (1 + self.packing.order)
        return (
            _BYTES_PER_ELEMENT * elements
            + sparse
            + _BYTES_PER_INSTRUCTION * objects
            + self._table_bytes()
        )

    def _total_size(self, slots: Iterable[int]) -> int:
        return sum(self.slot_sizes[slot] for slot in slots)

    def _slab_sizes(self) -> list[int]:
        return [size for each in self.slab_orders.values() for size in each.sizes(self.packing)]

    def _reordered_summand(self, each: Instruction) -> int:
        if isinstance(each, Add) and each.accumulates and not each.reordering.trivial:
            return self._total_size(each.writes)
        return 0

    def _constants(self) -> tuple[int, int]:
        """The most that the setup's slots hold at once, and what is left in them at its end."""
        peak = 0
        live = 0
        for position, dies, slot in events(self.setup_lifetimes, self.setup_lifetimes):
            if not dies:
                live += self.slot_sizes[slot]
            elif position < len(self.listing.setup):
                live -= self.slot_sizes[slot]
            peak = max(peak, live)
        return peak, live

    def _setup_temporary(self) -> int:
        """An input comes as a dense array."""
        setup = self.listing.setup
        regions = [each.region for each in setup if isinstance(each, Fetch)]
        inputs = [prod(self.packing.shape(region.whole)) for region in regions]
        return max([*inputs, self._sparse_temporary(setup)])

    def _table_bytes(self) -> int:
        """Of what `run/moves.py` keeps, to move symmetry blocks."""
        packing = self.packing
        if packing.dense:
            return 0
        instructions = self.listing.instructions
        reorderings = {each.reordering for each in instructions if isinstance(each, Add)}
        regions = {each.region for each in instructions if isinstance(each, Fetch | AddBlock)}
        places = bricks = 0
        for target in (each.target for each in reorderings if not each.trivial):
            if packing.has_large_bricks(target):
                bricks += len(packing.bricks(target))
            else:
                places += packing.size(target)
        for region in regions:
            sides = sum(map(sum, packing.block_shapes(region.matrix)))
            places += packing.size(region.matrix) if not region.is_large(packing) else sides
        return _BYTES_PER_ELEMENT * places + _BYTES_PER_BRICK * bricks

    def _sparse_temporary(self, instructions: list[Instruction]) -> int:
        """SciPy makes a sparse product anew, and may copy the dense operand."""
        products = [each for each in instructions if isinstance(each, MultiplySparse)]
        return max((self._total_size(each.reads + each.writes) for each in products), default=0)
