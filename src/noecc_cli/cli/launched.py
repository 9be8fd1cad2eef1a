"""The start and the end of a command that a launcher has started several times.

This comes before click reads the command line, so that one rank alone reports a fault in it.

    the ranks have           the leader               the workers
    different work           runs its own             run their own
    the same `noecc run`     runs it, with a Team     serve the leader
    another command          runs it                  end at once
"""

import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from noecc_cli.base.errors import Exit, InputError
from noecc_cli.cli.run import run
from noecc_cli.machine import interrupts, launcher
from noecc_cli.machine.team import Team

if TYPE_CHECKING:
    from noecc_cli.machine.mpi import MpiRanks

# Copies of these would compete for the same files, or fill a queue.
_ONCE_ONLY = ("run", "batch", "orbitals", "submit")
_HEAD_START = 1.0  # seconds for the rank that speaks: a launcher may kill all when one has failed


@contextmanager
def joining(words: Sequence[str]) -> Iterator[Team | None]:
    """Stands around the command with these words, and gives its team if it has one.

    A process that is not to run the command exits instead of entering.
    """
    launch = launcher.detect() if words and words[0] in _ONCE_ONLY else None
    ranks = _connect(launch) if launch else None
    if ranks is None:
        yield None
        return
    with _aborting(ranks):
        team = _take_role(ranks, words)
    try:
        yield team
    finally:
        if team:
            with _aborting(ranks):
                ranks.dismiss()
            ranks.close()


def _connect(launch: launcher.Launch) -> "MpiRanks | None":
    try:
        return launcher.connect(launch)
    except InputError as error:
        if launch.speaks:
            click.echo(f"error: {error}", err=True)
        else:
            time.sleep(_HEAD_START)
        sys.exit(Exit.REFUSED)


def _take_role(ranks: "MpiRanks", words: Sequence[str]) -> Team | None:
    """Returns on a rank that is to run the command. Without a team, it has closed MPI."""
    command, *arguments = words
    if command == "run":
        flags = run.make_context(command, arguments, resilient_parsing=True).params
        is_shared = _have_one_run(ranks, flags)
    else:
        is_shared = _all_equal(ranks.from_all((os.getcwd(), list(words))))

    if is_shared and command == "run":
        team = Team.form(ranks, flags["threads"], flags["memory"], flags["scratch"])
        if ranks.rank:
            _serve(team)
        return team

    ranks.close()
    if is_shared:
        if ranks.rank:
            sys.exit(Exit.DONE)
        click.echo(
            f"warning: 'noecc {command}' uses one of the {ranks.size} ranks; "
            "only 'noecc run' shares its work among them",
            err=True,
        )
    return None


def _have_one_run(ranks: "MpiRanks", flags: dict[str, Any]) -> bool:
    """Whether all have the same input and result file. Others, such as --scratch, may differ."""
    files: list[Path | None] = [flags["path"], flags["output"]]
    if not _all_equal(ranks.from_all([file and os.path.abspath(file) for file in files])):
        return False
    # One path can hold another input on each node; but a worker need not see the input at all.
    digest = None
    with suppress(OSError):
        if flags["path"] and flags["path"].is_file() and flags["path"].parts[:2] != ("/", "dev"):
            digest = sha256(flags["path"].read_bytes()).digest()
    return _all_equal([each for each in ranks.from_all(digest) if each])


def _all_equal(values: Sequence[object]) -> bool:
    return all(value == values[0] for value in values)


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
    # At once: if the leader's status is not 0, a launcher kills the ranks that outlast it, and
    # may report that instead.
    os._exit(Exit.DONE)


@contextmanager
def _aborting(ranks: "MpiRanks") -> Iterator[None]:
    """Around the ranks' own talk, where an exception would leave the others waiting for ever."""
    try:
        yield
    except KeyboardInterrupt:
        ranks.abort(Exit.STOPPED)
    except Exception as error:
        traceback.print_exc()
        message = f"a fault in noecc ({error!r} on rank {ranks.rank}); please report it"
        click.echo(f"error: {message}", err=True)
        ranks.abort(Exit.BUG)
