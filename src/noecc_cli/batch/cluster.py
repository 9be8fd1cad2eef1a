"""Run tasks on dask.distributed. The workers need noecc, and the same paths as this machine."""

import logging
import shutil
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import yaml

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import read_text
from noecc_cli.batch.local import Ending
from noecc_cli.batch.tasks import Task
from noecc_cli.machine.allocation import Allocation

_CLUSTERS = {
    "slurm": "SLURM",
    "pbs": "PBS",
    "sge": "SGE",
    "lsf": "LSF",
    "oar": "OAR",
    "moab": "Moab",
}
_CONNECTING = 10  # seconds
_POLL = 0.2


def run_on_dask(
    tasks: Sequence[Task],
    flags: Sequence[str],
    address: str | None,
    jobqueue: Path | None,
    jobs: int,
) -> Generator[Ending, None, None]:
    """A task whose worker dies goes to another, and resumes from its checkpoint."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a Dask cluster needs dask.distributed; install noecc's extra 'dask'"
        ) from None
    with ExitStack() as stack:
        cluster = stack.enter_context(_job_queue(jobqueue, jobs)) if jobqueue else address
        try:
            client = stack.enter_context(
                distributed.Client(cluster, timeout=_CONNECTING, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: cannot reach {address} ({error}); check the address"
            ) from None
        futures = {
            client.submit(_run, task, list(flags), bool(jobqueue), pure=False): task
            for task in tasks
        }
        while futures:
            time.sleep(_POLL)
            for future in [future for future in futures if future.done()]:
                try:
                    ending: int | str = future.result()
                except (Exception, distributed.CancelledError) as error:
                    ending = f"the cluster could not run it ({error!r:.200})"
                yield futures.pop(future), ending


def _run(task: Task, flags: list[str], whole_job: bool) -> int:
    """On a worker. Unless the worker stands for a `whole_job`, a run takes one thread and its share of memory."""
    import distributed

    worker, share = distributed.get_worker(), None
    if not whole_job:
        flags = ["--threads=1", *flags]  # a later flag overrides it
        share = (
            worker.memory_manager.memory_limit or Allocation.detect().memory
        ) // worker.state.nthreads
    key, process = distributed.worker.thread_state.key, task.start(flags, share)
    while process.poll() is None:
        time.sleep(_POLL)
        # Dask cannot interrupt a thread, so it marks the task when the batch has gone.
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            process.terminate()
            process.wait()
    return process.returncode


@contextmanager
def _job_queue(path: Path, jobs: int) -> Iterator[Any]:
    try:
        import dask
        import dask_jobqueue
    except ImportError:
        raise InputError("--jobqueue needs dask-jobqueue; install noecc's extra 'dask'") from None
    text = read_text(path)
    try:
        ((kind, settings),) = yaml.safe_load(text)["jobqueue"].items()
        make, settings = getattr(dask_jobqueue, f"{_CLUSTERS[kind]}Cluster"), dict(settings)
    except (yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            f"--jobqueue: {path} must describe one of {', '.join(_CLUSTERS)}, as in "
            "jobqueue: {slurm: {cores: 4, memory: 16GB, walltime: '02:00:00'}}"
        ) from None
    known = dask.config.get(f"jobqueue.{kind}")
    for key in settings:
        if str(key).replace("_", "-") not in known:
            raise InputError(
                f"--jobqueue: {path}: {key}: unknown key; {suggestion(str(key), known)}"
            )
    with dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in settings.items()}):
        # One run at a time has the whole of a job.
        extra = [*dask.config.get(f"jobqueue.{kind}.worker-extra-args"), "--nthreads", "1"]
        try:
            cluster = make(processes=1, worker_extra_args=extra, silence_logs=logging.ERROR)
        except (ValueError, TypeError) as error:
            raise InputError(f"--jobqueue: {path}: {error}") from None
        with closing(cluster):
            if not shutil.which(cluster.job_cls.submit_command.split()[0]):
                raise InputError(
                    f"--jobqueue: there is no {cluster.job_cls.submit_command} here; use a login node"
                )
            cluster.adapt(minimum_jobs=1, maximum_jobs=jobs, target_duration="1ms")
            yield cluster
