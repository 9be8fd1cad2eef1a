"""What a running program works on: its inputs, and the arrays in its slots."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.machine.workspace import Vector
from noecc_cli.tensors.compile.instructions import Region, Reordering
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.run.pair_product import PairMatrix, TriangularSlab
from noecc_cli.tensors.sparse import SparseTensor

DenseInputs = Callable[[str, str], Array]  # from the name of an input and its spaces


class ConstantInputs(Protocol):
    """The inputs that stay the same in every call, each by its name and its spaces."""

    def constant(self, name: str, spaces: str) -> Array:
        """An input as a dense array."""

    def sparse_constant(self, name: str, spaces: str) -> SparseTensor:
        """An input that the plan marks as sparse."""

    def slab(self, name: str, spaces: str, leading: int) -> Array:
        """A streamed input, for one value of its leading index."""

    def triangular_slab(self, name: str, spaces: str, leading: int) -> TriangularSlab:
        """The matrix of a pair product, for one value of its leading index."""


@dataclass
class Storage:
    """All that instructions are bound to."""

    packing: Packing
    constants: ConstantInputs
    dense_inputs: DenseInputs  # the constant ones during the setup, the varying ones in a call
    slots: list[Any]
    spare: Array  # for use within one instruction
    slabs: dict[tuple[int, int], Vector] = field(default_factory=dict)
    pair_matrices: dict[tuple[str, str], PairMatrix] = field(default_factory=dict)
    # Tables of places for moving symmetry blocks, which instructions share.
    gathers: dict[Reordering, Integers] = field(default_factory=dict)
    scatters: dict[Region, tuple[Integers, Integers]] = field(default_factory=dict)
