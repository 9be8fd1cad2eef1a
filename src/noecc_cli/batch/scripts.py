"""Job-array scripts for SLURM and PBS.

File names stand in quoted shell words, never in a directive.
"""

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.batch.tasks import Task, noecc_command
from noecc_cli.machine.allocation import MEMORY_SHARE

# SLURM has a qsub of its own, so it must be looked for before PBS.
SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}
MEGABYTE = 2**20  # as the schedulers count

_MOST_REQUEUES = 20
_NAME = re.compile(r"[\w.,:@/+-]+", re.ASCII)

# SLURM signals a job when a tenth of its time is left, but within these bounds, in seconds.
_SHORTEST_WARNING = 30
_LONGEST_WARNING = 300

_RUN = """\
mkdir -p "${{results[$task]%/*}}/"
"${{noecc[@]}}" run "${{inputs[$task]}}" --output="${{results[$task]}}" {flags} \
>> "${{logs[$task]}}" 2>&1 &
child=$!

# A scheduler may signal this shell alone, and each signal ends the wait early.
late=
trap 'late=1; kill -USR1 $child' USR1
trap 'late=; kill -TERM $child' TERM
while kill -0 $child 2> /dev/null; do wait $child; done
wait $child
status=$?"""

# A time-out is not covered by --requeue. The last task's SLURM_JOB_ID would name the whole array.
_REQUEUE = f"""\
if [[ $late ]] && (( status == 4 || status > 128 )) \
&& (( ${{SLURM_RESTART_COUNT:-0}} < {_MOST_REQUEUES} )); then
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"
fi"""


@dataclass(frozen=True, kw_only=True)
class ArrayRequest:
    """What a job array asks of the scheduler. Threads, memory and time are for each task.

    Raises InputError for a text that would break out of its directive.
    """

    threads: int
    megabytes: int
    seconds: int
    queue: str | None = None
    account: str | None = None
    at_once: int | None = None  # the most tasks that may run together
    directives: Sequence[str] = ()  # the user's own, without #SBATCH or #PBS

    def __post_init__(self) -> None:
        for flag, value in (("--queue", self.queue), ("--account", self.account)):
            if value is not None and not _NAME.fullmatch(value):
                raise InputError(
                    f"{flag}: {value!r} is no name; use letters, digits and . , : @ / + - _"
                )
        if not all(directive.isprintable() for directive in self.directives):
            raise InputError("--directive: each must be one line of text; repeat the flag for more")

    @property
    def clock(self) -> str:
        """The time limit as both schedulers take it.

        >>> ArrayRequest(threads=1, megabytes=1024, seconds=90 * 60).clock
        '01:30:00'
        """
        minutes, seconds = divmod(self.seconds, 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours:02}:{minutes:02}:{seconds:02}"


def array_script(
    scheduler: str, tasks: Sequence[Task], request: ArrayRequest, flags: Sequence[str]
) -> str:
    """A bash script that runs the task with its array index, by `noecc run` with these flags.

    `scheduler` is "slurm" or "pbs". Under SLURM, a run that nears its time limit stops at a
    checkpoint and goes back into the queue.
    """
    if scheduler == "slurm":
        prefix = "#SBATCH"
        directives = _slurm_directives(len(tasks), request)
        before_run = ["task=${SLURM_ARRAY_TASK_ID:-0}"]
        after_run = [_REQUEUE]
    else:
        prefix = "#PBS"
        directives = _pbs_directives(len(tasks), request)
        before_run = [
            # PBS has no standard variable for the memory.
            f"export {MEMORY_SHARE}={request.megabytes * MEGABYTE}",
            "task=${PBS_ARRAY_INDEX:-0}",
        ]
        after_run = []
    lines = [
        "#!/bin/bash",
        *(f"{prefix} {directive}" for directive in (*directives, *request.directives)),
        "",
        f"noecc=({shlex.join(noecc_command())})",
        *_bash_array("inputs", (task.input for task in tasks)),
        *_bash_array("results", (task.result for task in tasks)),
        *_bash_array("logs", (task.log for task in tasks)),
        *before_run,
        "",
        _RUN.format(flags=" ".join(map(_quoted, flags))),
        *after_run,
        "exit $status",
    ]
    return "\n".join(lines) + "\n"


def _bash_array(name: str, paths: Iterable[Path]) -> list[str]:
    elements = [f"    {_quoted(str(path))}" for path in paths]
    return [f"{name}=(", *elements, ")"]


def _quoted(text: str) -> str:
    r"""A word of bash, on one line of printable text.

    Schedulers refuse some control characters, and look for directives by line.

    >>> print(_quoted("a b"), _quoted("a\nb"))
    'a b' $'\x61\x0a\x62'
    """
    if text.isprintable():
        return shlex.quote(text)
    escaped = "".join(f"\\x{byte:02x}" for byte in text.encode(errors="surrogateescape"))
    return f"$'{escaped}'"


def _index_range(count: int, at_once: int | None) -> str:
    """The indices of an array, as both schedulers take them.

    >>> _index_range(10, at_once=4)
    '0-9%4'
    """
    indices = f"0-{count - 1}"
    return f"{indices}%{at_once}" if at_once else indices


def _slurm_directives(count: int, request: ArrayRequest) -> list[str]:
    warning_seconds = min(_LONGEST_WARNING, max(_SHORTEST_WARNING, request.seconds // 10))
    directives = [
        "--job-name=noecc",
        f"--array={_index_range(count, request.at_once)}",
        "--nodes=1",
        "--ntasks=1",
        f"--cpus-per-task={request.threads}",
        f"--mem={request.megabytes}M",
        f"--time={request.clock}",
        f"--signal=B:USR1@{warning_seconds}",
        "--requeue",
        "--open-mode=append",
        "--output=noecc-%A_%a.out",
    ]
    if request.queue:
        directives.append(f"--partition={request.queue}")
    if request.account:
        directives.append(f"--account={request.account}")
    return directives


def _pbs_directives(count: int, request: ArrayRequest) -> list[str]:
    """For PBS Professional and OpenPBS."""
    directives = ["-N noecc", "-S /bin/bash"]
    if count > 1:  # they refuse an array of one
        directives.append(f"-J {_index_range(count, request.at_once)}")
    directives += [
        f"-l select=1:ncpus={request.threads}:mem={request.megabytes}mb",
        f"-l walltime={request.clock}",
        "-r y",
        "-j oe",
    ]
    if request.queue:
        directives.append(f"-q {request.queue}")
    if request.account:
        directives.append(f"-A {request.account}")
    return directives
