"""Geometries, inline or from a file: Cartesian coordinates or a Z-matrix."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import beside, read_text
from noecc_cli.base.units import BOHR_IN_ANGSTROM
from noecc_cli.job.elements import SYMBOLS, atomic_number, element
from noecc_cli.job.geometry_text import GeometryText, Line, split_geometry
from noecc_cli.job.variables import Variables
from noecc_cli.job.zmatrix import ZMatrix

_CLOSEST = 0.1  # bohr
_FARTHEST = 1e12  # bohr
_GHOST = re.compile(r"(?:ghost[-_:]|@)(\w+)|gh\((\w+)\)", re.IGNORECASE)
_DUMMY = re.compile(r"xx?\d*", re.IGNORECASE)


class Atom(NamedTuple):
    symbol: str
    position: tuple[float, ...]  # bohr
    ghost: bool = False  # it has basis functions, and no nucleus or electrons
    label: str = ""  # as in C1, where the user numbered it

    @property
    def spelling(self) -> str:
        return f"{'ghost-' * self.ghost}{self.label or self.symbol}"


class Geometry:
    def __init__(self, value: str, folder: Path, units: str) -> None:
        text, self._source = value, ""
        if _names_a_file(value.strip(), folder):
            path = beside(folder, value)
            text, self._source = read_text(path), f" of {path}"
        self._scale = 1 if units == "bohr" else 1 / BOHR_IN_ANGSTROM
        self.parts = split_geometry(text, self._source)

    def atoms(self, given: Mapping[str, float]) -> tuple[Atom, ...]:
        """The variables that are `given` override the geometry's own."""
        variables, lines = Variables({**self.parts.variables, **given}), self.parts.atoms
        zmatrix = ZMatrix(variables) if len(lines[0].fields) == 1 else None
        start = 0 if zmatrix else self._coordinate_column(self.parts, variables)
        atoms: list[tuple[Line, Atom]] = []
        for line in lines:
            try:
                position = (
                    zmatrix.add(line.fields)
                    if zmatrix
                    else _cartesian(line.fields, start, variables)
                )
                if not _DUMMY.fullmatch(line.fields[0]) or not zmatrix:
                    atoms.append(
                        (line, _atom(line.fields[0], tuple(self._scale * x for x in position)))
                    )
            except ValueError as error:
                raise line.error(self._source, error) from None
        if unused := [name for name in given if name.lower() not in variables.used]:
            raise InputError(
                f"no coordinate uses the variable '{unused[0]}'; write it in place of a number, or give this state "
                "'scan: {}' and 'variables: {}'"
            )
        for (i, (_, one)), (j, (line, other)) in combinations(enumerate(atoms, 1), 2):
            if math.dist(one.position, other.position) < _CLOSEST:
                raise line.error(
                    self._source,
                    f"atoms {i} and {j} are on top of each other; check their coordinates",
                )
        return tuple(atom for _, atom in atoms)

    def _coordinate_column(self, parts: GeometryText, variables: Variables) -> int:
        """Extra columns follow the coordinates; but GAMESS and Gaussian put one before them."""
        rows, lead = [line.fields for line in parts.atoms], parts.atoms[0]
        layout = re.search(r"properties=\"?(\S*)", (parts.comment or "").lower())
        if (
            layout
            and not layout[1].startswith("species:s:1:pos:r:3")
            and any(len(row) > 4 for row in rows)
        ):
            raise lead.error(
                self._source, "the header puts other columns before the positions; remove those"
            )
        extended = [len(row) > 4 and all(map(variables.knows, row[1:5])) for row in rows]
        for line in (line for line, more in zip(parts.atoms, extended, strict=True) if more):
            if not all(extended):
                raise line.error(
                    self._source,
                    "it has more numbers than other lines; give three coordinates on each",
                )
            if "." not in line.text and re.search(r"\d,\d", line.text):
                raise line.error(
                    self._source, "these could be decimal commas; write 0.74, not 0,74"
                )
        if not any(extended):
            return 1
        if all(_is_its_charge(row[0], row[1]) for row in rows):
            return 2
        flags = all(row[1] in ("0", "-1") and all("." in x for x in row[2:5]) for row in rows)
        numbered = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))] and rows[0][
            1
        ].isdecimal()
        if parts.comment is None and len(rows) > 1 and (flags or numbered):
            raise lead.error(
                self._source,
                "the coordinates could start in the second column or a later one; remove the extra columns, or put "
                "an XYZ header (the count and a comment) above coordinates that start in the second",
            )
        return 1


def _names_a_file(text: str, folder: Path) -> bool:
    if "\n" in text or (text.capitalize() in SYMBOLS and not os.path.exists(beside(folder, text))):
        return False
    return text.lower().endswith((".xyz", ".zmat")) or (
        len(Line(0, text).fields) == 1 and ";" not in text
    )


def _is_its_charge(name: str, text: str) -> bool:
    try:
        return float(text) == atomic_number(element(name))
    except ValueError:
        return False


def _cartesian(fields: Sequence[str], start: int, variables: Variables) -> tuple[float, ...]:
    if len(fields) < 4:
        raise ValueError("write an element and three coordinates, such as 'O 0 0 0'")
    position, extra = tuple(map(variables.evaluate, fields[start : start + 3])), fields[start + 3 :]
    if (
        len(extra) >= 4
        and _is_an_atom(extra[0], len(extra))
        and all(map(variables.knows, extra[1:4]))
    ):
        raise ValueError("this looks like two atoms; write one a line, or put ';' between them")
    return position


def _is_an_atom(name: str, columns: int) -> bool:
    try:
        _atom(name, (0.0,))
    except ValueError:
        return False
    return not name.isdecimal() or columns % 4 == 0


def _atom(text: str, position: tuple[float, ...]) -> Atom:
    if not max(map(abs, position)) <= _FARTHEST:
        raise ValueError(f"a coordinate beyond {_FARTHEST:g} bohr; check it")
    ghost = _GHOST.fullmatch(text)
    name = (ghost[1] or ghost[2]) if ghost else text
    symbol = element(name)
    return Atom(
        symbol,
        position,
        bool(ghost),
        name.capitalize() if name[0].isalpha() and name[-1].isdigit() else "",
    )
