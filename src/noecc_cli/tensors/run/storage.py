"""What a running program works on: its inputs, and the arrays in its slots."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.machine.ranks import ALONE, Ranks
from noecc_cli.machine.spread import Spread
from noecc_cli.machine.workspace import Vector
from noecc_cli.tensors.compile.packing import Packing
from noecc_cli.tensors.run.moves import Moves
from noecc_cli.tensors.run.pair_matrices import TriangularSlab
from noecc_cli.tensors.run.pair_product import PairProduct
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

    def triangular_slabs(
        self, name: str, spaces: str, irreps: Integers
    ) -> Iterator[TriangularSlab]:
        """The matrix of a pair product, for each value of its leading index in turn.

        No element is read that vanishes if each index has these `irreps`.
        """

    def pair_factors(self, name: str, spaces: str, leading: int) -> Array:
        """If that matrix is g[p,q,r,s] = B[p,r] . B[q,s], then B[leading, r] for r <= leading."""


@dataclass
class Storage:
    """All that instructions are bound to: in the setup, or on one rank for the calls."""

    packing: Packing
    moves: Moves
    slots: list[Any]
    spare: Array  # for use within one instruction
    dense_inputs: DenseInputs  # the constant ones during the setup, the varying ones in a call
    constants: ConstantInputs | None = None  # in the setup
    ranks: Ranks = ALONE
    stowed: dict[int, Vector] = field(default_factory=dict)
    slabs: dict[tuple[int, int], Spread] = field(default_factory=dict)
    pair_products: dict[tuple[str, str], PairProduct] = field(default_factory=dict)
