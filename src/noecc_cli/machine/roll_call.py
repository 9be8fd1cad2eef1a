"""Whether the tasks of an srun have one errand or each its own, found out without MPI.

srun also serves to start unrelated runs, or a script of them, on every task. MPI may be absent
then, and else would wait for tasks that never call it, or refuse a script's second run. So each
task leaves its errand in a shared folder, and reads those of the others. A task's first errand
stays, so a step comes to the same answer every time, and waits once at most.
"""

import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from noecc_cli.base import atomic

PATIENCE = 20.0  # seconds; Python starts slowly from a busy network file system

_POLL_SECONDS = 0.1
_KEPT_SECONDS = 7 * 24 * 3600
_GAVE_UP = "none"


class Errand(NamedTuple):
    """What a rank has been asked to do, as two digests."""

    command: str
    content: str = ""  # of the input, if the rank can read it: a worker need not


def are_one(errands: Sequence[Errand]) -> bool:
    """One path can hold another input on each node, so the contents count too.

    >>> are_one([Errand("run a", "x"), Errand("run a")])
    True
    >>> are_one([Errand("run a", "x"), Errand("run a", "y")])
    False
    """
    commands = {errand.command for errand in errands}
    contents = {errand.content for errand in errands if errand.content}
    return len(commands) == 1 and len(contents) <= 1


def all_have(errand: Errand, folder: Path, rank: int, size: int) -> bool:
    """Whether the other tasks have this errand too. `folder` is for this step alone.

    Raises TimeoutError if none answers, and OSError if the folder cannot be used.
    """
    own = folder / str(rank)
    if not own.exists():
        folder.mkdir(parents=True, exist_ok=True)
        atomic.write_text(own, " ".join(errand))
    if rank == 0:
        _remove_old_steps(folder.parent)
    answers: dict[str, Errand] = {}
    deadline = time.monotonic() + PATIENCE
    while True:
        # To list the folder makes a network file system look for new files.
        for name in os.listdir(folder):
            if name.isdecimal() and name not in answers:
                answers[name] = Errand(*(folder / name).read_text().split()[:2] or [_GAVE_UP])
        if not are_one([*answers.values()]) or Errand(_GAVE_UP) in answers.values():
            return False
        is_late = time.monotonic() > deadline
        if len(answers) >= size or (is_late and len(answers) > 1):
            return True
        if is_late:
            atomic.write_text(own, _GAVE_UP)  # or a latecomer would wait for this task in MPI
            raise TimeoutError(f"no other task has answered in {folder}")
        time.sleep(_POLL_SECONDS)


def _remove_old_steps(folder: Path) -> None:
    with suppress(OSError):  # another job may be at it too
        for step in folder.glob("step-*"):
            if step.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(step)
