"""Job-array scripts for SLURM and PBS.

File names stand in quoted shell words, never in a directive.
"""

import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.batch.tasks import Task, noecc_command
from noecc_cli.machine.allocation import MEMORY_SHARE
from noecc_cli.machine.launcher import RUN_ALONE

# SLURM has a qsub of its own, so it must be looked for before PBS.
SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}
MEGABYTE = 2**20  # as the schedulers count
LONGEST_ARRAY = 1001  # SLURM's default MaxArraySize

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
trap 'late=; kill -{stop} $child' TERM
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
    """What a job array asks of the scheduler. All is for each task of the array.

    Within that, threads are for each rank and memory is for each node.
    Raises InputError for a text that would break out of its directive.
    """

    threads: int
    megabytes: int
    seconds: int
    nodes: int = 1
    ranks_per_node: int = 1
    srun_plugin: str | None = None  # for its --mpi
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
    def ranks(self) -> int:
        return self.nodes * self.ranks_per_node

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
    checkpoint and goes back into the queue; and the tasks beyond `LONGEST_ARRAY` need the
    `further_arrays`.
    """
    if scheduler == "slurm":
        prefix = "#SBATCH"
        directives = _slurm_directives(min(len(tasks), LONGEST_ARRAY), request)
        before_run = _slurm_task(len(tasks), request)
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
        *_command(scheduler, request),
        *_bash_array("inputs", (task.input for task in tasks)),
        *_bash_array("results", (task.result for task in tasks)),
        *_bash_array("logs", (task.log for task in tasks)),
        *before_run,
        "",
        # On SIGTERM a launcher may kill its ranks at once, whereas it passes SIGUSR1 on.
        _RUN.format(
            flags=" ".join(map(_quoted, flags)), stop="USR1" if request.ranks > 1 else "TERM"
        ),
        *after_run,
        "exit $status",
    ]
    return "\n".join(lines) + "\n"


def further_arrays(scheduler: str, count: int, request: ArrayRequest) -> list[tuple[str, int]]:
    """For each further time that the script must be submitted: a flag, and the script's argument.

    The argument is the number of tasks that the earlier arrays have taken.

    >>> further_arrays("slurm", 2100, ArrayRequest(threads=1, megabytes=1024, seconds=60))
    [('--array=0-1000', 1001), ('--array=0-97', 2002)]
    """
    if scheduler != "slurm":
        return []
    return [
        (f"--array={_index_range(min(count - taken, LONGEST_ARRAY), request.at_once)}", taken)
        for taken in range(LONGEST_ARRAY, count, LONGEST_ARRAY)
    ]


def further_commands(arrays: Sequence[tuple[str, int]], request: ArrayRequest) -> list[str]:
    """What a user types to submit these of the `further_arrays`."""
    wait = " --dependency=afterany:PREVIOUS_JOB" if request.at_once else ""
    return [f"sbatch {flag}{wait} SCRIPT {taken}" for flag, taken in arrays]


def _slurm_task(count: int, request: ArrayRequest) -> list[str]:
    """The lines that choose the task."""
    arrays = further_arrays("slurm", count, request)
    if not arrays:
        return ["task=${SLURM_ARRAY_TASK_ID:-0}"]
    return [
        f"# An array holds {LONGEST_ARRAY} inputs. The others are submitted by:",
        *(f"#   {command}" for command in further_commands(arrays, request)),
        "task=$(( ${SLURM_ARRAY_TASK_ID:-0} + ${1:-0} ))",
    ]


def _command(scheduler: str, request: ArrayRequest) -> list[str]:
    """The lines that set `noecc` to the words that start it, on all the ranks."""
    # A job inherits the variables of the shell that submits it, which may be those of a rank.
    lines = [f"export {RUN_ALONE}={int(request.ranks == 1)}"]
    if request.ranks == 1:
        launcher = []
    elif scheduler == "slurm":
        # srun does not inherit --cpus-per-task in every version of SLURM.
        launcher = ["srun", "--kill-on-bad-exit", f"--cpus-per-task={request.threads}"]
        if request.srun_plugin:
            lines.append(f"export SLURM_MPI_TYPE=${{SLURM_MPI_TYPE:-{request.srun_plugin}}}")
    else:
        # An MPI that pip or conda has installed is the one that mpi4py loads.
        own = Path(sys.executable).with_name("mpiexec")
        launcher = [str(own) if own.exists() else "mpiexec", "-n", str(request.ranks)]
    return [*lines, f"noecc=({shlex.join([*launcher, *noecc_command()])})"]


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
        f"--nodes={request.nodes}",
        f"--ntasks={request.ranks}",
        *([f"--ntasks-per-node={request.ranks_per_node}"] if request.ranks > 1 else []),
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
    cores = request.threads * request.ranks_per_node
    select = f"-l select={request.nodes}:ncpus={cores}:mem={request.megabytes}mb"
    if request.ranks > 1:
        select += f":mpiprocs={request.ranks_per_node}:ompthreads={request.threads}"
    directives.append(select)
    if request.nodes > 1:
        directives.append("-l place=scatter")
    directives += [
        f"-l walltime={request.clock}",
        "-r y",
        "-j oe",
    ]
    if request.queue:
        directives.append(f"-q {request.queue}")
    if request.account:
        directives.append(f"-A {request.account}")
    return directives
