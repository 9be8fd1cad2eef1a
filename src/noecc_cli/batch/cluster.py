"""Run tasks on dask.distributed. The workers need noecc, and the same paths as this machine."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.batch.job_queue import JobShare, job_queue_cluster
from noecc_cli.batch.tasks import Ending, Task, run_flags
from noecc_cli.machine.allocation import Allocation

_CONNECTING_SECONDS = 10
_POLL_SECONDS = 0.2


def run_on_dask(
    tasks: Sequence[Task],
    flags: Sequence[str],
    address: str | None,
    jobqueue: Path | None,
    jobs: int,
) -> Generator[Ending, None, None]:
    """Yield each task as it ends. Closing the generator stops those that are running.

    The cluster is the one whose scheduler has this `address`, or one of at most `jobs` jobs that
    the file `jobqueue` describes. A task whose worker dies goes to another, and resumes from its
    checkpoint. Raises InputError if there is no cluster to be had.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a Dask cluster needs dask.distributed; install noecc's extra 'dask'"
        ) from None
    with ExitStack() as stack:
        cluster = address
        share = None
        if jobqueue:
            cluster, share = stack.enter_context(job_queue_cluster(jobqueue, jobs))
        try:
            client = distributed.Client(cluster, timeout=_CONNECTING_SECONDS, set_as_default=False)
            stack.enter_context(client)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: cannot reach {address} ({error}); check the address"
            ) from None

        pending = {
            client.submit(_run_on_worker, task, list(flags), share, pure=False): task
            for task in tasks
        }
        while pending:
            time.sleep(_POLL_SECONDS)
            ended = [future for future in pending if future.done()]
            for future in ended:
                try:
                    status: int | str = future.result()
                except (Exception, distributed.CancelledError) as error:
                    status = f"the cluster could not run it ({error!r:.200})"
                yield pending.pop(future), status


def _run_on_worker(task: Task, flags: list[str], share: JobShare | None) -> int:
    """Run a task to its end, and return its exit status.

    It takes the `share` of a whole job of the queue; else one thread, and that thread's memory.
    """
    import distributed

    worker = distributed.get_worker()
    if share is None:
        memory = worker.memory_manager.memory_limit or Allocation.detect().memory
        share = JobShare(cores=1, memory=memory // worker.state.nthreads)
    # Dask sets OMP_NUM_THREADS=1 for its workers, whatever their job has. A scheduler that has
    # granted fewer cores than the share still has its say.
    threads = Allocation.detect(
        environment=os.environ | {"OMP_NUM_THREADS": str(share.cores)}
    ).threads
    flags = [*run_flags(threads=threads), *flags]  # a later flag overrides it
    key = distributed.worker.thread_state.key
    process = task.start(flags, share.memory)
    while process.poll() is None:
        time.sleep(_POLL_SECONDS)
        if _is_cancelled(worker, key):
            process.terminate()
            process.wait()
    return process.returncode


def _is_cancelled(worker: Any, key: object) -> bool:
    """Dask cannot interrupt a thread, so it marks or forgets the task when the batch has gone."""
    dask_task = worker.state.tasks.get(key)
    return getattr(dask_task, "state", "cancelled") == "cancelled"
