"""The array operations that a program is made of, as data. `run/binding.py` carries them out.

They work on numbered slots. Most slots are flat arrays, packed as a `Matrix` says; a few hold a
sparse matrix or a whole dense array. Every write to a slot comes before any read of it.
"""

from collections.abc import Container
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from noecc_cli.tensors.compile.packing import Axes, Matrix, Packing
from noecc_cli.tensors.compile.streaming import PairPanels, SlabOrder

_LONGEST_TABLE = 100_000  # places


class Reordering(NamedTuple):
    """From one packing of a tensor to another."""

    source: Matrix
    target: Matrix
    axes: Axes  # the source's axis for each of the target's

    @property
    def trivial(self) -> bool:
        return self.source == self.target and self.axes == tuple(range(len(self.axes)))


class Region(NamedTuple):
    """Where the elements of a packed slot lie in a dense array."""

    whole: str  # the spaces of the array
    spaces: str  # those of the block of it that the slot holds
    corner: Axes  # where that block starts along each axis
    matrix: Matrix
    axes: Axes  # the block's axis for each of the matrix's

    def is_large(self, packing: Packing) -> bool:
        """Whether its places are worked out as they are needed, and not kept in a table."""
        return packing.size(self.matrix) > _LONGEST_TABLE


@dataclass(slots=True)
class Instruction:
    """One operation, with the slots that it reads and writes."""

    reads: tuple[int, ...]
    writes: tuple[int, ...]

    def operations(self, packing: Packing) -> int:
        """The floating-point operations in its matrix products."""
        return 0

    def vanishes(self, zero: Container[int]) -> bool:
        """Whether it gives zero if these slots and all the varying inputs are zero."""
        return any(slot in zero for slot in self.reads)


@dataclass(slots=True)
class Fetch(Instruction):
    """target = a region of the input called `name`, or of the dense array if it reads one"""

    name: str
    region: Region

    def vanishes(self, zero: Container[int]) -> bool:
        # Constant inputs are fetched once, and not within a call.
        return all(slot in zero for slot in self.reads)


@dataclass(slots=True)
class FetchSparse(Instruction):
    """target = the sparse input called `name`, as a matrix with these of its axes on each side"""

    name: str
    spaces: str
    rows: Axes
    columns: Axes


@dataclass(slots=True)
class Load(Instruction):
    """target = a constant that the setup has made, and that is stowed where it may go to disk"""

    constant: int  # the slot in which it was made


@dataclass(slots=True)
class AddUp(Instruction):
    """target = its sum over the ranks; on all of them, or on the leader alone"""

    leader_alone: bool


@dataclass(slots=True)
class Clear(Instruction):
    """target = 0"""


@dataclass(slots=True)
class Add(Instruction):
    """target = coefficient * the operand reordered; with += for = if it `accumulates`"""

    coefficient: float
    reordering: Reordering
    accumulates: bool


@dataclass(slots=True)
class Multiply(Instruction):
    """target = coefficient * left @ right; with += for = if it `accumulates`"""

    coefficient: float
    accumulates: bool
    matrices: tuple[Matrix, Matrix, Matrix]  # left, right and target, as they are stored
    transposed: tuple[bool, bool, bool]  # whether each is stored as its transpose
    stack: str = ""  # without symmetry, leading indices of the right and the target to loop over
    shared: bool = False  # whether each rank adds its own part of the product

    def operations(self, packing: Packing) -> int:
        left, right, _ = self.matrices
        left_shapes = packing.block_shapes(left.transposed() if self.transposed[0] else left)
        right_shapes = packing.block_shapes(right.transposed() if self.transposed[1] else right)
        total = 0
        for row_irrep, (rows, depth) in enumerate(left_shapes):
            _, columns = right_shapes[row_irrep ^ packing.irrep(left)]
            total += 2 * rows * depth * columns
        return total * prod(packing.shape(self.stack))


@dataclass(slots=True)
class MultiplySparse(Instruction):
    """target = coefficient * sparse @ dense; with += for = if it `accumulates`. No symmetry."""

    coefficient: float
    accumulates: bool
    transposed: bool  # the dense operand has its summed indices at the end


@dataclass(slots=True)
class MultiplySlabs(Instruction):
    """Several products with one streamed input, in a single pass over its slabs.

    It reads the other operands, whose columns are the summed indices. It writes their products,
    and if there are several, two buffers in which those and the operands are stacked. In the
    columns of either, the input's leading index comes before its others.
    """

    store: tuple[int, int]  # the key of the stored slabs
    order: SlabOrder
    sums_leading: bool  # whether the input's leading index is summed
    sums_rows: bool  # of a slab; otherwise its columns
    operands: tuple[Matrix, ...]
    products: tuple[Matrix, ...]

    def operations(self, packing: Packing) -> int:
        total = 0
        for operand, product in zip(self.operands, self.products, strict=True):
            shapes = zip(packing.block_shapes(operand), packing.block_shapes(product), strict=True)
            total += sum(2 * rows * depth * columns for (rows, depth), (_, columns) in shapes)
        return total

    def vanishes(self, zero: Container[int]) -> bool:
        return all(slot in zero for slot in self.reads)


@dataclass(slots=True)
class NewArray(Instruction):
    """target = a new dense array of zeros, in double precision"""

    spaces: str


@dataclass(slots=True)
class AddBlock(Instruction):
    """A region of the dense target += coefficient * operand, times a scalar if it reads one."""

    coefficient: float
    region: Region


@dataclass(slots=True)
class AddPairProduct(Instruction):
    """Add to the dense target what `AddMirrorImage` will complete to a plan's `PairProduct`.

    The dense operand is not kept.
    """

    name: str  # of the input that is the matrix
    spaces: str  # of the operand and the target

    def operations(self, packing: Packing) -> int:
        return PairPanels(packing, self.spaces).operations


@dataclass(slots=True)
class AddMirrorImage(Instruction):
    """target[p,q,i,j] += target[q,p,j,i], for a dense target"""

    def vanishes(self, zero: Container[int]) -> bool:
        return self.writes[0] in zero
