"""Products and sums of fixed arrays, prepared once and then called in every iteration.

They go straight to BLAS where they can (`fortran_blas.py`), and through NumPy where they cannot.
One that is too long for BLAS's integers is split.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from noecc_cli.base.arrays import Array
from noecc_cli.tensors.run import fortran_blas

Call = Callable[[], object]

_TEMPORARY = 1 << 20  # elements; NumPy has to make a product before it can add it


def product(
    left: Array, right: Array, out: Array, coefficient: float = 1.0, add: bool = False
) -> Call:
    """A call that sets out = coefficient * left @ right, or with `add`, adds that to it.

    >>> out = np.ones((1, 1))
    >>> product(np.array([[1.0, 2.0]]), np.array([[3.0], [4.0]]), out, 2.0, add=True)()
    >>> out
    array([[23.]])
    """
    rows, depth = left.shape
    columns = right.shape[1]
    if len(right) != depth or out.shape != (rows, columns):
        raise ValueError(f"{left.shape} times {right.shape} does not give {out.shape}")
    if not (rows and depth and columns):
        return _in_turn() if add else partial(out.fill, 0.0)
    if max(rows, depth, columns) > fortran_blas.LARGEST_INTEGER:
        return _halved_product(left, right, out, coefficient, add)
    direct = fortran_blas.product(left, right, out, coefficient, add)
    return direct or partial(_numpy_product, left, right, out, coefficient, add)


def add_multiple(values: Array, out: Array, coefficient: float) -> Call:
    """A call that adds coefficient * values to out. Both are vectors."""
    if values.ndim != 1 or values.shape != out.shape:
        raise ValueError(f"cannot add {values.shape} to {out.shape}")
    if len(out) > fortran_blas.LARGEST_INTEGER:
        halves = _halves(len(out))
        return _in_turn(*(add_multiple(values[half], out[half], coefficient) for half in halves))
    direct = fortran_blas.add_multiple(values, out, coefficient)
    return direct or partial(_numpy_add_multiple, values, out, coefficient)


@contextmanager
def numpy_threads_limited() -> Iterator[None]:
    """Hold NumPy's own BLAS to one thread, while SciPy's does the work.

    NumPy's wheels bring a second BLAS, whose threads go on spinning after a call and take our
    cores. Where the work has fallen back to NumPy, it keeps them.
    """
    if not fortran_blas.available():
        yield
        return
    with _numpys_own_pools().limit(limits=1):
        yield


@cache
def _numpys_own_pools() -> Any:
    pools = ThreadpoolController()
    paths = [pool["filepath"] for pool in pools.info()]
    return pools.select(filepath=[path for path in paths if "numpy.libs" in path])


def _halved_product(left: Array, right: Array, out: Array, coefficient: float, add: bool) -> Call:
    """Two products, each with half of the longest dimension."""
    rows, depth = left.shape
    longest = max(rows, depth, right.shape[1])
    low, high = _halves(longest)
    if longest == depth:
        return _in_turn(
            product(left[:, low], right[low], out, coefficient, add),
            product(left[:, high], right[high], out, coefficient, add=True),
        )
    if longest == rows:
        return _in_turn(
            product(left[low], right, out[low], coefficient, add),
            product(left[high], right, out[high], coefficient, add),
        )
    return _halved_product(right.T, left.T, out.T, coefficient, add)


def _halves(length: int) -> tuple[slice, slice]:
    return slice(0, length // 2), slice(length // 2, length)


def _in_turn(*calls: Call) -> Call:
    def call_all() -> None:
        for call in calls:
            call()

    return call_all


def _numpy_product(left: Array, right: Array, out: Array, coefficient: float, add: bool) -> None:
    if not add:
        np.matmul(left, right, out=out)
        out *= coefficient
    elif out.size > _TEMPORARY and len(out) < out.shape[1]:
        _numpy_product(right.T, left.T, out.T, coefficient, add)
    else:
        height = max(1, _TEMPORARY // out.shape[1])
        for start in range(0, len(out), height):
            rows = slice(start, start + height)
            piece = left[rows] @ right
            piece *= coefficient
            out[rows] += piece


def _numpy_add_multiple(values: Array, out: Array, coefficient: float) -> None:
    for start in range(0, len(out), _TEMPORARY):
        piece = slice(start, start + _TEMPORARY)
        out[piece] += coefficient * values[piece]
