"""Run tasks on this machine, a few at a time."""

import subprocess
import time
from collections import deque
from collections.abc import Generator, Sequence
from typing import NamedTuple

from noecc_cli.batch.tasks import Ending, Task, run_flags
from noecc_cli.machine.allocation import Allocation

_POLL_SECONDS = 0.05
_MEMORY_PER_JOB = 2 * 10**9  # bytes at least, when the number of jobs is not given


class Shares(NamedTuple):
    """How a machine is divided: the number of runs at once, and what each has by default."""

    jobs: int
    threads: int
    memory: int  # bytes


def share_machine(
    machine: Allocation, tasks: int, *, jobs: int | None, threads: int | None, memory: int | None
) -> Shares:
    """Divide a machine evenly among `jobs` runs, or fewer if there are fewer tasks.

    Without `jobs`, as many run at once as can each have these `threads` and bytes of `memory`.

    >>> from pathlib import Path
    >>> machine = Allocation(threads=8, blas_threads=8, memory=8 * 10**9, scratch=Path())
    >>> share_machine(machine, tasks=20, jobs=None, threads=None, memory=None)
    Shares(jobs=4, threads=2, memory=2000000000)
    """
    if not jobs:
        most_by_cores = machine.threads // (threads or 1)
        most_by_memory = machine.memory // (memory or _MEMORY_PER_JOB)
        jobs = min(most_by_cores, most_by_memory)
    jobs = max(1, min(jobs, tasks))
    return Shares(jobs, threads=max(1, machine.threads // jobs), memory=machine.memory // jobs)


def run_locally(
    tasks: Sequence[Task], flags: Sequence[str], shares: Shares
) -> Generator[Ending, None, None]:
    """Yield each task as it ends. Closing the generator stops those that are running, cleanly."""
    flags = [*run_flags(threads=shares.threads), *flags]  # a later flag overrides it
    waiting = deque(tasks)
    running: dict[Task, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < shares.jobs:
                task = waiting.popleft()
                try:
                    running[task] = task.start(flags, shares.memory)
                except OSError as error:
                    advice = "choose another folder with --results"
                    yield task, f"cannot write {task.log}: {error.strerror}; {advice}"
            time.sleep(_POLL_SECONDS)
            ended = [task for task, process in running.items() if process.poll() is not None]
            for task in ended:
                yield task, running.pop(task).returncode
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()
