"""Hold PySCF and NumPy to the allocation, and keep their threads from competing for the cores."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
from pyscf import lib
from pyscf.scf import hf
from threadpoolctl import threadpool_info, threadpool_limits

from noecc_cli.machine.allocation import Allocation

_LARGEST_REUSED = 31 * 2**20
_MOST_BLOCKS = 8  # each takes memory, and the interpreter lock limits the gain


@contextmanager
def allocated(allocation: Allocation) -> Iterator[None]:
    earlier = lib.param.TMPDIR, hf.MUTE_CHKFILE
    # Every SCF object would open a temporary file, which fails where the scratch folder cannot be written.
    lib.param.TMPDIR, hf.MUTE_CHKFILE = str(allocation.scratch), True
    # Once it has freed a block this large, glibc reuses smaller ones rather than mapping fresh pages for each.
    np.empty(_LARGEST_REUSED, np.uint8)
    try:
        with threadpool_limits({"openmp": allocation.threads, "blas": allocation.blas_threads}):
            yield
    finally:
        lib.param.TMPDIR, hf.MUTE_CHKFILE = earlier


@contextmanager
def pyscf_threads() -> Iterator[None]:
    with threadpool_limits(1, user_api="blas"):
        yield


@contextmanager
def numpy_threads() -> Iterator[None]:
    with threadpool_limits(1, user_api="openmp"):
        yield


@contextmanager
def block_threads() -> Iterator[ThreadPoolExecutor]:
    """As many as BLAS has, in its place: for blocks that are too small for it to share out."""
    count = max(
        (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1
    )
    pool = ThreadPoolExecutor(min(count, _MOST_BLOCKS))
    try:
        with threadpool_limits(1):
            yield pool
    finally:
        pool.shutdown(cancel_futures=True)
