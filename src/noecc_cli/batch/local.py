"""Run tasks on this machine, a few at a time."""

import subprocess
import time
from collections import deque
from collections.abc import Generator, Sequence

from noecc_cli.batch.tasks import Task

Ending = tuple[Task, int | str]  # its exit status, or why it could not run

_POLL = 0.05  # seconds


def run_locally(
    tasks: Sequence[Task], flags: Sequence[str], jobs: int, memory: int
) -> Generator[Ending, None, None]:
    """Each run may take `memory` bytes. Closing the generator stops those that are running, cleanly."""
    waiting = deque(tasks)
    running: dict[Task, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                task = waiting.popleft()
                try:
                    running[task] = task.start(flags, memory)
                except OSError as error:
                    yield (
                        task,
                        f"cannot write {task.log}: {error.strerror}; choose another folder with --results",
                    )
            time.sleep(_POLL)
            for task in [task for task, process in running.items() if process.poll() is not None]:
                yield task, running.pop(task).returncode
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()
