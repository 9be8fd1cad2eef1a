"""Find and read the files that users name, in whatever encoding their editors wrote them."""

import codecs
import hashlib
import os
from functools import lru_cache
from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes

_MAX_BYTES = 10**7

# UTF-32 comes before UTF-16, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# By the places of the zero bytes among the first four.
_UNMARKED_ENCODINGS: dict[tuple[int, ...], str] = {(1, 3): "utf-16-le", (0, 2): "utf-16-be"}

_DOS_END_OF_FILE = "\x1a"
_TYPOGRAPHIC_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"
_ZERO_WIDTH_SPACES = "\u200b\u2060\ufeff"
_TO_PLAIN_SPACES = str.maketrans(
    dict.fromkeys(_TYPOGRAPHIC_SPACES, " ") | dict.fromkeys(_ZERO_WIDTH_SPACES, "")
)


def beside(folder: Path, name: str) -> Path:
    """The path that `name` means in an input file in `folder`. A leading ~ is expanded."""
    return folder / os.path.expanduser(name.strip())


def read_text(path: Path, limit: int = _MAX_BYTES) -> str:
    """The text of a file, with plain spaces and Unix line ends.

    Raises InputError if it cannot be read, is not text, or has more than `limit` bytes.
    """
    data = _read_bytes(path, limit)
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Only titles, names and comments can hold such characters: no number rests on this guess.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file that can be read; save it as UTF-8")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip(_DOS_END_OF_FILE).translate(_TO_PLAIN_SPACES)


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device has no size to go by.
            size = os.fstat(file.fileno()).st_size or limit
            data = file.read(min(size, limit) + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than {format_bytes(limit)}; is it the right file?")
    return data


def encoding_of(start: bytes) -> str:
    """The encoding of a file that starts with these bytes; four are enough.

    A byte-order mark decides. UTF-16 without one shows in the zeros beside ASCII characters.

    >>> encoding_of("basis".encode("utf-16-be"))
    'utf-16-be'
    >>> encoding_of(b"basis")
    'utf-8-sig'
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(place for place, byte in enumerate(start[:4]) if byte == 0)
    return _UNMARKED_ENCODINGS.get(zeros, "utf-8-sig")


def unreadable(path: Path, error: Exception) -> InputError:
    """The refusal to raise when opening or reading `path` has failed with `error`."""
    reason = getattr(error, "strerror", error)
    return InputError(f"cannot read {path}: {reason}; check the path")


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's contents, in hexadecimal. An unchanged file is read once."""
    try:
        status = path.stat()
        return _cached_digest(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


@lru_cache(maxsize=64)
def _cached_digest(path: Path, version: tuple[int, ...]) -> str:
    """`version` is there for the cache's key, so that a changed file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
