"""The cores, memory and scratch folder that this process has been given."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path

_CPU_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN")
_SCRATCH_VARIABLES = ("SLURM_TMPDIR", "PBS_JOBFS", "TMPDIR")
MEMORY_SHARE = (
    "NOECC_MEMORY_SHARE"  # in bytes; a batch sets it for each of the runs that share a machine
)


@dataclass(frozen=True)
class Allocation:
    threads: int
    blas_threads: int
    memory: int
    scratch: Path
    memory_is_chosen: bool = False  # by a flag, which outranks the input

    @classmethod
    def detect(
        cls,
        threads: int | None = None,
        memory: int | None = None,
        scratch: Path | None = None,
        environment: Mapping[str, str] = os.environ,
        root: Path = Path("/"),
    ) -> "Allocation":
        """The arguments that are given override what is found."""
        cores = _cores(environment, root)
        parallel = threads or min(cores, _count(environment, "OMP_NUM_THREADS") or cores)
        blas = threads or min(cores, _count(environment, "OPENBLAS_NUM_THREADS") or parallel)
        folders = (environment.get(name, "") for name in _SCRATCH_VARIABLES)
        scratch = scratch or Path(next(filter(os.path.isdir, folders), None) or _temporary_folder())
        return cls(
            parallel,
            blas,
            _memory(environment, root) if memory is None else memory,
            scratch,
            memory is not None,
        )

    def budget(self, asked: int | None) -> int:
        """For a state whose input asks for this much."""
        return self.memory if asked is None or self.memory_is_chosen else min(asked, self.memory)


def _temporary_folder() -> str:
    try:
        return tempfile.gettempdir()
    except OSError:  # none can be written, which matters if something has to go there
        return "/tmp"


def _count(environment: Mapping[str, str], name: str) -> int:
    text = environment.get(name, "").strip()
    return int(text) if text.isdecimal() and len(text) < 20 else 0


def _cores(environment: Mapping[str, str], root: Path) -> int:
    limits = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    limits.append(
        next(filter(None, (_count(environment, name) for name in _CPU_VARIABLES)), limits[0])
    )
    for group in _control_groups(root, "cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us") + _numbers(
            group / "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            limits.append(ceil(quota[0] / quota[1]))
    return min(limits)


def _memory(environment: Mapping[str, str], root: Path) -> int:
    cpus = (
        _count(environment, "SLURM_CPUS_PER_TASK") or _count(environment, "SLURM_CPUS_ON_NODE") or 1
    )
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        2**20 * _count(environment, "SLURM_MEM_PER_NODE"),
        2**20 * _count(environment, "SLURM_MEM_PER_CPU") * cpus,
        _count(environment, "PBS_VMEM"),
        _count(environment, MEMORY_SHARE),
    ]
    for group in _control_groups(root, "memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's group and those above it, in both versions; a scheduler sets its limit some way up."""
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (
                root / "sys/fs/cgroup" / controllers / each for each in (group, *group.parents)
            )


def _numbers(path: Path) -> list[int]:
    """None where the file is absent, or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
