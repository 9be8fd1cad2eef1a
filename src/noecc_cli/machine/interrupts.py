"""Stop on a signal: at a safe moment if one comes soon, and in any case within a scheduler's grace."""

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

_requested = threading.Event()
_welcome = False  # whether the main thread may be interrupted now


def requested() -> bool:
    return _requested.is_set()


def _handle(*_: object) -> None:
    _requested.set()
    _raise_if_due()


def _raise_if_due() -> None:
    global _welcome
    if _welcome and _requested.is_set():
        _welcome = False  # once, so that a second signal does not cut the clean-up short
        raise KeyboardInterrupt


@contextmanager
def interruptible(welcome: bool = True) -> Iterator[None]:
    """Within this, a signal raises KeyboardInterrupt; or, if it is not welcome, waits to do so."""
    global _welcome
    before, _welcome = _welcome, welcome
    try:
        _raise_if_due()
        yield
    finally:
        _welcome = before
    _raise_if_due()


@dataclass
class Watch:
    last_words: Callable[[], object] = object


@contextmanager
def watching(patience: float | None = None) -> Iterator[Watch]:
    """Take the signals over. If the work has not ended soon after one, call the watch's `last_words` and exit.

    Python runs a handler between two calls into compiled code, and one such call can take minutes. The byte
    that it writes to the wake-up pipe comes at once.
    """
    kept = Watch()
    if threading.current_thread() is not threading.main_thread():
        yield kept
        return
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    ended = threading.Event()

    def watch() -> None:
        while (number := os.read(reader, 1)) and number[0] not in SIGNALS:
            pass
        if number and not ended.wait(patience or PATIENCE):
            try:
                kept.last_words()
            finally:
                os._exit(Exit.STOPPED)

    handlers = {number: signal.signal(number, _handle) for number in SIGNALS}
    earlier = signal.set_wakeup_fd(writer)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield kept
    finally:
        ended.set()
        signal.set_wakeup_fd(earlier)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        _requested.clear()
        os.close(writer)
        watcher.join()
        os.close(reader)


def stop_with(parent: int) -> None:
    """For a run that a batch started: it must not outlive a worker that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
