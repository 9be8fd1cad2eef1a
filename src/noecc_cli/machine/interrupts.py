"""Stop on a signal: at a safe moment if one comes soon, and in any case within a scheduler's grace.

    with watching() as watch:              a signal is noted, and starts a countdown
        watch.last_words = save_results    called if the countdown ends before the block does
        with interruptible():              a signal raises KeyboardInterrupt
            with interruptible(False):     a signal waits for the end of this block
                write_a_file()

Signal handlers belong to the whole process, so the state here is global.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from noecc_cli.base.errors import Exit

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
PATIENCE = 15.0  # seconds; SLURM allows 30

_PARENT_POLL = 0.2  # seconds

_requested = threading.Event()
_welcome = False  # whether the main thread may be interrupted now


@dataclass
class Watch:
    """Set `last_words` to what another thread must do before it ends a process that is stuck."""

    last_words: Callable[[], object] = lambda: None
    exit: Callable[[int], object] = os._exit  # a leader must take its workers with it


def requested() -> bool:
    """Whether one of the signals has come during the present `watching`."""
    return _requested.is_set()


@contextmanager
def interruptible(welcome: bool = True) -> Iterator[bool]:
    """Within this, a signal raises KeyboardInterrupt; or, if it is not welcome, waits to do so.

    It gives whether one was welcome before.
    """
    global _welcome
    before = _welcome
    _welcome = welcome
    try:
        _raise_if_due()
        yield before
    finally:
        _welcome = before
    _raise_if_due()


@contextmanager
def watching(patience: float | None = None) -> Iterator[Watch]:
    """Take the signals over; off the main thread, where Python does not allow that, do nothing.

    If the work has not ended `patience` seconds after a signal, call the watch's `last_words` and
    exit. Python runs a handler between two calls into compiled code, and one such call can take
    minutes. The byte that it writes to the wake-up pipe comes at once, so a thread waits for that.
    """
    watch = Watch()
    if threading.current_thread() is not threading.main_thread():
        yield watch
        return
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    ended = threading.Event()

    def exit_if_stuck() -> None:
        if _wait_for_signal(reader) and not ended.wait(patience or PATIENCE):
            try:
                watch.last_words()
            finally:
                watch.exit(Exit.STOPPED)

    earlier_handlers = {number: signal.signal(number, _handle) for number in SIGNALS}
    earlier_pipe = signal.set_wakeup_fd(writer)
    watcher = threading.Thread(target=exit_if_stuck, daemon=True)
    watcher.start()
    try:
        yield watch
    finally:
        ended.set()
        signal.set_wakeup_fd(earlier_pipe)
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
        _requested.clear()
        os.close(writer)  # which wakes the watcher
        watcher.join()
        os.close(reader)


def stop_with(parent: int) -> None:
    """Send this process SIGTERM once the process with the id `parent` is no longer its parent.

    This is for a run that a batch started: it must not outlive a worker that is killed.
    """

    def stop_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=stop_when_orphaned, daemon=True).start()


def _wait_for_signal(pipe: int) -> bool:
    """Block until one of `SIGNALS` comes down the wake-up pipe; false if it closes before that."""
    while byte := os.read(pipe, 1):
        if byte[0] in SIGNALS:
            return True
    return False


def _handle(*_: object) -> None:
    _requested.set()
    _raise_if_due()


def _raise_if_due() -> None:
    global _welcome
    if _welcome and _requested.is_set():
        _welcome = False  # once, so that a second signal does not cut the clean-up short
        raise KeyboardInterrupt
