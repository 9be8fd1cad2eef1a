"""Files in the scratch folder, for numbers that do not fit in memory."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from noecc_cli.base.arrays import Array
from noecc_cli.base.chunks import move_in_chunks
from noecc_cli.base.errors import ScratchError
from noecc_cli.base.units import format_bytes

# os.preadv or os.pwritev: from a descriptor, buffers and an offset to the number of bytes moved.
_SystemCall = Callable[[int, list[memoryview], int], int]


def free_bytes(folder: Path | None) -> int:
    """On the disk of a scratch folder; none if that cannot be reached."""
    try:
        return shutil.disk_usage(folder or tempfile.gettempdir()).free
    except OSError:
        return 0


class ScratchFile:
    """A flat array on disk. It has no name, so nothing is left even when the process is killed.

    Any fault raises ScratchError, whose message quotes `size`, the bytes that the file is to hold.
    Without a `folder` it goes to the system's temporary one.
    """

    _file: BinaryIO | None = None  # so that `__del__` works after a failure to open it

    def __init__(self, size: int, folder: Path | None) -> None:
        self._folder = folder
        self._bytes = size
        with self._faults_explained():
            self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            self._descriptor = self._file.fileno()

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def read(self, start: int, values: Array) -> None:
        """Fill the contiguous array `values` with the elements from number `start` on."""
        self._transfer(os.preadv, start, values)

    def write(self, start: int, values: Array) -> None:
        """Store the contiguous array `values` as the elements from number `start` on."""
        self._transfer(os.pwritev, start, values)

    def _transfer(self, call: _SystemCall, start: int, values: Array) -> None:
        offset = values.itemsize * start

        def move(piece: memoryview, done: int) -> int:
            return call(self._descriptor, [piece], offset + done)

        with self._faults_explained():
            if move_in_chunks(values, move) < values.nbytes:
                raise OSError("the file ends early")

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            folder = self._folder or tempfile.gettempdir()
            raise ScratchError(
                f"cannot keep {format_bytes(self._bytes)} in the scratch folder {folder} "
                f"({error.strerror or error}); choose another with --scratch, or allow more memory"
            ) from None
