"""The ranks of `ranks.py` over MPI. To import this module can start MPI, so a plain run does not.

A rank that raised an exception would leave the others waiting in a collective for ever. So each
collective starts with a *meeting*, at which every rank says whether it has failed, and a rank that
fails goes straight to the next meeting. All of them then drop the work together, and the leader
raises the exception as if it had been its own.
"""

import os
import sys
import time
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import Exit, InputError, ScratchError
from noecc_cli.machine.interrupts import interruptible
from noecc_cli.machine.ranks import TWINS, Ranks, T, Twin, Twinned

_LONGEST_SUM = 1 << 22  # elements at once: MPI counts in 32 bits, and copies what it adds up
_EAGER_SECONDS = 0.02  # for which a waiting rank keeps its core busy
_NAP_SECONDS = 2e-4
_LAST_OUTPUT_SECONDS = 0.3  # for a launcher to pass on what has been printed


class _AnotherFailed(Exception):
    """A meeting has found that some other rank has failed."""


class MpiRanks(Ranks):
    """All the processes that the launcher has started. Each makes one of these."""

    def __init__(self) -> None:
        if not MPI.Is_initialized():
            # mpi4py warns, on every rank, of the mismatch that `launcher.connect` reports once.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                MPI.Init_thread()
        self._world = pkl5.Intracomm(MPI.COMM_WORLD)  # its messages may exceed 2 GB
        self.rank = self._world.Get_rank()
        self.size = self._world.Get_size()
        node = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        self.node: int = node.allreduce(self.rank, MPI.MIN)  # named by its lowest rank
        node.Free()
        self._numbers = count(1)
        self._kept: dict[int, Twinned] = {}  # on a worker
        self._dropped: list[int] = []  # by the leader, since its last call
        self._is_working = False
        self.twin_number = 0
        TWINS[0] = self

    def from_all(self, own: T) -> list[T]:
        """What each rank has passed. For settling things before the workers start to `serve`."""
        return list(self._world.allgather(own))

    def serve(self) -> None:
        """On a worker: do what the leader asks, until it calls `dismiss`."""
        while True:
            self._meet()
            for number in self._world.bcast(None):
                self._kept.pop(number, None)
            if not self._world.bcast(None):
                return
            self._attempt(self._receive_and_work)

    def dismiss(self) -> None:
        """On the leader: end the workers' `serve`."""
        self._call_workers(has_work=False)

    def close(self) -> None:
        """End MPI. Every rank calls this, and is an ordinary process afterwards."""
        self._kept.clear()
        MPI.Finalize()

    def abort(self, status: int) -> NoReturn:
        """Have the launcher kill every rank. Any thread of any one rank may call this."""
        try:
            time.sleep(_LAST_OUTPUT_SECONDS)
            if not MPI.Is_finalized():
                self._world.Abort(status)
        finally:
            os._exit(status)

    @contextmanager
    def aborting(self) -> Iterator[None]:
        """Around the ranks' own talk, where an exception would leave the others waiting."""
        try:
            yield
        except KeyboardInterrupt:
            self.abort(Exit.STOPPED)
        except MemoryError:
            message = f"out of memory {_where(self.rank)}; set a lower --memory"
            print(f"error: {message}", file=sys.__stderr__, flush=True)
            self.abort(Exit.REFUSED)
        except Exception as error:
            traceback.print_exc(file=sys.__stderr__)  # a worker's own is redirected
            message = f"a fault in noecc ({error!r} {_where(self.rank)}); please report it"
            print(f"error: {message}", file=sys.__stderr__, flush=True)
            self.abort(Exit.BUG)

    def everywhere(self, work: Callable[..., T], *arguments: Any) -> T:
        def send_and_work() -> T:
            self.from_leader(lambda: (work, arguments))
            with interruptible(was_welcome):
                return work(*arguments)

        assert not self._is_working, "the ranks are at work already"
        # A signal may interrupt the work, as any other exception does, but not the ranks' talk.
        with interruptible(False) as was_welcome:
            self._call_workers(has_work=True)
            result: T = self._attempt(send_and_work)
        return result

    def twins(self, make: Callable[..., Twin], *arguments: Any) -> Twin:
        number = next(self._numbers)
        try:
            twin: Twin = self.everywhere(self._make_twin, number, make, arguments)
        except BaseException:
            self._dropped.append(number)  # some workers may have made theirs
            raise
        weakref.finalize(twin, self._dropped.append, number)
        return twin

    def add_up(self, part: Array, leader_alone: bool = False) -> None:
        assert part.flags.c_contiguous
        flat = part.reshape(-1)
        with self._together():
            for start in range(0, len(flat), _LONGEST_SUM):
                piece = flat[start : start + _LONGEST_SUM]
                if not leader_alone:
                    self._world.Allreduce(MPI.IN_PLACE, piece)
                elif self.rank:
                    self._world.Reduce(piece, None)
                else:
                    self._world.Reduce(MPI.IN_PLACE, piece)

    def exchange(self, outgoing: Sequence[T]) -> list[T]:
        to_others = [None if rank == self.rank else each for rank, each in enumerate(outgoing)]
        with self._together():
            incoming: list[T] = self._world.alltoall(to_others)
        incoming[self.rank] = outgoing[self.rank]
        return incoming

    def gathered(self, own: T) -> list[T]:
        with self._together():
            parts = self._world.gather(own if self.rank else None)
        return [] if parts is None else [own, *parts[1:]]

    def from_leader(self, make: Callable[[], T]) -> T:
        # Pickled before the meeting and unpickled after the message, as either can fail.
        own: Any = None if self.rank else make()
        pickled = None if self.rank else pkl5.pickle.dumps_oob(own)
        with self._together():
            data, buffers = self._broadcast_buffers(pickled)
        value: T = pkl5.pickle.loads_oob(data, buffers) if self.rank else own
        return value

    @contextmanager
    def _together(self) -> Iterator[None]:
        """Around a collective. Once it has begun, there is no meeting to report a failure at."""
        with interruptible(False):
            self._meet()
            with self.aborting():
                yield

    def _broadcast_buffers(self, pickled: Any) -> tuple[bytes, list[Any]]:
        if pickled:
            data, buffers = pickled
            pickled = data, [np.frombuffer(buffer, np.uint8) for buffer in buffers]
        received: tuple[bytes, list[Any]] = self._world.bcast(pickled)
        return received

    def _call_workers(self, has_work: bool) -> None:
        self._meet()
        # A finaliser may append to the list at any moment.
        self._world.bcast([self._dropped.pop() for _ in range(len(self._dropped))])
        self._world.bcast(has_work)

    def _receive_and_work(self) -> None:
        call: tuple[Any, ...] = self.from_leader(tuple)
        work, arguments = call
        work(*arguments)

    def _make_twin(self, number: int, make: Callable[..., Twin], arguments: Any) -> Twin:
        twin = make(*arguments)
        twin.twin_number = number
        TWINS[number] = twin
        if self.rank:
            self._kept[number] = twin
        return twin

    def _attempt(self, work: Callable[[], Any]) -> Any:
        """The result of `work`. The leader raises its own failure, or else a worker's."""
        failure: BaseException | None = None
        self._is_working = True
        try:
            result = work()
            self._meet()
            return result
        except _AnotherFailed:
            pass
        except BaseException as error:
            failure = error
            self._any_failed(True)
        finally:
            self._is_working = False
        sent = _for_the_leader(failure, self.rank) if failure and self.rank else None
        failures = self._world.gather(sent)
        if failures is None:
            return None
        raise failure or next(each for each in failures if each)

    def _meet(self) -> None:
        if self._any_failed(False):
            raise _AnotherFailed

    def _any_failed(self, has_failed: bool) -> bool:
        """Wait for all the ranks. MPI's own wait would keep a core busy for as long as it took."""
        flag = np.array([has_failed], np.int32)
        request = self._world.Iallreduce(MPI.IN_PLACE, flag, MPI.MAX)
        patient_from = time.perf_counter() + _EAGER_SECONDS
        while not request.Test():
            if time.perf_counter() > patient_from:
                time.sleep(_NAP_SECONDS)
        return bool(flag[0])


def _where(rank: int) -> str:
    return f"on rank {rank} ({MPI.Get_processor_name()})"


def _for_the_leader(error: BaseException, rank: int) -> BaseException:
    """An exception of the same meaning that names the rank, and is sure to pickle."""
    where = _where(rank)
    if isinstance(error, InputError):
        return InputError(f"{where}, {error}", error.key)
    if isinstance(error, ScratchError | OSError):
        return ScratchError(f"{where}, {error}")
    if isinstance(error, MemoryError):
        return MemoryError(where)
    fault = RuntimeError(f"{error!r} {where}")
    fault.add_note("".join(traceback.format_exception(error)))
    return fault
