"""BLAS calls bound to fixed arrays.

NumPy's matmul cannot add to its output, and SciPy's Python wrappers copy strided matrices and hold the
interpreter lock. These are the functions that SciPy exports for Cython, called directly.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from scipy.linalg import cython_blas
from threadpoolctl import ThreadpoolController

from noecc_cli.arrays import Array

Call = Callable[[], object]

_LONGEST = 2**31 - 1  # of a dimension


def _routine(name: str, arguments: int) -> Callable[..., None]:
    capsule, api = cython_blas.__pyx_capi__[name], ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(pointer(capsule, signature))


_GEMM, _GEMV, _AXPY = _routine("dgemm", 13), _routine("dgemv", 11), _routine("daxpy", 6)


@cache
def _whole(value: int) -> object:
    assert value <= _LONGEST
    return ctypes.byref(ctypes.c_int64(value))  # little-endian, so a BLAS with 32-bit integers reads the same


@lru_cache(maxsize=1000)
def _real(value: float) -> object:
    return ctypes.byref(ctypes.c_double(value))


class _Bound:
    """Holds the arrays, so that their addresses stay valid."""

    __slots__ = ("_arguments", "_arrays", "_routine")

    def __init__(self, routine: Callable[..., None], arrays: tuple[Array, ...], *arguments: object) -> None:
        assert all(array.dtype == np.float64 for array in arrays)
        self._routine, self._arrays, self._arguments = routine, arrays, arguments

    def __call__(self) -> None:
        self._routine(*self._arguments)


def _as_fortran(matrix: Array) -> tuple[bool, int]:
    """Whether Fortran sees the transpose, and the leading dimension."""
    (rows, columns), (down, across) = matrix.shape, matrix.strides
    if (down == 8 or rows == 1) and (columns == 1 or across >= 8 * rows):
        return False, across // 8 if columns > 1 else rows
    assert (across == 8 or columns == 1) and down >= 8 * columns
    return True, down // 8


def product(left: Array, right: Array, out: Array, coefficient: float = 1.0, add: bool = False) -> Call:
    """out (+)= coefficient * left @ right. Each matrix needs unit stride along one axis."""
    (rows, depth), columns = left.shape, right.shape[1]
    assert (depth, columns) == right.shape and (rows, columns) == out.shape
    if not (rows and columns and depth):
        return (lambda: None) if add else partial(out.fill, 0.0)
    if columns > 1 and (rows == 1 or _as_fortran(out)[0]):
        return product(right.T, left.T, out.T, coefficient, add)
    alpha, beta, (turned, lead) = _real(coefficient), _real(float(add)), _as_fortran(left)
    if columns == 1:  # dgemm would copy the whole matrix
        turned, lead = (True, depth) if rows == 1 and lead == 1 else (turned, lead)
        shape = map(_whole, (depth, rows) if turned else (rows, depth))
        x, y = ((vector.ctypes.data, _whole(max(1, vector.strides[0] // 8))) for vector in (right, out))
        matrix = left.ctypes.data, _whole(lead)
        return _Bound(_GEMV, (left, right, out), b"T" if turned else b"N", *shape, alpha, *matrix, *x, beta, *y)
    right_turned, right_lead = _as_fortran(right)
    return _Bound(
        _GEMM,
        (left, right, out),
        *(b"T" if each else b"N" for each in (turned, right_turned)),
        *map(_whole, (rows, columns, depth)),
        *(alpha, left.ctypes.data, _whole(lead), right.ctypes.data, _whole(right_lead)),
        *(beta, out.ctypes.data, _whole(_as_fortran(out)[1])),
    )


def add_multiple(values: Array, out: Array, coefficient: float) -> Call:
    """out += coefficient * values, for contiguous vectors."""
    assert values.shape == out.shape and values.flags.c_contiguous and out.flags.c_contiguous
    x, y = ((vector.ctypes.data, _whole(1)) for vector in (values, out))
    return _Bound(_AXPY, (values, out), _whole(out.size), _real(coefficient), *x, *y)


@contextmanager
def undisturbed() -> Iterator[None]:
    """NumPy's wheels bring a BLAS of their own, whose threads go on spinning after a call and take our cores."""
    with _numpys_own().limit(limits=1):
        yield


@cache
def _numpys_own() -> Any:
    pools = ThreadpoolController()
    return pools.select(filepath=[each["filepath"] for each in pools.info() if "numpy.libs" in each["filepath"]])
