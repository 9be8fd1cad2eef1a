"""BLAS calls bound to fixed arrays.

NumPy's matmul cannot add to its output, and SciPy's Python wrappers copy strided matrices and hold the
interpreter lock. These are the functions that SciPy exports for Cython, called directly.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from typing import Any

from scipy.linalg import cython_blas
from threadpoolctl import ThreadpoolController

from noecc_cli.base.arrays import Array

Call = Callable[[], object]

_LONGEST = 2**31 - 1  # of a dimension


def _routine(name: str, arguments: int) -> Callable[..., None]:
    capsule, api = cython_blas.__pyx_capi__[name], ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))(
        capsule
    )
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(pointer(capsule, signature))


_ROUTINES = {
    (name, size): _routine(letter + name, arguments)
    for name, arguments in (("gemm", 13), ("gemv", 11), ("axpy", 6))
    for letter, size in (("s", 4), ("d", 8))
}


@cache
def _whole(value: int) -> object:
    assert value <= _LONGEST
    return ctypes.byref(
        ctypes.c_int64(value)
    )  # little-endian, so a BLAS with 32-bit integers reads the same


@lru_cache(maxsize=1000)
def _real(value: float, size: int) -> object:
    return ctypes.byref((ctypes.c_double if size == 8 else ctypes.c_float)(value))


class _Bound:
    """Holds the arrays, so that their addresses stay valid."""

    __slots__ = ("_arguments", "_arrays", "_routine")

    def __init__(self, name: str, arrays: tuple[Array, ...], *arguments: object) -> None:
        assert all(array.dtype == arrays[0].dtype and array.dtype.kind == "f" for array in arrays)
        self._routine, self._arrays, self._arguments = (
            _ROUTINES[name, arrays[0].itemsize],
            arrays,
            arguments,
        )

    def __call__(self) -> None:
        self._routine(*self._arguments)


def _as_fortran(matrix: Array) -> tuple[bool, int]:
    """Whether Fortran sees the transpose, and the leading dimension."""
    (rows, columns), (down, across) = (
        matrix.shape,
        (stride // matrix.itemsize for stride in matrix.strides),
    )
    if (down == 1 or rows == 1) and (columns == 1 or across >= rows):
        return False, across if columns > 1 else rows
    assert (across == 1 or columns == 1) and down >= columns
    return True, down


def product(
    left: Array, right: Array, out: Array, coefficient: float = 1.0, add: bool = False
) -> Call:
    """out (+)= coefficient * left @ right. Each matrix needs unit stride along one axis."""
    (rows, depth), columns = left.shape, right.shape[1]
    assert (depth, columns) == right.shape and (rows, columns) == out.shape
    if not (rows and columns and depth):
        return (lambda: None) if add else partial(out.fill, 0.0)
    if columns > 1 and (rows == 1 or _as_fortran(out)[0]):
        return product(right.T, left.T, out.T, coefficient, add)
    alpha, beta, (turned, lead) = (
        _real(coefficient, out.itemsize),
        _real(float(add), out.itemsize),
        _as_fortran(left),
    )
    if columns == 1:  # gemm would copy the whole matrix
        turned, lead = (True, depth) if rows == 1 and lead == 1 else (turned, lead)
        shape = map(_whole, (depth, rows) if turned else (rows, depth))
        x, y = (
            (vector.ctypes.data, _whole(max(1, vector.strides[0] // out.itemsize)))
            for vector in (right, out)
        )
        matrix = left.ctypes.data, _whole(lead)
        return _Bound(
            "gemv",
            (left, right, out),
            b"T" if turned else b"N",
            *shape,
            alpha,
            *matrix,
            *x,
            beta,
            *y,
        )
    right_turned, right_lead = _as_fortran(right)
    return _Bound(
        "gemm",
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
    return _Bound("axpy", (values, out), _whole(out.size), _real(coefficient, out.itemsize), *x, *y)


@contextmanager
def numpy_threads_limited() -> Iterator[None]:
    """NumPy's wheels bring a BLAS of their own, whose threads go on spinning after a call and take our cores."""
    with _numpys_own().limit(limits=1):
        yield


@cache
def _numpys_own() -> Any:
    pools = ThreadpoolController()
    return pools.select(
        filepath=[each["filepath"] for each in pools.info() if "numpy.libs" in each["filepath"]]
    )
