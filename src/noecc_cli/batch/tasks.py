"""One input of a batch. It runs in a process of its own, which gives back all its memory and can fail alone."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from noecc_cli.base.errors import Exit, InputError
from noecc_cli.job.load import load_job
from noecc_cli.machine.allocation import MEMORY_SHARE
from noecc_cli.report.saved import Document, read_result

RESULT_SUFFIX = ".result.json"

_FINISHED = (
    Exit.DONE,
    Exit.NOT_CONVERGED,
    Exit.CHECK_FAILED,
)  # running these again would change nothing
_BRIEF = (
    "state",
    "method",
    "converged",
    "warnings",
    "reference_energy",
    "correlation_energy",
    "total_energy",
)


@dataclass(frozen=True)
class Task:
    name: str  # as the user gave it
    input: Path
    result: Path
    log: Path

    def finished(self) -> bool:
        """Whether its result file is that of the input as it now stands."""
        with suppress(InputError):
            document = read_result(self.result)
            return (
                document["exit_status"] in _FINISHED
                and document["fingerprint"] == load_job(self.input).fingerprint()
            )
        return False

    def outcome(self) -> Document | str:
        """What a summary needs of the result file, or why there is none."""
        try:
            document = read_result(self.result)
        except InputError:
            return f"there is no result; see {self.log}"
        brief = [{key: result[key] for key in _BRIEF} for result in document["results"]]
        return {
            "exit_status": document["exit_status"],
            "error": document["error"],
            "results": brief,
        }

    def start(self, flags: Sequence[str], memory_share: int | None) -> "subprocess.Popen[bytes]":
        command = [
            *noecc_command(),
            "run",
            str(self.input),
            f"--output={self.result}",
            f"--stop-with={os.getpid()}",
        ]
        share = {MEMORY_SHARE: str(memory_share)} if memory_share else {}
        with self.log.open("ab") as log:
            return subprocess.Popen(
                [*command, *flags],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | share,
            )


def noecc_command() -> list[str]:
    """-P keeps a file in the working folder from standing in for a module."""
    return [sys.executable, "-P", "-m", "noecc_cli"]


def make_tasks(paths: Sequence[Path], results: Path | None) -> list[Task]:
    tasks: dict[Path, Task] = {}
    for path in paths:
        if path.name.endswith(RESULT_SUFFIX):  # as from *.json
            continue
        whole = Path(os.path.abspath(path))
        folder = Path(os.path.abspath(results)) if results else whole.parent
        task = Task(
            str(path), whole, folder / f"{whole.stem}{RESULT_SUFFIX}", folder / f"{whole.stem}.log"
        )
        if task.log == whole:
            raise InputError(f"{path} has the name of its own log; rename it to end in .yaml")
        if (other := tasks.setdefault(task.result, task)).input != whole:
            raise InputError(
                f"{other.name} and {path} would both be saved as {task.result}; rename one"
            )
    if not tasks:
        raise InputError("these are results, not inputs; 'noecc report' shows them")
    return list(tasks.values())


def run_flags(**values: object) -> list[str]:
    """Flags of `noecc run` from the values that are given: paths, sizes in bytes, and threads."""

    def spelt(name: str, value: object) -> str:
        if isinstance(value, Path):
            return os.path.abspath(value)
        return (
            f"{value / 1e6:f}".rstrip("0").rstrip(".") + "MB"
            if isinstance(value, int) and name != "threads"
            else str(value)
        )

    return [
        f"--{name.replace('_', '-')}={spelt(name, value)}"
        for name, value in values.items()
        if value is not None
    ]
