"""Whether a launcher, such as mpiexec or srun, has started this process as one rank of several.

That is read from the environment, since to ask MPI would start it.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from noecc_cli.base.errors import InputError

if TYPE_CHECKING:
    from noecc_cli.machine.mpi import MpiRanks

# Unless it is empty or 0, the process runs by itself, whatever has started it.
RUN_ALONE = "NOECC_ALONE"

_ALONE_ADVICE = f"or set {RUN_ALONE}=1 if each process has an input of its own"
_EXTRA_ADVICE = "install noecc's extra 'mpi' (pip install '.[mpi]')"
_LIBRARY_ADVICE = "load your cluster's MPI module (elsewhere: pip install mpich)"

# The variables of the rank and of the number of ranks. The earliest pair that is set counts:
# mpiexec may start its own helpers by srun, whose variables then describe those.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),  # MVAPICH's mpirun_rsh
    ("PMI_RANK", "PMI_SIZE"),  # Hydra, of MPICH and Intel MPI; Flux; srun --mpi=pmi2
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),  # not SLURM_NTASKS, which a batch script has too
)
# Cray's PALS and ALPS, and other servers of PMIx, give the rank alone.
_RANK_VARIABLES = ("PALS_RANKID", "ALPS_APP_PE", "PMIX_RANK")
_MPIEXEC_MARKS = ("OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "MPI_LOCALNRANKS")

_ASK_LIBRARY = """\
import mpi4py
mpi4py.rc.initialize = False
from mpi4py import MPI
print(MPI.Get_library_version())"""


class Launch(NamedTuple):
    """This process's place, as the launcher tells it."""

    rank: int
    size: int | None  # if the launcher tells that

    @property
    def may_be_alone(self) -> bool:
        return self.size is None and self.rank == 0

    @property
    def speaks(self) -> bool:
        """True on one rank: the lowest that is sure of having company."""
        return self.rank == (0 if self.size else 1)


def detect(environment: Mapping[str, str] = os.environ) -> Launch | None:
    """None for a process that runs by itself.

    >>> detect({"PMI_RANK": "1", "PMI_SIZE": "4"})
    Launch(rank=1, size=4)
    >>> detect({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"})  # in a batch script
    """
    if environment.get(RUN_ALONE, "") not in ("", "0") or _is_typed_in_a_step(environment):
        return None
    numbers = {name: int(text) for name, text in environment.items() if _is_count(text)}
    for rank, size in _VARIABLES:
        if rank in numbers and size in numbers:
            return Launch(numbers[rank], numbers[size]) if numbers[size] > 1 else None
    for rank in _RANK_VARIABLES:
        if rank in numbers:
            return Launch(numbers[rank], None)
    return None


def connect(launch: Launch) -> "MpiRanks | None":
    """Start MPI. Gives None if there is one rank after all.

    Raises InputError if there are several, and they cannot reach each other.
    """
    try:
        from noecc_cli.machine.mpi import MpiRanks
    except (ImportError, RuntimeError) as error:  # mpi4py's wheels raise the latter
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "mpi4py"
        problem = _lack(is_absent)
    else:
        ranks = MpiRanks()
        if ranks.size > 1:
            return ranks
        ranks.close()
        problem = (
            "mpi4py's MPI library does not match the launcher, so each is alone; "
            "use that library's own mpiexec, or srun with --mpi=pmi2 (MPICH) or --mpi=pmix"
        )
    if launch.may_be_alone:
        return None
    count = launch.size or "several"
    raise InputError(f"started as {count} ranks, but {problem}, {_ALONE_ADVICE}")


def srun_plugin() -> str | None:
    """The value of srun's --mpi that suits mpi4py's library; None if the site's default should.

    Raises InputError if there is no such library. Another process loads it, so this one stays free
    of MPI.
    """
    command = [sys.executable, "-P", "-c", _ASK_LIBRARY]
    answer = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if answer.returncode:
        is_absent = "No module named 'mpi4py'" in answer.stderr
        raise InputError(f"several ranks are asked for, but {_lack(is_absent)}")
    for name, plugin in (("MPICH", "pmi2"), ("Open MPI", "pmix")):
        if answer.stdout.startswith(name):  # Cray's and Intel's MPICH start otherwise
            return plugin
    return None


def _lack(is_absent: bool) -> str:
    if is_absent:
        return f"mpi4py is missing; {_EXTRA_ADVICE}"
    return f"mpi4py cannot load an MPI library; {_LIBRARY_ADVICE}"


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 10


def _is_typed_in_a_step(environment: Mapping[str, str]) -> bool:
    """In the shell of `srun -n 4 --pty bash`, a command inherits a rank but has no companions."""
    if "SLURM_PTY_PORT" not in environment or any(name in environment for name in _MPIEXEC_MARKS):
        return False
    if environment.get("SLURM_TASK_PID") == str(os.getpid()):
        return False
    try:
        # The tasks of an srun that is typed there inherit the variable, but not the terminal.
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True
