"""One input of a batch, and the command that runs it.

Each runs in a process of its own, which gives back all its memory and can fail alone.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from noecc_cli.base.errors import Exit, InputError
from noecc_cli.job.load import load_job
from noecc_cli.machine.allocation import MEMORY_SHARE
from noecc_cli.machine.launcher import RUN_ALONE
from noecc_cli.report.saved import Document, every_result, read_result

RESULT_SUFFIX = ".result.json"

# Running these again would change nothing.
_FINISHED = (Exit.DONE, Exit.NOT_CONVERGED, Exit.CHECK_FAILED)
_SUMMARY_FIELDS = (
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
    """An input and the files that its run writes, as absolute paths."""

    name: str  # the input's path as the user gave it
    input: Path
    result: Path
    log: Path

    def finished(self) -> bool:
        """Whether its result file is that of a whole run of the input as it now stands."""
        try:
            document = read_result(self.result)
            if document["exit_status"] not in _FINISHED:
                return False
            saved_fingerprint: str = document["fingerprint"]
            return saved_fingerprint == load_job(self.input).fingerprint()
        except InputError:
            return False

    def brief_result(self) -> Document | str:
        """What a summary needs of the result file, or a text that says why there is none."""
        try:
            document = read_result(self.result)
        except InputError:
            return f"there is no result; see {self.log}"
        results = []
        for result in every_result(document):
            results.append({field: result[field] for field in _SUMMARY_FIELDS})
        return {
            "exit_status": document["exit_status"],
            "error": document["error"],
            "results": results,
        }

    def start(self, flags: Sequence[str], memory_share: int | None) -> "subprocess.Popen[bytes]":
        """Start `noecc run` with these flags. It appends to the log, and stops if we end.

        `memory_share` is the most bytes that it may take, unless a flag says otherwise. Raises
        OSError if the log cannot be written.
        """
        command = [*noecc_command(), "run", str(self.input)]
        command += [f"--output={self.result}", f"--stop-with={os.getpid()}", *flags]
        # It inherits the variables of any launcher that has started us, but is none of its ranks.
        environment = os.environ | {RUN_ALONE: "1"}
        if memory_share:
            environment[MEMORY_SHARE] = str(memory_share)
        with self.log.open("ab") as log:
            return subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
            )


# A task with its run's exit status (minus the signal, if one killed it), or why it could not run.
Ending = tuple[Task, int | str]


def noecc_command() -> list[str]:
    """The words that start noecc with this Python, whether or not it is on the PATH."""
    # -P keeps a file in the working folder from standing in for a module.
    return [sys.executable, "-P", "-m", "noecc_cli"]


def make_tasks(paths: Sequence[Path], results: Path | None) -> list[Task]:
    """A task for each distinct input, writing to the folder `results` or else beside the input.

    Raises InputError if there is no input, or if one file would overwrite another.

    >>> (task,) = make_tasks([Path("/in/oh.yaml"), Path("/in/oh.result.json")], Path("/out"))
    >>> str(task.result), str(task.log)
    ('/out/oh.result.json', '/out/oh.log')
    """
    by_result: dict[Path, Task] = {}
    for path in paths:
        if path.name.endswith(RESULT_SUFFIX):  # as from *.json
            continue
        task = _task_for(path, results)
        if task.log == task.input:
            raise InputError(f"{path} has the name of its own log; rename it to end in .yaml")
        earlier = by_result.setdefault(task.result, task)
        if earlier.input != task.input:
            raise InputError(
                f"{earlier.name} and {path} would both be saved as {task.result}; rename one"
            )
    if not by_result:
        raise InputError("these are results, not inputs; 'noecc report' shows them")
    return list(by_result.values())


def run_flags(
    *,
    threads: int | None = None,
    memory: int | None = None,
    scratch: Path | None = None,
    cache_dir: Path | None = None,
    cache_size: int | None = None,
) -> list[str]:
    """Flags of `noecc run` for the values that are given. Sizes are in bytes.

    >>> run_flags(threads=2, memory=1_500_000, scratch=Path("/local"))
    ['--threads=2', '--memory=1.5MB', '--scratch=/local']
    """
    flags = []
    if threads is not None:
        flags.append(f"--threads={threads}")
    if memory is not None:
        flags.append(f"--memory={_exact_size(memory)}")
    if scratch is not None:
        flags.append(f"--scratch={os.path.abspath(scratch)}")
    if cache_dir is not None:
        flags.append(f"--cache-dir={os.path.abspath(cache_dir)}")
    if cache_size is not None:
        flags.append(f"--cache-size={_exact_size(cache_size)}")
    return flags


def _task_for(path: Path, results: Path | None) -> Task:
    absolute = Path(os.path.abspath(path))
    folder = Path(os.path.abspath(results)) if results else absolute.parent
    return Task(
        name=str(path),
        input=absolute,
        result=folder / f"{absolute.stem}{RESULT_SUFFIX}",
        log=folder / f"{absolute.stem}.log",
    )


def _exact_size(size: int) -> str:
    """In MB, since a flag takes no plain bytes, with the decimals that keep every byte."""
    megabytes = f"{size / 1e6:f}".rstrip("0").rstrip(".")
    return f"{megabytes}MB"
