"""Run tasks on dask.distributed. The workers need noecc, and the same paths as this machine."""

import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.batch.job_queue import job_queue_cluster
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
        cluster = stack.enter_context(job_queue_cluster(jobqueue, jobs)) if jobqueue else address
        try:
            client = distributed.Client(cluster, timeout=_CONNECTING_SECONDS, set_as_default=False)
            stack.enter_context(client)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: cannot reach {address} ({error}); check the address"
            ) from None

        has_whole_job = bool(jobqueue)
        pending = {
            client.submit(_run_on_worker, task, list(flags), has_whole_job, pure=False): task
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


def _run_on_worker(task: Task, flags: list[str], has_whole_job: bool) -> int:
    """Run a task to its end, and return its exit status.

    Unless it has a whole job of the queue, it takes one thread and that thread's share of memory.
    """
    import distributed

    worker = distributed.get_worker()
    memory_share = None
    if not has_whole_job:
        flags = [*run_flags(threads=1), *flags]  # a later flag overrides it
        memory = worker.memory_manager.memory_limit or Allocation.detect().memory
        memory_share = memory // worker.state.nthreads
    key = distributed.worker.thread_state.key
    process = task.start(flags, memory_share)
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
