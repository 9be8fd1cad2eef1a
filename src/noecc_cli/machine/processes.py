"""Share out pure Python work, which threads would take in turns, among processes.

Each process is a fresh interpreter that runs this module. A fork would copy MPI's state and other
threads' locks, and `multiprocessing`'s other ways would run a user's script again. A process reads
its task from a pipe, and writes back its progress and then its result. One whose parent has been
killed fails at its next write.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from noecc_cli.machine.collector import collector_paused

Task = TypeVar("Task")
Result = TypeVar("Result")

Advance = Callable[[float], None]  # is told the share of some work that is done

_POLL_SECONDS = 0.25
_WORTH_TELLING = 0.002  # of the work


def ignore_progress(_: float) -> None:
    """An `Advance` for work that nobody watches."""


@dataclass(frozen=True)
class Processes:
    """How many may run at once, and what to tell of their progress."""

    count: int = 1
    advance: Advance = ignore_progress

    def map(self, work: Callable[[Task, Advance], Result], tasks: Sequence[Task]) -> list[Result]:
        """work(task, advance) for each task, all at once. A lone task runs in this process.

        `work` must be a function of a module. The progress is that of the slowest task. A task
        whose process fails is done again here, where an error can be raised as usual.
        """
        if len(tasks) == 1:
            return [work(tasks[0], _now_and_then(self.advance))]
        children = [_Child() for _ in tasks]
        with ThreadPoolExecutor(len(tasks)) as listeners:
            try:
                pairs = zip(children, tasks, strict=True)
                futures = [listeners.submit(child.run, work, task) for child, task in pairs]
                while wait(futures, _POLL_SECONDS).not_done:
                    if done := min(child.done for child in children):
                        self.advance(done)
            finally:
                for child in children:
                    child.stop()
        return [
            work(task, ignore_progress) if future.exception() else future.result()
            for future, task in zip(futures, tasks, strict=True)
        ]


THIS_PROCESS = Processes()


class _Child:
    """One process. `done` is the share of its task that it has told of."""

    def __init__(self) -> None:
        self.done = 0.0
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):  # as at a limit on processes; `run` then fails
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            )

    def run(self, work: Callable[[Task, Advance], Result], task: Task) -> Result:
        if not (self._process and self._process.stdin and self._process.stdout):
            raise ChildProcessError("it could not be started")
        with self._process.stdin as requests, self._process.stdout as replies:
            pickle.dump((work, task), requests)
            requests.flush()
            while (done := pickle.load(replies)) is not None:
                self.done = done
            result: Result = pickle.load(replies)
        self.done = 1.0
        return result

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def _now_and_then(advance: Advance) -> Advance:
    """Passes on a share when it has grown enough to matter."""
    told = 0.0

    def tell(done: float) -> None:
        nonlocal told
        if done >= told + _WORTH_TELLING:
            told = done
            advance(done)

    return tell


def _reply(message: Any) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


@collector_paused()
def _serve() -> None:
    work, task = pickle.load(sys.stdin.buffer)
    result = work(task, _now_and_then(_reply))
    _reply(None)
    _reply(result)


if __name__ == "__main__":
    _serve()
