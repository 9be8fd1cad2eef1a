"""The text of an FCIDUMP file: a Fortran namelist, then one integral a line. It is read in pieces."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError
from noecc_cli.base.text import encoding_of, number, unreadable

_START = re.compile(r"\s*[&$]\s*FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$]\s*END\b|/|[&$]\s*$", re.IGNORECASE)
_LONGEST_HEADER = 10**6  # characters, which is also the longest line
_LINES_AT_ONCE = 50_000
_BARE_EXPONENT = re.compile(r"(?<=[0-9.])(?=[+-][0-9]{3}$)")  # Fortran drops the letter beyond 99


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("rb") as raw:
            encoding = encoding_of(raw.read(4))
        with path.open(encoding=encoding, errors="replace") as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def _header(file: TextIO, path: Path) -> tuple[dict[str, str], int]:
    """The leading value of each entry, and the number of lines."""
    lines, length = [], 0
    while (line := file.readline(_LONGEST_HEADER)) and (
        length := length + len(line)
    ) <= _LONGEST_HEADER:
        lines.append(line.partition("!")[0])
        if _END.search(lines[-1]):
            text = " ".join(lines)
            if _START.match(text):
                entries = re.findall(r"\b(\w{1,20})\s*=\s*(?:1\*)?([^\s,/&$]*)", text)
                return {key.upper(): value for key, value in entries}, len(lines)
            break
    raise InputError(
        f"{path} is not an FCIDUMP file; it must start with a header from &FCI to &END or /"
    )


def read_header(path: Path) -> dict[str, str]:
    with _opened(path) as file:
        return _header(file, path)[0]


def read_integrals(path: Path, orbitals: int) -> Iterator[tuple[Array, Integers]]:
    """Values, and their four indices."""
    with _opened(path) as file:
        _, done = _header(file, path)
        while lines := list(
            islice(iter(lambda: file.readline(_LONGEST_HEADER), ""), _LINES_AT_ONCE)
        ):
            table = _plain_table(lines)
            if table is None or not _valid(table, orbitals):
                numbered = (
                    (n, line) for n, line in enumerate(lines, done + 1) if line.strip(" \t\n\x1a")
                )
                table = np.array(
                    [_row(line, orbitals, f"{path}, line {n}") for n, line in numbered]
                ).reshape(-1, 5)
            done += len(lines)
            yield table[:, 0], table[:, 1:].astype(np.int64)


def _plain_table(lines: list[str]) -> Array | None:
    """The quick way, for lines with nothing unusual."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            table = np.loadtxt(
                "".join(lines).upper().replace("D", "E").split("\n"), comments=None, ndmin=2
            )
        except ValueError:
            return None
    return table if table.shape[1] == 5 else None


def _valid(table: Array, orbitals: int) -> bool:
    indices = table[:, 1:]
    given = indices > 0
    # Zeros may stand at the end alone, and three indices mean nothing.
    pattern = np.all(given[:, 1:] <= given[:, :-1]) and np.all(given[:, 2] == given[:, 3])
    whole = np.all((indices >= 0) & (indices <= orbitals) & (indices == indices.round()))
    return bool(np.isfinite(table).all() and whole and pattern)


def _row(line: str, orbitals: int, place: str) -> list[float]:
    try:
        fields = []
        for field in line.replace(",", " ").split():
            count, _, value = field.rpartition(
                "*"
            )  # Fortran's list-directed output writes 2*1 for 1 1
            fields += [number(_BARE_EXPONENT.sub("e", value))] * min(int(count or 1), 6)
        if len(fields) == 5 and _valid(np.array([fields]), orbitals):
            return fields
    except ValueError:
        pass
    if "(" in line or len(line.split()) == 6:
        advice = "complex integrals cannot be used; write the file from real RHF or ROHF orbitals"
    else:
        advice = f"it needs one real number and four indices from 0 to {orbitals}; the file may be cut off"
    raise InputError(f"{place}: '{line.strip()[:80]}' is not an integral; {advice}")
