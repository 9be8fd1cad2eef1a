"""Sort the lines of a geometry into its header, its atoms and its variables."""

import re
from typing import NamedTuple

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import number, plain_minus
from noecc_cli.job.variables import NAME, Variables

MAX_ATOMS = 1000

_CHARGE_AND_SPIN = re.compile(r"\s*([+-]?[0-9]{1,3})[\s,]+([0-9]{1,2})\s*")
_DEFINITION = re.compile(rf"\s*({NAME.pattern})(?:\s*=\s*|\s+)(\S+)\s*", re.IGNORECASE)
_HEADING = re.compile(r"\s*(variables|constants):?\s*", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        # A comma between digits, on a line that also has spaces as separators, is a decimal comma: leave it, to
        # be refused as no number rather than read as two.
        spaced = (
            len(re.sub(r"\s*,\s+|\s+,", ",", self.text).split()) >= 3 or len(self.text.split()) >= 4
        )
        return re.sub(r",(?!\d)|(?<!\d)," if spaced else ",", " ", self.text).split()

    def error(self, source: str, message: object) -> InputError:
        return InputError(f"in line {self.number}{source}, '{self.text.strip()[:100]}': {message}")


class GeometryText(NamedTuple):
    atoms: list[Line]
    variables: dict[str, float]
    stated: tuple[int, int] | None  # the charge and the multiplicity, on a line of their own
    comment: str | None  # of an XYZ header

    @property
    def bare(self) -> str:
        """As text with the same atoms and variables, and no charge or multiplicity."""
        header = [] if self.comment is None else [str(len(self.atoms)), "atoms"]
        definitions = [f"{name} = {value!r}" for name, value in self.variables.items()]
        return "\n".join([*header, *(line.text.strip() for line in self.atoms), *definitions])

    @property
    def hinted(self) -> tuple[int, int] | None:
        """What looks like them in the comment."""
        return _charge_and_spin(self.comment or "")


def split_geometry(text: str, source: str) -> GeometryText:
    raw = [Line(*each) for each in enumerate(text.split("\n"), 1)]
    raw = raw[next((n for n, line in enumerate(raw) if line.text.strip()), 0) :]
    count = comment = None
    if (head := raw[0].text.strip()).isdecimal() and len(head) < 9 and not _starts_a_zmatrix(raw):
        count, raw = int(head), raw[1:]
        # Some leave the comment line out.
        if raw and (len(_meaningful(raw)) != count or not _has_coordinates(raw[0])):
            comment, raw = raw[0].text, raw[1:]
    lines = _meaningful(raw)
    if stated := _charge_and_spin(lines[0].text) if lines else None:
        del lines[0]
    atoms: list[Line] = []
    variables: dict[str, float] = {}
    for line in lines:
        if line.fields[0].lower() in ("units", "unit", "symmetry"):
            raise line.error(
                source,
                "this is a key of the input; move it out of the geometry, as in 'units: bohr'",
            )
        if (match := _DEFINITION.fullmatch(line.text)) and (
            "=" in line.text or (atoms and count is None)
        ):
            try:
                if match[1].lower() in variables:
                    raise ValueError("this variable is given twice; keep one")
                variables[match[1].lower()] = number(match[2])
            except ValueError as error:
                raise line.error(source, error) from None
            if "=" not in line.text and not any(
                match[1].lower() in NAME.findall(a.text.lower())[1:] for a in atoms
            ):
                raise line.error(
                    source, "no atom uses this as a variable; an atom needs three coordinates"
                )
        elif not _HEADING.fullmatch(line.text):
            atoms.append(line)
    if count is not None and count != len(atoms):
        raise InputError(
            f"the XYZ header{source} says {count} atoms but {len(atoms)} lines follow it; give the count, a comment "
            "line and the atoms of one structure"
        )
    if not 0 < len(atoms) <= MAX_ATOMS:
        raise InputError(
            f"{len(atoms)} atoms; give from 1 to {MAX_ATOMS}, each as a line such as 'O 0 0 0'"
        )
    return GeometryText(atoms, variables, stated, "" if comment is None and count else comment)


def _meaningful(lines: list[Line]) -> list[Line]:
    parts = (Line(n, part) for n, text in lines for part in re.split("[#!]", text)[0].split(";"))
    return [part for part in parts if part.fields]


def _charge_and_spin(text: str) -> tuple[int, int] | None:
    match = _CHARGE_AND_SPIN.fullmatch(plain_minus(text))
    return (int(match[1]), int(match[2])) if match and int(match[2]) else None


def _starts_a_zmatrix(lines: list[Line]) -> bool:
    """With an atomic number, which looks like the count of an XYZ file."""
    shapes = [line.fields for line in _meaningful(lines)[1:3]]
    return (
        bool(shapes)
        and shapes[0][1:2] == ["1"]
        and [len(each) for each in shapes] in ([3], [3, 5], [3, 1])
    )


def _has_coordinates(line: Line) -> bool:
    return len(line.fields) >= 4 and all(map(Variables({}).knows, line.fields[1:4]))
