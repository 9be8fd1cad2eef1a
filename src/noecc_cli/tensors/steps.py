"""The array operations that a plan is made of. Each reads and writes numbered slots of C-ordered arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.tensors.sparse import SparseTensor

Shape = tuple[int, ...]
Slots = list[Any]  # an Array while the slot is live, else None
Source = Callable[[str, str], Array]  # (name of an input, spaces) -> that block
SparseSource = Callable[[str, str], SparseTensor]


class Inputs(NamedTuple):
    dense: Source
    sparse: SparseSource | None = None


@dataclass(slots=True)
class Step:
    target: int
    reads: tuple[int, ...]

    def run(self, slots: Slots, inputs: Inputs) -> None:
        raise NotImplementedError


@dataclass(slots=True)
class Fetch(Step):
    """Take a block of an input. It may be a strided view, so it is read through a Rearrange or an Add."""

    name: str
    spaces: str
    shape: Shape

    def run(self, slots: Slots, inputs: Inputs) -> None:
        slots[self.target] = inputs.dense(self.name, self.spaces).reshape(self.shape)


@dataclass(slots=True)
class Rearrange(Step):
    """Transpose into C order; without a copy if it is so already."""

    axes: Shape

    def run(self, slots: Slots, inputs: Inputs) -> None:
        slots[self.target] = np.asarray(slots[self.reads[0]].transpose(self.axes), order="C")


@dataclass(slots=True)
class Add(Step):
    """target (+)= coefficient * transposed operand"""

    coefficient: float
    axes: Shape
    starts_sum: bool

    def run(self, slots: Slots, inputs: Inputs) -> None:
        operand = slots[self.reads[0]].transpose(self.axes)
        if self.starts_sum:
            slots[self.target] = np.multiply(operand, self.coefficient, out=np.empty(operand.shape))
        elif self.coefficient == 1:
            slots[self.target] += operand
        elif self.coefficient == -1:
            slots[self.target] -= operand
        else:
            slots[self.target] += self.coefficient * operand


@dataclass(slots=True)
class Multiply(Step):
    """target (+)= coefficient * transposed matrix product. The right matrix may be a stack of them."""

    coefficient: float
    scaled: int  # which takes the coefficient: 0 left, 1 right, 2 the product
    left_shape: Shape
    left_transposed: bool
    right_shape: Shape
    right_transposed: bool
    shape: Shape
    axes: Shape | None  # None starts the sum, in the product's own layout

    def run(self, slots: Slots, inputs: Inputs) -> None:
        left = slots[self.reads[0]].reshape(self.left_shape)
        right = slots[self.reads[1]].reshape(self.right_shape)
        coefficient = self.coefficient
        if coefficient != 1 and self.scaled == 0:
            left = coefficient * left
        elif coefficient != 1 and self.scaled == 1:
            right = coefficient * right
        if self.left_transposed:
            left = left.T
        if self.right_transposed:
            right = right.T
        # matmul leaves BLAS for an outer product, and broadcasting is then faster.
        product = (left * right if left.shape[1] == 1 else left @ right).reshape(self.shape)
        if coefficient != 1 and self.scaled == 2:
            product *= coefficient
        _accumulate(slots, self.target, product, self.axes)


@dataclass(slots=True)
class FetchSparse(Step):
    """Take a sparse input as a matrix."""

    name: str
    spaces: str
    rows: Shape
    columns: Shape

    def run(self, slots: Slots, inputs: Inputs) -> None:
        assert inputs.sparse
        slots[self.target] = inputs.sparse(self.name, self.spaces).matrix(self.rows, self.columns)


@dataclass(slots=True)
class MultiplySparse(Step):
    """target (+)= coefficient * transposed product of a sparse matrix and a dense one"""

    coefficient: float
    transposed: bool  # the dense one has its summed indices at the end
    shape: Shape
    axes: Shape | None  # as in Multiply

    def run(self, slots: Slots, inputs: Inputs) -> None:
        matrix, dense = slots[self.reads[0]], slots[self.reads[1]]
        dense = dense.reshape(-1, matrix.shape[1]).T if self.transposed else dense.reshape(matrix.shape[1], -1)
        product = (matrix @ dense).reshape(self.shape)
        if self.coefficient != 1:
            product *= self.coefficient
        _accumulate(slots, self.target, product, self.axes)


def _accumulate(slots: Slots, target: int, product: Array, axes: Shape | None) -> None:
    if axes is None:
        slots[target] = product
    else:
        slots[target] += product.transpose(axes)
