"""The failures that are reported to users without a traceback, and the exit statuses."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    BUG = 1
    REFUSED = 2
    NOT_CONVERGED = 3
    STOPPED = 4
    CHECK_FAILED = 5


class InputError(ValueError):
    """The input is refused. The message says what is wrong and how to mend it."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key  # set where the raiser knows the key at fault but not its line


class NotConverged(RuntimeError):
    """The amplitudes did not converge. The message says what to try."""


class ScratchError(Exception):
    """The scratch folder is full or cannot be written."""


class OrbitalsNotConverged(Exception):
    pass


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Advice for a word that is not among the choices."""
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), lowered, n=1, cutoff=0.7)
    return (
        f"did you mean '{lowered[close[0]]}'?"
        if close
        else f"choose from {', '.join(lowered.values())}"
    )
