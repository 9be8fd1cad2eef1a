"""Basis sets and core potentials from a file in NWChem's format. PySCF's reader would eval its lines."""

from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import number, read_text, whole_number
from noecc_cli.job.elements import element

_MOMENTA = ("s", "p", "d", "f", "g", "h", "i")
_Block = tuple[list[str], list[list[float]]]  # the words after the element, and the rows of numbers


def read_basis(path: Path, symbol: str) -> tuple[list[Any], list[Any]]:
    try:
        text = read_text(path)
    except InputError as error:
        raise InputError(str(error), "basis") from None
    return parse_basis(text, str(path), symbol)


def parse_basis(text: str, path: str, symbol: str) -> tuple[list[Any], list[Any]]:
    """One element's shells and core potential, laid out as PySCF takes them. `path` is for messages."""
    basis, potential = _blocks(text, path, symbol)
    shells = []
    for (kind, *_), rows in basis:
        widths = {len(row) for row in rows}
        if len(widths) != 1 or min(widths) < 2 + (kind == "sp") or any(row[0] <= 0 for row in rows):
            raise InputError(
                f"a {kind} shell of {symbol} in {path} needs equal rows: an exponent, then coefficients",
                "basis",
            )
        if kind == "sp":
            shells += [
                [momentum, *([row[0], row[momentum + 1]] for row in rows)] for momentum in (0, 1)
            ]
        else:
            shells.append([_MOMENTA.index(kind), *rows])
    if not potential:
        return shells, []
    cores = [int(words[1]) for words, _ in potential if words[0] == "nelec"]
    if len(cores) != 1 or any(
        len(row) != 3 or row[0] not in range(7) for _, rows in potential for row in rows
    ):
        raise InputError(
            f"the ECP of {symbol} in {path} needs one nelec line, and rows of three numbers",
            "basis",
        )
    channels = [
        [
            -1 if kind == "ul" else _MOMENTA.index(kind),
            [[row[1:] for row in rows if row[0] == n] for n in range(7)],
        ]
        for (kind, *_), rows in potential
        if kind != "nelec"
    ]
    return shells, [cores[0], sorted(channels)]


def _blocks(text: str, path: str, symbol: str) -> tuple[list[_Block], list[_Block]]:
    basis: list[_Block] = []
    potential: list[_Block] = []
    section = basis
    rows: list[list[float]] | None = None
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].lower().split()
        try:
            if not words:
                continue
            if words[0] in ("basis", "ecp", "end"):
                section, rows = potential if words[0] == "ecp" else basis, None
            elif words[0][0].isalpha():
                if words[1] not in (
                    *_MOMENTA,
                    *(("ul", "nelec") if section is potential else ("sp",)),
                ):
                    raise ValueError
                if words[1] == "nelec":
                    words[2] = str(whole_number(words[2]))
                rows = []
                if element(words[0]) == symbol:
                    section.append((words[1:], rows))
            elif rows is None:
                raise ValueError
            else:
                rows.append([number(word) for word in words])
        except (ValueError, IndexError):
            raise InputError(
                f"{path}, line {line_number}: '{line.strip()[:80]}' is not in NWChem's format; a shell is a line "
                "such as 'H S', then rows of numbers",
                "basis",
            ) from None
    return basis, potential
