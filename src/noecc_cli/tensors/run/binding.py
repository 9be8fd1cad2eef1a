"""Turn each kind of instruction into calls on the arrays in storage.

All that can be worked out beforehand is: views, addresses and tables of places. An iteration is
then a loop over calls that take no arguments.
"""

from collections.abc import Iterator
from functools import partial, singledispatch
from math import prod

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.machine.ranks import Ranks
from noecc_cli.tensors.compile.instructions import (
    Add,
    AddBlock,
    AddMirrorImage,
    AddPairProduct,
    AddUp,
    Clear,
    Fetch,
    FetchSparse,
    Instruction,
    Load,
    Multiply,
    MultiplySlabs,
    MultiplySparse,
    NewArray,
)
from noecc_cli.tensors.compile.packing import Matrix, Packing
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run.blas import Call
from noecc_cli.tensors.run.slabs import slab_product_calls
from noecc_cli.tensors.run.storage import Storage


@singledispatch
def bind(instruction: Instruction, storage: Storage) -> Iterator[Call]:
    """The calls that carry an instruction out."""
    raise NotImplementedError(f"no calls are registered for {type(instruction).__name__}")


bind.register(MultiplySlabs, slab_product_calls)


@bind.register
def _fetch(instruction: Fetch, storage: Storage) -> Iterator[Call]:
    region = instruction.region
    out = storage.slots[instruction.writes[0]]

    def source() -> Array:
        if instruction.reads:
            return np.asarray(storage.slots[instruction.reads[0]])
        return storage.dense_inputs(instruction.name, region.whole)

    take = storage.moves.region(region).take
    yield lambda: take(source(), out)


@bind.register
def _load(instruction: Load, storage: Storage) -> Iterator[Call]:
    stowed = storage.stowed[instruction.constant]
    yield partial(stowed.read_into, storage.slots[instruction.writes[0]])


@bind.register
def _fetch_sparse(instruction: FetchSparse, storage: Storage) -> Iterator[Call]:
    def fetch() -> None:
        assert storage.constants
        tensor = storage.constants.sparse_constant(instruction.name, instruction.spaces)
        storage.slots[instruction.writes[0]] = tensor.matrix(instruction.rows, instruction.columns)

    yield fetch


@bind.register
def _clear(instruction: Clear, storage: Storage) -> Iterator[Call]:
    yield partial(storage.slots[instruction.writes[0]].fill, 0.0)


@bind.register
def _add(instruction: Add, storage: Storage) -> Iterator[Call]:
    values = storage.slots[instruction.reads[0]]
    out = storage.slots[instruction.writes[0]]
    if not instruction.reordering.trivial:
        reordered = storage.spare[: len(out)] if instruction.accumulates else out
        yield storage.moves.reordering(instruction.reordering, values, reordered)
        values = reordered
    if instruction.accumulates:
        yield blas.add_multiple(values, out, instruction.coefficient)
    elif values is not out or instruction.coefficient != 1:
        yield partial(np.multiply, values, instruction.coefficient, out)


@bind.register
def _multiply(instruction: Multiply, storage: Storage) -> Iterator[Call]:
    packing = storage.packing
    left_matrix, right_matrix, out_matrix = instruction.matrices
    left_transposed, right_transposed, out_transposed = instruction.transposed
    left = _blocks(storage.slots[instruction.reads[0]], left_matrix, left_transposed, packing)
    count = prod(packing.shape(instruction.stack))
    right_stack = storage.slots[instruction.reads[1]].reshape(count, -1)
    out_stack = storage.slots[instruction.writes[0]].reshape(count, -1)
    for number in range(count):
        right = _blocks(right_stack[number], right_matrix, right_transposed, packing)
        out_blocks = _blocks(out_stack[number], out_matrix, out_transposed, packing)
        for row_irrep, out in enumerate(out_blocks):
            if out.size:
                summed_irrep = row_irrep ^ packing.irrep(left_matrix)
                matrices = left[row_irrep], right[summed_irrep], out
                if instruction.shared:
                    matrices = _own_part(*matrices, storage.ranks)
                yield blas.product(*matrices, instruction.coefficient, instruction.accumulates)


@bind.register
def _multiply_sparse(instruction: MultiplySparse, storage: Storage) -> Iterator[Call]:
    matrix = storage.slots[instruction.reads[0]]
    values = storage.slots[instruction.reads[1]]
    out = storage.slots[instruction.writes[0]]
    depth = matrix.shape[1]
    dense = values.reshape(-1, depth).T if instruction.transposed else values.reshape(depth, -1)
    if isinstance(matrix, np.ndarray):
        target = out.reshape(len(matrix), -1)
        yield blas.product(matrix, dense, target, instruction.coefficient, instruction.accumulates)
        return

    def multiply() -> None:
        product = (matrix @ dense).ravel()
        if instruction.accumulates:
            blas.add_multiple(product, out, instruction.coefficient)()
        else:
            np.multiply(product, instruction.coefficient, out)

    yield multiply


# Dense arrays are new in each call, so the instructions below look their slots up when called.


@bind.register
def _new_array(instruction: NewArray, storage: Storage) -> Iterator[Call]:
    def allocate() -> None:
        storage.slots[instruction.writes[0]] = np.zeros(storage.packing.shape(instruction.spaces))

    yield allocate


@bind.register
def _add_block(instruction: AddBlock, storage: Storage) -> Iterator[Call]:
    values = storage.slots[instruction.reads[0]]
    scalars = [storage.slots[slot] for slot in instruction.reads[1:]]

    def weight() -> float:
        return instruction.coefficient * prod(float(scalar[0]) for scalar in scalars)

    add = storage.moves.region(instruction.region).add
    yield lambda: add(values, weight(), storage.slots[instruction.writes[0]])


@bind.register
def _add_pair_product(instruction: AddPairProduct, storage: Storage) -> Iterator[Call]:
    product = storage.pair_products[instruction.name, instruction.spaces]

    def add() -> None:
        product.add_half(storage.slots[instruction.reads[0]], storage.slots[instruction.writes[0]])
        storage.slots[instruction.reads[0]] = None

    yield add


@bind.register
def _add_mirror_image(instruction: AddMirrorImage, storage: Storage) -> Iterator[Call]:
    def add() -> None:
        total = storage.slots[instruction.writes[0]]
        for p in range(len(total)):  # a row at a time, which needs no second array
            total[p, : p + 1] += total[: p + 1, p].swapaxes(1, 2)
            total[:p, p] = total[p, :p].swapaxes(1, 2)

    yield add


@bind.register
def _add_up(instruction: AddUp, storage: Storage) -> Iterator[Call]:
    slot = instruction.writes[0]
    yield lambda: storage.ranks.add_up(storage.slots[slot], instruction.leader_alone)


def _own_part(left: Array, right: Array, out: Array, ranks: Ranks) -> tuple[Array, Array, Array]:
    """This rank's part of a matrix product, along its longest dimension."""
    longest = max(*out.shape, len(right))
    own = ranks.share(longest)
    if longest == len(out):
        return left[own], right, out[own]
    if longest == out.shape[1]:
        return left, right[:, own], out[:, own]
    return left[:, own], right[own], out


def _blocks(values: Array, matrix: Matrix, transposed: bool, packing: Packing) -> list[Array]:
    """The blocks as they enter a product, by the irrep of their rows there."""
    blocks = packing.blocks(values, matrix)
    if not transposed:
        return blocks
    irrep = packing.irrep(matrix)
    return [blocks[column_irrep ^ irrep].T for column_irrep in range(packing.order)]
