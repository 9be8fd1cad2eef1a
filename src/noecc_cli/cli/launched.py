"""The start and the end of a command that a launcher has started several times.

This comes before click reads the command line, so that one rank alone reports a fault in it.

    the ranks have                       the leader              the workers
    different work                       runs its own            run their own
    the same `noecc run`                 runs it, with a Team    serve the leader
    the same batch, orbitals or submit   runs it, and warns      end at once
    another command                      runs it, and warns      run it too
    no command                           shows the usage         end at once
"""

import os
import signal
import sys
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from noecc_cli.base.errors import Exit, InputError
from noecc_cli.cli.run import run
from noecc_cli.machine import interrupts, launcher, roll_call
from noecc_cli.machine.launcher import RUN_ALONE, Launch
from noecc_cli.machine.roll_call import Errand
from noecc_cli.machine.team import Team
from noecc_cli.store.location import default_folder

if TYPE_CHECKING:
    from noecc_cli.machine.mpi import MpiRanks

# Copies of these would compete for the same files, or fill a queue. The others leave MPI alone,
# which a rank may start once only: a script may call them before its `noecc run`.
_ONCE_ONLY = ("run", "batch", "orbitals", "submit")
_ONLY_RUN_SHARES = "only 'noecc run' shares its work"
# When one rank fails, a launcher may kill the others, and report that in place of the status.
_HEAD_START = 1.0  # seconds


@contextmanager
def joining(words: Sequence[str], commands: Collection[str]) -> Iterator[Team | None]:
    """Stands around the command with these words, and gives its team if it has one.

    A process that is not to run the command exits instead of entering.
    """
    launch = launcher.detect()
    team = _find_team(launch, words, commands) if launch else None
    if team is None:
        yield None
        return
    has_failed = True
    try:
        yield team
        has_failed = False
    except SystemExit as ending:
        has_failed = bool(ending.code)
        raise
    finally:
        with team.ranks.aborting():
            team.ranks.dismiss()
        team.ranks.close()
        if has_failed:
            time.sleep(_HEAD_START)


def _find_team(launch: Launch, words: Sequence[str], commands: Collection[str]) -> Team | None:
    """Returns in a process that is to run the command."""
    command = words[0] if words else ""
    if command in _ONCE_ONLY:
        errand = _errand(words)
        ranks = None if _has_its_own(errand, launch) else _connect(launch)
        if ranks:
            with ranks.aborting():
                return _take_role(ranks, words, errand)
    elif command in commands:
        if launch.speaks:
            _warn(f"each rank runs 'noecc {command}' by itself; {_ONLY_RUN_SHARES}")
    elif command != "--version" and launch.rank:
        sys.exit(Exit.DONE)
    return None


def _errand(words: Sequence[str]) -> Errand:
    """A run is known by its input and its result file. Flags such as --scratch may differ."""
    if words[0] != "run":
        return Errand(_digest([os.getcwd(), *words]))
    flags = _run_flags(words)
    path: Path | None = flags["path"]
    command = _digest([file and os.path.abspath(file) for file in (path, flags["output"])])
    with suppress(OSError):
        # To read a pipe or standard input would use it up.
        if path and path.is_file() and path.parts[:2] != ("/", "dev"):
            return Errand(command, _digest(path.read_bytes()))
    return Errand(command)


def _has_its_own(errand: Errand, launch: Launch) -> bool:
    """Whether this is found, without MPI, to be a task of srun that works by itself."""
    step = launcher.doubtful_step()
    if not (step and launch.size):
        return False
    folder = default_folder() / "steps" / step
    try:
        return not roll_call.all_have(errand, folder, launch.rank, launch.size)
    except OSError as error:
        _warn(
            f"task {launch.rank} of srun runs by itself ({error}); "
            f"set {RUN_ALONE}=1 if that is meant, or {RUN_ALONE}=0 to share one run"
        )
        return True


def _connect(launch: Launch) -> "MpiRanks | None":
    try:
        return launcher.connect(launch)
    except InputError as error:
        if launch.speaks:
            click.echo(f"error: {error}", err=True)
        else:
            time.sleep(_HEAD_START)
        sys.exit(Exit.REFUSED)


def _take_role(ranks: "MpiRanks", words: Sequence[str], errand: Errand) -> Team | None:
    """Returns on a rank that is to run the command. Without a team, it has closed MPI."""
    is_shared = roll_call.are_one(ranks.from_all(errand))
    if is_shared and words[0] == "run":
        flags = _run_flags(words)
        team = Team.form(ranks, flags["threads"], flags["memory"], flags["scratch"])
        if ranks.rank:
            _serve(team)
        return team

    ranks.close()
    if is_shared:
        if ranks.rank:
            sys.exit(Exit.DONE)
        _warn(f"'noecc {words[0]}' uses one of the {ranks.size} ranks; {_ONLY_RUN_SHARES}")
    return None


def _serve(team: Team) -> NoReturn:
    """The whole life of a worker."""
    # A launcher signals every rank. The leader needs the workers until its checkpoint is saved.
    for number in interrupts.SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        from noecc_cli.chemistry.threads import allocated

        with allocated(team.allocation):
            team.ranks.serve()
    team.ranks.close()
    # Not os._exit: MPICH signs off as the process ends, and without that mpiexec kills the leader.
    sys.exit(Exit.DONE)


def _run_flags(words: Sequence[str]) -> dict[str, Any]:
    """Those that cannot be read are None. The leader reports them later."""
    return run.make_context("run", list(words[1:]), resilient_parsing=True).params


def _digest(value: object) -> str:
    return sha256(ascii(value).encode()).hexdigest()


def _warn(text: str) -> None:
    click.echo(f"warning: {text}", err=True)
