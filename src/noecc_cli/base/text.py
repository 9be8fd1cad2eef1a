"""Read text files and numbers as editors and Fortran programs write them."""

import codecs
import hashlib
import math
import os
import re
from functools import lru_cache
from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.base.units import format_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHIC_MINUS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
)
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([ed][+-]?[0-9]+)?")


def beside(folder: Path, name: str) -> Path:
    """A path named in an input file that lies in `folder`."""
    return folder / os.path.expanduser(name.strip())


def read_text(path: Path, limit: int = 10**7) -> str:
    try:
        with path.open("rb") as file:
            # A pipe or a device has no size to go by.
            data = file.read(min(limit, os.fstat(file.fileno()).st_size or limit) + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than {format_bytes(limit)}; is it the right file?")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Only titles, names and comments can hold such characters, so no number rests on this guess.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file that can be read; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").translate(_SPACES)


def encoding_of(start: bytes) -> str:
    """By its byte-order mark; UTF-16 without one shows in the zeros beside ASCII."""
    unmarked = {(1, 3): "utf-16-le", (0, 2): "utf-16-be"}
    zeros = tuple(place for place, byte in enumerate(start[:4]) if not byte)
    usual = next((name for places, name in unmarked.items() if places == zeros), "utf-8-sig")
    return next((name for mark, name in _MARKS if start.startswith(mark)), usual)


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path")


def file_digest(path: Path) -> str:
    try:
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


@lru_cache(maxsize=64)
def _digest(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plain_minus(text: str) -> str:
    return text.translate(_TYPOGRAPHIC_MINUS)


def number(text: object) -> float:
    cleaned = plain_minus(text).strip().lower() if isinstance(text, str) else ""
    if not _NUMBER.fullmatch(cleaned) or not math.isfinite(
        value := float(cleaned.replace("d", "e"))
    ):
        raise ValueError(f"{text!r:.80} is not a number; write one such as 1.25 or 1e-8")
    return value


def whole_number(text: object) -> int:
    if not isinstance(text, str) or not re.fullmatch(
        r"[+-]?[0-9]{1,9}(\.0*)?", plain_minus(text).strip()
    ):
        raise ValueError(f"{text!r} is not a whole number; write one such as 2")
    return int(number(text))


def twice(text: object) -> int:
    """Twice a whole or half number, written as 1, 0.5 or 1/2."""
    top, slash, bottom = text.partition("/") if isinstance(text, str) else (text, "", "")
    value = 2 * number(top) / ((number(bottom) or math.nan) if slash else 1)
    if not value.is_integer():
        raise ValueError(f"{text!r} is not a multiple of 1/2; write one such as 0, 1/2 or -1")
    return int(value)
