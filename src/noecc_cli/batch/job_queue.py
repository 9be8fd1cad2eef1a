"""A Dask cluster whose workers are jobs in a scheduler's queue, as --jobqueue describes it."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import read_text
from noecc_cli.job.plain_yaml import parse_plain_yaml

# The classes of dask_jobqueue, by the scheduler's name in a configuration.
_CLUSTER_CLASSES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
}


class JobShare(NamedTuple):
    """What the configuration asks for each job."""

    cores: int
    memory: int  # bytes


@contextmanager
def job_queue_cluster(path: Path, most_jobs: int) -> Iterator[tuple[Any, JobShare]]:
    """A cluster that keeps from one to `most_jobs` jobs, as the work needs, and ends them on exit.

    It comes with the share of each job.
    Raises InputError if the file at `path` is faulty, or if its scheduler is not here.
    """
    try:
        import dask
        import dask_jobqueue
        from dask.utils import parse_bytes
    except ImportError:
        raise InputError("--jobqueue needs dask-jobqueue; install noecc's extra 'dask'") from None
    cluster_class, section, settings = _read_configuration(path, dask_jobqueue)
    _check_keys(path, settings, known=dask.config.get(section))
    with dask.config.set({f"{section}.{key}": value for key, value in settings.items()}):
        # One run at a time has the whole of a job.
        worker_flags = [*dask.config.get(f"{section}.worker-extra-args"), "--nthreads", "1"]
        try:
            cluster = cluster_class(
                processes=1, worker_extra_args=worker_flags, silence_logs=logging.ERROR
            )
        except (ValueError, TypeError) as error:
            raise InputError(f"--jobqueue: {path}: {error}") from None
        with closing(cluster):
            command = cluster.job_cls.submit_command
            if not shutil.which(command.split()[0]):
                raise InputError(f"--jobqueue: there is no {command} here; use a login node")
            cluster.adapt(minimum_jobs=1, maximum_jobs=most_jobs, target_duration="1ms")
            cores = dask.config.get(f"{section}.cores")
            memory = parse_bytes(dask.config.get(f"{section}.memory"))
            yield cluster, JobShare(int(cores), memory)


def _read_configuration(path: Path, dask_jobqueue: Any) -> tuple[Any, str, dict[Any, Any]]:
    """The class of the cluster, the name of its section in Dask's configuration, and its keys."""
    text = read_text(path)
    try:
        ((scheduler, settings),) = parse_plain_yaml(text)["jobqueue"].items()
        cluster_class = getattr(dask_jobqueue, _CLUSTER_CLASSES[scheduler])
        return cluster_class, f"jobqueue.{scheduler}", dict(settings)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"--jobqueue: {path} must describe one of {', '.join(_CLUSTER_CLASSES)}, as in "
            "jobqueue: {slurm: {cores: 4, memory: 16GB, walltime: '02:00:00'}}"
        ) from None


def _check_keys(path: Path, settings: dict[Any, Any], known: dict[str, Any]) -> None:
    """Refuse a misspelt key, which Dask would pass over."""
    for key in map(str, settings):
        if key.replace("_", "-") not in known:
            raise InputError(f"--jobqueue: {path}: {key}: unknown key; {suggestion(key, known)}")
