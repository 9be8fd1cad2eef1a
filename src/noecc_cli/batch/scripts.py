"""Job-array scripts for SLURM and PBS. File names stand in quoted shell words, never in a directive."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from noecc_cli.base.errors import InputError
from noecc_cli.batch.tasks import Task, noecc_command
from noecc_cli.machine.allocation import MEMORY_SHARE

SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}

_MOST_REQUEUES = 20
_LONGEST_WARNING = 300  # seconds before the time limit
_WORD = re.compile(r"[\w.,:@/+-]+", re.ASCII)

_RUN = """\
mkdir -p "${{results[$task]%/*}}/"
"${{noecc[@]}}" run "${{inputs[$task]}}" --output="${{results[$task]}}" {flags} >> "${{logs[$task]}}" 2>&1 &
child=$!

# A scheduler may signal this shell alone, and each signal ends the wait early.
late=
trap 'late=1; kill -USR1 $child' USR1
trap 'late=; kill -TERM $child' TERM
while kill -0 $child 2> /dev/null; do wait $child; done
wait $child
status=$?
"""

# A time-out is not covered by --requeue. The last task's SLURM_JOB_ID would name the whole array.
_REQUEUE = f"""\
if [[ $late ]] && (( status == 4 || status > 128 )) && (( ${{SLURM_RESTART_COUNT:-0}} < {_MOST_REQUEUES} )); then
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"
fi
"""


@dataclass(frozen=True)
class Request:
    """For each task of the array."""

    threads: int
    megabytes: int  # of 2**20 bytes, as the schedulers count
    seconds: int
    queue: str | None = None
    account: str | None = None
    at_once: int | None = None
    directives: Sequence[str] = ()

    def __post_init__(self) -> None:
        for flag, value in (("--queue", self.queue), ("--account", self.account)):
            if value is not None and not _WORD.fullmatch(value):
                raise InputError(
                    f"{flag}: {value!r} is no name; use letters, digits and . , : @ / + - _"
                )
        if not all(directive.isprintable() for directive in self.directives):
            raise InputError("--directive: each must be one line of text; repeat the flag for more")

    @property
    def clock(self) -> str:
        return f"{self.seconds // 3600:02}:{self.seconds // 60 % 60:02}:{self.seconds % 60:02}"


def array_script(
    scheduler: str, tasks: Sequence[Task], request: Request, flags: Sequence[str]
) -> str:
    slurm = scheduler == "slurm"
    directives = [*(_slurm if slurm else _pbs)(len(tasks), request), *request.directives]
    lines = [
        "#!/bin/bash",
        *(f"#{'SBATCH' if slurm else 'PBS'} {directive}" for directive in directives),
        "",
    ]
    lines.append(f"noecc=({shlex.join(noecc_command())})")
    for name, paths in (("inputs", "input"), ("results", "result"), ("logs", "log")):
        lines += [
            f"{name}=(",
            *(f"    {_quoted(str(getattr(task, paths)))}" for task in tasks),
            ")",
        ]
    if not slurm:  # which has no standard variable for the memory
        lines.append(f"export {MEMORY_SHARE}={request.megabytes * 2**20}")
    lines += [f"task=${{{'SLURM_ARRAY_TASK_ID' if slurm else 'PBS_ARRAY_INDEX'}:-0}}", ""]
    lines.append(_RUN.format(flags=" ".join(map(_quoted, flags))))
    return "\n".join(lines) + _REQUEUE * slurm + "exit $status\n"


def _quoted(text: str) -> str:
    """On one line of printable text: schedulers refuse some control characters, and look for directives by line."""
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in text.encode(errors="surrogateescape")) + "'"


def _slurm(count: int, request: Request) -> list[str]:
    optional = {"partition": request.queue, "account": request.account}
    return [
        "--job-name=noecc",
        f"--array=0-{count - 1}{f'%{request.at_once}' if request.at_once else ''}",
        "--nodes=1",
        "--ntasks=1",
        f"--cpus-per-task={request.threads}",
        f"--mem={request.megabytes}M",
        f"--time={request.clock}",
        f"--signal=B:USR1@{min(_LONGEST_WARNING, max(30, request.seconds // 10))}",
        "--requeue",
        "--open-mode=append",
        "--output=noecc-%A_%a.out",
        *(f"--{name}={value}" for name, value in optional.items() if value),
    ]


def _pbs(count: int, request: Request) -> list[str]:
    """For PBS Professional and OpenPBS, which refuse an array of one."""
    optional = {"q": request.queue, "A": request.account}
    return [
        "-N noecc",
        "-S /bin/bash",
        *[f"-J 0-{count - 1}{f'%{request.at_once}' if request.at_once else ''}"] * (count > 1),
        f"-l select=1:ncpus={request.threads}:mem={request.megabytes}mb",
        f"-l walltime={request.clock}",
        "-r y",
        "-j oe",
        *(f"-{name} {value}" for name, value in optional.items() if value),
    ]
