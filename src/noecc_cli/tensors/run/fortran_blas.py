"""Call the BLAS that SciPy exports for Cython, through ctypes.

NumPy's matmul cannot add to its output, and SciPy's Python wrappers copy strided matrices and hold
the interpreter lock. These calls do neither. Each function here returns None for what it cannot
do, and `blas.py` then turns to NumPy.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array

LARGEST_INTEGER = 2**31 - 1  # that a BLAS is sure to take, as a dimension or a stride

_ARGUMENT_COUNTS = {"gemm": 13, "gemv": 11, "axpy": 6}
_PREFIXES = {np.dtype(np.float32): "s", np.dtype(np.float64): "d"}

_Routine = Callable[..., None]


class BoundCall:
    """A routine with all its arguments. It holds the arrays, so that their addresses stay valid."""

    __slots__ = ("_arguments", "_arrays", "_routine")

    def __init__(self, routine: _Routine, arrays: tuple[Array, ...], *arguments: object) -> None:
        self._routine = routine
        self._arrays = arrays
        self._arguments = arguments

    def __call__(self) -> None:
        self._routine(*self._arguments)


class _Strides(NamedTuple):
    """A matrix as Fortran sees it."""

    transposed: bool
    leading: int  # the stride between its columns

    @property
    def flag(self) -> bytes:
        return b"T" if self.transposed else b"N"


def available() -> bool:
    """Whether the routines could be reached."""
    return bool(_routines())


def product(
    left: Array, right: Array, out: Array, coefficient: float, add: bool
) -> BoundCall | None:
    """out (+)= coefficient * left @ right, for matrices that are not empty."""
    rows, columns = out.shape
    out_strides = _strides(out)
    if out_strides and columns > 1 and (rows == 1 or out_strides.transposed):
        return product(right.T, left.T, out.T, coefficient, add)
    left_strides = _strides(left)
    right_strides = _strides(right)
    if not (left_strides and right_strides and out_strides):
        return None

    arrays = left, right, out
    routine = _routine("gemv" if columns == 1 else "gemm", arrays)
    if routine is None:
        return None
    depth = len(right)
    alpha = _real(coefficient, out.itemsize)
    beta = _real(float(add), out.itemsize)
    if columns == 1:  # gemm would copy the whole matrix
        if rows == 1 and left_strides.leading == 1:  # a dot product, which is fast as a column
            left_strides = _Strides(True, depth)
        shape = (depth, rows) if left_strides.transposed else (rows, depth)
        return BoundCall(
            routine,
            arrays,
            *(left_strides.flag, *map(_integer, shape)),
            *(alpha, *_matrix(left, left_strides), *_vector(right)),
            *(beta, *_vector(out)),
        )
    return BoundCall(
        routine,
        arrays,
        *(left_strides.flag, right_strides.flag, *map(_integer, (rows, columns, depth))),
        *(alpha, *_matrix(left, left_strides), *_matrix(right, right_strides)),
        *(beta, *_matrix(out, out_strides)),
    )


def add_multiple(values: Array, out: Array, coefficient: float) -> BoundCall | None:
    """out += coefficient * values, for vectors."""
    routine = _routine("axpy", (values, out))
    if routine is None or not values.flags.c_contiguous or not out.flags.c_contiguous:
        return None
    alpha = _real(coefficient, out.itemsize)
    arguments = _integer(len(out)), alpha, *_vector(values), *_vector(out)
    return BoundCall(routine, (values, out), *arguments)


@cache
def _routines() -> dict[str, _Routine]:
    """By their full names. Empty where this Python, this SciPy or this processor does not suit."""
    if sys.byteorder != "little":  # see `_integer`
        return {}
    try:
        return {
            prefix + name: _load(prefix + name, count)
            for name, count in _ARGUMENT_COUNTS.items()
            for prefix in _PREFIXES.values()
        }
    except (ImportError, AttributeError, KeyError, TypeError, ValueError, OSError):
        return {}


def _load(name: str, argument_count: int) -> _Routine:
    """Cython exports a function as a capsule whose name is its C signature."""
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__[name]
    name_getter = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_getter(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if not signature.startswith(b"void") or signature.count(b"*") != argument_count:
        raise ValueError(f"{name} has the signature {signature}")
    address = pointer_getter(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)(address)


def _routine(name: str, arrays: tuple[Array, ...]) -> _Routine | None:
    precision = arrays[0].dtype
    if precision not in _PREFIXES or not precision == arrays[1].dtype == arrays[-1].dtype:
        return None
    return _routines().get(_PREFIXES[precision] + name)


def _strides(matrix: Array) -> _Strides | None:
    """None unless one axis has unit stride, and the other a stride that BLAS can take."""
    rows, columns = matrix.shape
    down = matrix.strides[0] // matrix.itemsize
    across = matrix.strides[1] // matrix.itemsize
    if (down == 1 or rows == 1) and (columns == 1 or across >= rows):
        strides = _Strides(False, across if columns > 1 else rows)
    elif (across == 1 or columns == 1) and down >= columns:
        strides = _Strides(True, down)
    else:
        return None
    return strides if strides.leading <= LARGEST_INTEGER else None


def _matrix(matrix: Array, strides: _Strides) -> tuple[int, object]:
    return matrix.ctypes.data, _integer(strides.leading)


def _vector(vector: Array) -> tuple[int, object]:
    stride = vector.strides[0] // vector.itemsize if len(vector) > 1 else 1
    return vector.ctypes.data, _integer(stride)


@cache
def _integer(value: int) -> object:
    """With the low bytes in front, a BLAS reads the same whether it takes 32 bits or 64."""
    return ctypes.byref(ctypes.c_int64(value))


@lru_cache(maxsize=1000)
def _real(value: float, size: int) -> object:
    kind = ctypes.c_double if size == 8 else ctypes.c_float
    return ctypes.byref(kind(value))
