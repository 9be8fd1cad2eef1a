"""Hold PySCF and NumPy to the allocation, and keep their threads from competing for the cores.

PySCF shares out its work through OpenMP, and NumPy through BLAS. Each has a pool of its own, so a
stretch of work that is mostly one library's holds the other pool to a single thread.

All long work of PySCF's runs within `allocated` or `pyscf_threads`, so these also keep it from
taking a file in the working folder for a basis.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from pyscf import lib
from pyscf.scf import hf
from threadpoolctl import ThreadpoolController

from noecc_cli.chemistry.basis.library import stray_files_ignored
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.workspace import Workspace

T = TypeVar("T")
U = TypeVar("U")

_LARGEST_REUSED = 31 * 2**20  # bytes
_MOST_BLOCKS = 8  # each takes memory, and the interpreter lock limits the gain

# Found once, as the search is slow. To import PySCF has loaded its own, NumPy's and SciPy's.
_POOLS = ThreadpoolController()


@contextmanager
def allocated(allocation: Allocation) -> Iterator[None]:
    """Use the allocation's threads and scratch folder, and restore PySCF's settings afterwards."""
    earlier_scratch = lib.param.TMPDIR
    earlier_muting = hf.MUTE_CHKFILE
    lib.param.TMPDIR = str(allocation.scratch)
    # Every SCF object would open a temporary file, which fails where the scratch folder cannot be
    # written.
    hf.MUTE_CHKFILE = True
    # Once it has freed a block this large, glibc reuses smaller ones rather than mapping fresh
    # pages for each.
    np.empty(_LARGEST_REUSED, np.uint8)
    limits = {"openmp": allocation.threads, "blas": allocation.blas_threads}
    try:
        with _POOLS.limit(limits=limits), stray_files_ignored():
            yield
    finally:
        lib.param.TMPDIR = earlier_scratch
        hf.MUTE_CHKFILE = earlier_muting


@contextmanager
def pyscf_threads() -> Iterator[None]:
    """Leave the cores to PySCF's OpenMP loops: BLAS gets one thread."""
    with _POOLS.limit(limits=1, user_api="blas"), stray_files_ignored():
        yield


@contextmanager
def numpy_threads() -> Iterator[None]:
    """Leave the cores to NumPy's matrix products: OpenMP gets one thread."""
    with _POOLS.limit(limits=1, user_api="openmp"):
        yield


def blas_thread_count() -> int:
    """Those that BLAS may use just now."""
    counts = [pool["num_threads"] for pool in _POOLS.info() if pool["user_api"] == "blas"]
    return int(max(counts, default=1))


@contextmanager
def block_threads(most: int = _MOST_BLOCKS) -> Iterator[ThreadPoolExecutor]:
    """As many threads as BLAS has, in its place: for blocks too small for it to share out."""
    executor = ThreadPoolExecutor(min(blas_thread_count(), most))
    try:
        with _POOLS.limit(limits=1):
            yield executor
    finally:
        executor.shutdown(cancel_futures=True)


class InThreads:
    """Calls a function for each of some tasks, `count` at a time, and lists the results."""

    def __init__(self, count: int, executor: ThreadPoolExecutor) -> None:
        self.count = count
        self._executor = executor

    def __call__(self, work: Callable[[T], U], tasks: Sequence[T]) -> list[U]:
        if self.count == 1 or len(tasks) == 1:
            return list(map(work, tasks))
        return list(self._executor.map(work, tasks))


@contextmanager
def each_in_threads(
    workspace: Workspace, bytes_each: int, purpose: str, most: int | None = None
) -> Iterator[InThreads]:
    """In place of OpenMP's threads, for work on the integrals that is partly NumPy's.

    There are as many as the memory allows, at `bytes_each`, and they divide any cores that are
    left among them. Raises InputError, in the name of `purpose`, if there is no room for one.
    """
    cores = lib.num_threads()
    count = max(1, min(cores, most or _MOST_BLOCKS, workspace.available // max(1, bytes_each)))
    # A new thread does not inherit OpenMP's limit.
    executor = ThreadPoolExecutor(count, initializer=lib.num_threads, initargs=(cores // count,))
    try:
        with (
            workspace.claim(count * bytes_each, purpose),
            _POOLS.limit(limits=1 if most else cores // count, user_api="blas"),
        ):
            yield InThreads(count, executor)
    finally:
        executor.shutdown(cancel_futures=True)
