"""Hand freed memory back to the operating system.

glibc keeps what was freed in small pieces for later pieces of the same kind. A large array is
mapped anew beside them, so without this one phase of a run would add to the peak of the next.
"""

import ctypes
from contextlib import suppress


def trim_heap() -> None:
    """Takes about a millisecond. Other C libraries lack the call, and then it does nothing."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
