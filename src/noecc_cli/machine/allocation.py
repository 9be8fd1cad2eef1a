"""The cores, memory and scratch folder that this process has been given.

Limits come from the hardware, from a scheduler's variables (SLURM or PBS), and from Linux's control
groups. The tightest one holds. The ranks on a node divide what is the node's, and keep what the
launcher has given to each.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import ceil, floor
from pathlib import Path

# In bytes; a batch sets it for each of the runs that share a machine.
MEMORY_SHARE = "NOECC_MEMORY_SHARE"

# In each list, the earliest variable with a usable value counts.
_SLURM_CPU_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")
_NODE_CPU_VARIABLES = ("SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN")
_CPU_VARIABLES = ("SLURM_CPUS_PER_TASK", *_NODE_CPU_VARIABLES)
_SCRATCH_VARIABLES = ("SLURM_TMPDIR", "PBS_JOBFS", "TMPDIR")

_MEBIBYTE = 2**20  # SLURM's unit of memory
_MOST_DIGITS = 19  # a longer number is no real limit


@dataclass(frozen=True)
class Allocation:
    """What a run may use.

    >>> allocation = Allocation(threads=4, blas_threads=4, memory=8_000, scratch=Path("/tmp"))
    >>> allocation.budget(None), allocation.budget(2_000), allocation.budget(50_000)
    (8000, 2000, 8000)
    >>> replace(allocation, ranks_on_node=4).budget(2_000)
    500
    """

    threads: int  # for OpenMP
    blas_threads: int
    memory: int  # bytes
    scratch: Path
    memory_is_chosen: bool = False  # by a flag, which outranks the input
    unshared_memory: int = field(default=0, compare=False)  # before it was divided, if known
    ranks_on_node: int = 1  # among which an input's `memory` is divided

    @classmethod
    def detect(
        cls,
        threads: int | None = None,
        memory: int | None = None,
        scratch: Path | None = None,
        environment: Mapping[str, str] = os.environ,
        root: Path = Path("/"),
        node_ranks: Sequence[Set[int]] = (),
    ) -> "Allocation":
        """Find the limits; `threads`, `memory` and `scratch` override what is found.

        `root` is the folder that holds proc/ and sys/. `node_ranks` has the `usable_cpus` of each
        rank on this node, this one included. They divide `memory`, but each has `threads`.
        """
        ranks = len(node_ranks) or 1
        cores = _cores(environment, root, node_ranks or [usable_cpus()])
        openmp_threads = min(cores, _count(environment, "OMP_NUM_THREADS") or cores)
        blas_threads = min(cores, _count(environment, "OPENBLAS_NUM_THREADS") or openmp_threads)
        if memory is None:
            unshared = _memory(environment, root)
            share = _count(environment, MEMORY_SHARE) or unshared * ranks
            own = min(_memory(environment, root, ranks), share // ranks)
        else:
            unshared = memory
            own = memory // ranks
        return cls(
            threads=threads or openmp_threads,
            blas_threads=threads or blas_threads,
            memory=own,
            scratch=scratch or _scratch(environment),
            memory_is_chosen=memory is not None,
            unshared_memory=unshared,
            ranks_on_node=ranks,
        )

    def budget(self, asked: int | None) -> int:
        """The bytes allowed to a state whose input asks for this many, or says nothing."""
        if asked is None or self.memory_is_chosen:
            return self.memory
        return min(asked // self.ranks_on_node, self.memory)

    def unshared_budget(self, asked: int | None) -> int:
        """What `budget` would be without a batch's other runs, or other ranks.

        Neither must change a result.
        """
        whole = replace(self, memory=self.unshared_memory or self.memory, ranks_on_node=1)
        return whole.budget(asked)


def usable_cpus() -> frozenset[int]:
    """The numbers of those that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def _cores(environment: Mapping[str, str], root: Path, node_ranks: Sequence[Set[int]]) -> int:
    ranks = len(node_ranks)
    # Each CPU is divided among the ranks that may run on it, however the launcher has bound them.
    sharers = [sum(cpu in cpus for cpus in node_ranks) for cpu in usable_cpus()]
    limits = [floor(sum(Fraction(1, count or 1) for count in sharers))]
    if scheduled := _count(environment, *_CPU_VARIABLES):
        limits.append(scheduled)
    # mpiexec may start several ranks within one of SLURM's tasks.
    if ranks > 1 and (on_node := _count(environment, *_NODE_CPU_VARIABLES)):
        limits.append(on_node // ranks)
    for group in _control_groups(root, "cpu"):
        if quota := _cpu_quota(group):
            limits.append(quota // ranks)
    return max(1, min(limits))


def _cpu_quota(group: Path) -> int | None:
    """The cores that a control group's share of processor time is worth, if it has a limit."""
    numbers = _numbers(group / "cpu.max")
    if not numbers:  # version 1 has a file for each
        numbers = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
    if len(numbers) != 2 or min(numbers) <= 0:
        return None
    quota, period = numbers
    return ceil(quota / period)


def _memory(environment: Mapping[str, str], root: Path, ranks: int = 1) -> int:
    """The bytes for each of the ranks on this node."""
    per_cpu = _MEBIBYTE * _count(environment, "SLURM_MEM_PER_CPU")
    for_task = per_cpu * (_count(environment, *_SLURM_CPU_VARIABLES) or 1)
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        _MEBIBYTE * _count(environment, "SLURM_MEM_PER_NODE"),
        per_cpu * _count(environment, "SLURM_CPUS_ON_NODE") if ranks > 1 else 0,
        _count(environment, "PBS_VMEM"),
    ]
    for group in _control_groups(root, "memory"):
        limits += _numbers(group / "memory.max")
        limits += _numbers(group / "memory.limit_in_bytes")  # version 1
    for_rank = min(limit for limit in limits if limit > 0) // ranks
    return min(for_rank, for_task or for_rank)


def _scratch(environment: Mapping[str, str]) -> Path:
    for name in _SCRATCH_VARIABLES:
        folder = environment.get(name, "")
        if os.path.isdir(folder):
            return Path(folder)
    try:
        return Path(tempfile.gettempdir())
    except OSError:  # none can be written, which matters if something has to go there
        return Path("/tmp")


def _count(environment: Mapping[str, str], *names: str) -> int:
    """The value of the earliest of these variables that is a positive whole number, or else 0."""
    for name in names:
        text = environment.get(name, "").strip()
        if text.isdecimal() and len(text) <= _MOST_DIGITS and int(text) > 0:
            return int(text)
    return 0


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and those above it, in both versions of control groups.

    A scheduler sets its limit some way up.
    """
    # A line is "number:controllers:path", and names no controllers in version 2.
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            yield root / "sys/fs/cgroup" / controllers / group


def _numbers(path: Path) -> list[int]:
    """The whole numbers in a file; an empty list where it is absent, or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
