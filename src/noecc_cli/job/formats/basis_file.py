"""Basis sets and core potentials from a file in NWChem's format.

PySCF has a reader too, but it would eval the lines. A file looks like this:

    BASIS
    Na S                        a shell
      3.4  0.15                 an exponent, then a coefficient for each contracted function
    END
    ECP
    Na nelec 10                 the electrons that the potential replaces
    Na ul                       a channel: the local one, or S, P and so on
      2  1.0  -3.0              a power of r, an exponent and a coefficient
    END
"""

from pathlib import Path
from typing import Any, NamedTuple

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import read_text
from noecc_cli.job.elements import element
from noecc_cli.job.numerals import number, whole_number

_MOMENTA = ("s", "p", "d", "f", "g", "h", "i")
_BASIS_KINDS = (*_MOMENTA, "sp")
_POTENTIAL_KINDS = (*_MOMENTA, "ul", "nelec")
_LOCAL_CHANNEL = -1  # what PySCF has in place of an angular momentum
_POWERS_OF_R = range(7)
_QUOTED_LENGTH = 80  # how much of a line a message shows


class _Block(NamedTuple):
    """A line that starts with an element, and the rows of numbers below it."""

    symbol: str
    kind: str  # the word after the element, in lower case
    core_electrons: int  # of a `nelec` line
    rows: list[list[float]]


def read_basis(path: Path, symbol: str) -> tuple[list[Any], list[Any]]:
    """`parse_basis` for a file. Any InputError is laid at the key `basis`."""
    try:
        text = read_text(path)
    except InputError as error:
        raise InputError(str(error), "basis") from None
    return parse_basis(text, str(path), symbol)


def parse_basis(text: str, path: str, symbol: str) -> tuple[list[Any], list[Any]]:
    r"""One element's shells and core potential, laid out as PySCF takes them.

    A shell is [l, [exponent, coefficient, ...], ...], and a potential is [core electrons,
    channels]. Either list is empty if the text has none. `path` is for the message of an
    InputError.

    >>> parse_basis("C SP\n 2.0 0.3 0.7", "carbon.nw", "C")
    ([[0, [2.0, 0.3]], [1, [2.0, 0.7]]], [])
    """
    basis, potential = _blocks(text, path, symbol)
    shells = []
    for block in basis:
        shells += _shells(block, path)
    if not potential:
        return shells, []
    return shells, _core_potential(potential, path, symbol)


def _shells(block: _Block, path: str) -> list[Any]:
    """One shell; or, of an SP block, two that share their exponents."""
    widths = {len(row) for row in block.rows}
    least_width = 3 if block.kind == "sp" else 2
    if len(widths) != 1 or min(widths) < least_width or any(row[0] <= 0 for row in block.rows):
        raise InputError(
            f"a {block.kind} shell of {block.symbol} in {path} needs equal rows: "
            "an exponent, then coefficients",
            "basis",
        )
    if block.kind != "sp":
        return [[_MOMENTA.index(block.kind), *block.rows]]
    s_rows = [[row[0], row[1]] for row in block.rows]
    p_rows = [[row[0], row[2]] for row in block.rows]
    return [[0, *s_rows], [1, *p_rows]]


def _core_potential(blocks: list[_Block], path: str, symbol: str) -> list[Any]:
    cores = [block.core_electrons for block in blocks if block.kind == "nelec"]
    rows = [row for block in blocks for row in block.rows]
    rows_are_terms = all(len(row) == 3 and row[0] in _POWERS_OF_R for row in rows)
    if len(cores) != 1 or not rows_are_terms:
        raise InputError(
            f"the ECP of {symbol} in {path} needs one nelec line, and rows of three numbers",
            "basis",
        )
    channels = [_channel(block) for block in blocks if block.kind != "nelec"]
    return [cores[0], sorted(channels)]


def _channel(block: _Block) -> list[Any]:
    """[l, terms], where terms[n] lists the [exponent, coefficient] that have the power n."""
    momentum = _LOCAL_CHANNEL if block.kind == "ul" else _MOMENTA.index(block.kind)
    terms: list[list[list[float]]] = [[] for _ in _POWERS_OF_R]
    for power, exponent, coefficient in block.rows:
        terms[int(power)].append([exponent, coefficient])
    return [momentum, terms]


def _blocks(text: str, path: str, symbol: str) -> tuple[list[_Block], list[_Block]]:
    """One element's blocks of the basis, and of the potential. Every element's lines must parse."""
    basis: list[_Block] = []
    potential: list[_Block] = []
    in_potential = False
    block = None  # the one that rows are being added to
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].lower().split()
        if not words:
            continue
        try:
            if words[0] in ("basis", "ecp", "end"):
                in_potential = words[0] == "ecp"
                block = None
            elif words[0][0].isalpha():
                block = _empty_block(words, _POTENTIAL_KINDS if in_potential else _BASIS_KINDS)
                if block.symbol == symbol:
                    section = potential if in_potential else basis
                    section.append(block)
            elif block is None:
                raise ValueError("numbers outside any block")
            else:
                block.rows.append([number(word) for word in words])
        except (ValueError, IndexError):
            quoted = line.strip()[:_QUOTED_LENGTH]
            raise InputError(
                f"{path}, line {line_number}: '{quoted}' is not in NWChem's format; "
                "a shell is a line such as 'H S', then rows of numbers",
                "basis",
            ) from None
    return basis, potential


def _empty_block(words: list[str], kinds: tuple[str, ...]) -> _Block:
    """From a line such as `h s`. Raises ValueError for a bad word, IndexError for a missing one."""
    kind = words[1]
    if kind not in kinds:
        raise ValueError("no such kind of block")
    core_electrons = whole_number(words[2]) if kind == "nelec" else 0
    return _Block(element(words[0]), kind, core_electrons, rows=[])
