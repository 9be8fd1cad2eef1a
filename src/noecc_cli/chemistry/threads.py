"""Keep PySCF's OpenMP threads and NumPy's BLAS threads from competing for the cores."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def pyscf_threads() -> Iterator[None]:
    with threadpool_limits(1, user_api="blas"):
        yield


@contextmanager
def numpy_threads() -> Iterator[None]:
    with threadpool_limits(1, user_api="openmp"):
        yield
