"""Cartesian geometries, inline or from an XYZ file."""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from noecc_cli.errors import InputError
from noecc_cli.job.elements import element
from noecc_cli.job.text import beside, number, read_text
from noecc_cli.units import BOHR_IN_ANGSTROM

_CLOSEST = 0.1  # bohr
_FARTHEST = 1e12  # bohr
_MAX_ATOMS = 1000
_GHOST = re.compile(r"(?:ghost[-_:]|@)(\w+)|gh\((\w+)\)", re.IGNORECASE)


class Atom(NamedTuple):
    symbol: str
    position: tuple[float, ...]  # bohr
    ghost: bool = False  # it has basis functions, and no nucleus or electrons
    label: str = ""  # as in C1, where the user numbered it

    @property
    def spelling(self) -> str:
        return f"{'ghost-' * self.ghost}{self.label or self.symbol}"


def read_geometry(value: str, folder: Path, units: str) -> tuple[Atom, ...]:
    text, source = value, ""
    if _names_a_file(value):
        path = beside(folder, value)
        text, source = read_text(path), f" of {path}"
    scale = 1 if units == "bohr" else 1 / BOHR_IN_ANGSTROM
    atoms = []
    for line_number, line in _atom_lines(text):
        try:
            atoms.append(_atom(line, scale))
        except ValueError as error:
            raise InputError(f"in line {line_number}{source}, '{line.strip()}': {error}") from None
    if not 0 < len(atoms) <= _MAX_ATOMS:
        raise InputError(f"{len(atoms)} atoms; give from 1 to {_MAX_ATOMS}, each as a line such as 'O 0 0 0'")
    for (i, one), (j, other) in combinations(enumerate(atoms, 1), 2):
        if math.dist(one.position, other.position) < _CLOSEST:
            raise InputError(f"atoms {i} and {j} are on top of each other; check their coordinates")
    return tuple(atoms)


def _names_a_file(value: str) -> bool:
    text = value.strip()
    return "\n" not in text and (text.lower().endswith(".xyz") or len(_fields(text)) == 1)


def _fields(line: str) -> list[str]:
    # A comma between digits, on a line that also has spaces as separators, is a decimal comma: leave it, to
    # be refused as no number rather than read as two.
    spaced = len(line.split()) >= 4
    return re.sub(r",(?!\d)|(?<!\d)," if spaced else ",", " ", line).split()


def _atom_lines(text: str) -> list[tuple[int, str]]:
    lines = list(enumerate(text.split("\n"), 1))
    while lines and not lines[0][1].strip():
        del lines[0]
    stated = None
    if lines and lines[0][1].strip().isdecimal():
        stated, lines = int(lines[0][1]), lines[2:]
    atoms = [(n, part) for n, line in lines for part in line.partition("#")[0].split(";") if part.strip()]
    if stated is not None and stated != len(atoms):
        raise InputError(
            f"the XYZ header says {stated} atoms but {len(atoms)} lines follow it; give the count, a comment "
            "line and the atoms of one structure"
        )
    return atoms


def _atom(line: str, scale: float) -> Atom:
    fields = _fields(line)
    if len(fields) < 4:
        raise ValueError("write an element and three coordinates, such as 'O 0 0 0'")
    if len(fields) > 4:
        raise ValueError("more than three coordinates; write one atom a line, below 'geometry: |'")
    position = tuple(scale * number(field) for field in fields[1:])
    if max(map(abs, position)) > _FARTHEST:
        raise ValueError(f"a coordinate beyond {_FARTHEST:g} bohr; check it")
    ghost = _GHOST.fullmatch(fields[0])
    name = (ghost[1] or ghost[2]) if ghost else fields[0]
    symbol = element(name)
    return Atom(symbol, position, bool(ghost), name.capitalize() if name[0].isalpha() and name[-1].isdigit() else "")
