"""Whether a launcher, such as mpiexec or srun, has started this process as one rank of several.

That is read from the environment, since to ask MPI would start it.
"""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from noecc_cli.base.errors import InputError
from noecc_cli.machine.mpi_library import MpiLibrary

if TYPE_CHECKING:
    from noecc_cli.machine.mpi import MpiRanks

# If 1, the process runs by itself, whatever has started it. If 0, it asks MPI without any doubts.
RUN_ALONE = "NOECC_ALONE"

_MISMATCH = (
    "mpi4py's MPI library does not match the launcher; "
    "use that library's own mpiexec, or srun with --mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI)"
)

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
# Together they name one srun. The port tells a requeued job's steps from its earlier ones.
_STEP_VARIABLES = ("SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_SRUN_COMM_PORT")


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


def doubtful_step(environment: Mapping[str, str] = os.environ) -> str | None:
    """A name for the srun that has started this process, unless it is safe to ask MPI about it.

    That is safe if the process is the task itself, not one of a script's commands, and both srun
    and this Python are set up for MPI.
    """
    if environment.get(RUN_ALONE) == "0" or _is_from_mpiexec(environment):
        return None
    if "SLURM_STEP_NUM_TASKS" not in environment:
        return None
    if _is_the_task(environment) and _is_set_up_for_mpi(environment):
        return None
    numbers = [environment.get(name, "") for name in _STEP_VARIABLES]
    return "-".join(["step", *filter(_is_count, numbers)])


def connect(launch: Launch) -> "MpiRanks | None":
    """Start MPI. Gives None if there is one rank after all.

    Raises InputError if there are several, and they cannot reach each other.
    """
    try:
        return _start()
    except InputError as problem:
        if launch.may_be_alone:
            return None
        raise InputError(
            f"started as {launch.size or 'several'} ranks, but {problem}. "
            f"If each process has work of its own, set {RUN_ALONE}=1"
        ) from None


def _start() -> "MpiRanks":
    library = MpiLibrary.load()
    # Such an MPICH would abort as it starts, with no word of the remedy.
    cannot_start = library.srun_plugin == "pmi2" and "PMIX_RANK" in os.environ
    if cannot_start and "PMI_RANK" not in os.environ and os.environ.get(RUN_ALONE) != "0":
        raise InputError(_MISMATCH)
    from noecc_cli.machine.mpi import MpiRanks

    ranks = MpiRanks()
    if ranks.size == 1:
        ranks.close()
        raise InputError(_MISMATCH)
    return ranks


def _is_set_up_for_mpi(environment: Mapping[str, str]) -> bool:
    """Whether srun offers the interface by which mpi4py's library finds the other ranks."""
    if "PMI_RANK" not in environment and "PMIX_RANK" not in environment:
        return False
    try:
        plugin = MpiLibrary.load().srun_plugin
    except InputError:
        return False
    return ("PMIX_RANK" if plugin == "pmix" else "PMI_RANK") in environment


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) <= 10


def _is_from_mpiexec(environment: Mapping[str, str]) -> bool:
    return any(name in environment for name in _MPIEXEC_MARKS)


def _is_the_task(environment: Mapping[str, str]) -> bool:
    return environment.get("SLURM_TASK_PID") == str(os.getpid())


def _is_typed_in_a_step(environment: Mapping[str, str]) -> bool:
    """In the shell of `srun -n 4 --pty bash`, a command inherits a rank but has no companions."""
    if "SLURM_PTY_PORT" not in environment or _is_from_mpiexec(environment):
        return False
    if _is_the_task(environment):
        return False
    try:
        # The tasks of an srun that is typed there inherit the variable, but not the terminal.
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True
