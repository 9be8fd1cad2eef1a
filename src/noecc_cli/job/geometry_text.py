"""Sort the lines of a geometry into its header, its atoms and its variables.

All but the atoms may be left out:

    2               an XYZ header: the number of atoms,
    hydroxyl        and a comment
    0 2             the charge and the multiplicity
    O 0 0 0         the atoms, Cartesian or as a Z-matrix
    H 0 0 r
    r = 0.97        the variables

Throughout, `source` says for messages where the text is from: " of water.xyz", or "" if inline.
"""

import re
from typing import NamedTuple

from noecc_cli.base.errors import InputError
from noecc_cli.job.numerals import number, plain_minus
from noecc_cli.job.variables import VARIABLE_NAME, Variables

MAX_ATOMS = 1000

_MAX_DIGITS = 8  # of the count in an XYZ header
_QUOTED_LENGTH = 100  # how much of a line a message shows
_MISPLACED_KEYS = ("units", "unit", "symmetry")  # other programs have these inside a geometry

_COMMENT_MARK = re.compile("[#!]")
_COMMA_WITH_SPACE = re.compile(r"\s*,\s+|\s+,")
_COMMA_NOT_BETWEEN_DIGITS = re.compile(r",(?!\d)|(?<!\d),")
_CHARGE_AND_SPIN = re.compile(r"\s*([+-]?[0-9]{1,3})[\s,]+([0-9]{1,2})\s*")
_DEFINITION = re.compile(
    rf"\s*(?P<name>{VARIABLE_NAME.pattern})(?:\s*=\s*|\s+)(?P<value>\S+)\s*", re.IGNORECASE
)
_HEADING = re.compile(r"\s*(variables|constants):?\s*", re.IGNORECASE)


class Line(NamedTuple):
    """A line of a geometry, or a part of one between semicolons."""

    number: int  # within the geometry, from 1
    text: str

    @property
    def fields(self) -> list[str]:
        """The words between spaces or commas.

        Where spaces separate, a comma between digits is a decimal comma. It stays, to be refused
        as no number rather than read as two.

        >>> Line(1, "H,0,0,74").fields
        ['H', '0', '0', '74']
        >>> Line(1, "H 0 0 0,74").fields
        ['H', '0', '0', '0,74']
        """
        words = self.text.split()
        words_across_commas = _COMMA_WITH_SPACE.sub(",", self.text).split()
        spaces_separate = len(words) >= 4 or len(words_across_commas) >= 3
        if spaces_separate:
            return _COMMA_NOT_BETWEEN_DIGITS.sub(" ", self.text).split()
        return self.text.replace(",", " ").split()

    def error(self, source: str, message: object) -> InputError:
        """A refusal that quotes this line."""
        quoted = self.text.strip()[:_QUOTED_LENGTH]
        return InputError(f"in line {self.number}{source}, '{quoted}': {message}")


class ChargeAndSpin(NamedTuple):
    """The two numbers of a line such as `0 2`."""

    charge: int
    multiplicity: int


class GeometryText(NamedTuple):
    """The parts of a geometry, before any coordinate is evaluated."""

    atoms: list[Line]
    variables: dict[str, float]  # by their names in lower case
    stated: ChargeAndSpin | None  # on a line of their own
    comment: str | None  # of the XYZ header; None if there is no header

    @property
    def bare(self) -> str:
        """As text with the same atoms and variables, and no charge or multiplicity."""
        # A header stays, since it bears on which columns hold the coordinates.
        lines = [] if self.comment is None else [str(len(self.atoms)), "atoms"]
        lines += [line.text.strip() for line in self.atoms]
        lines += [f"{name} = {value!r}" for name, value in self.variables.items()]
        return "\n".join(lines)

    @property
    def hinted(self) -> ChargeAndSpin | None:
        """What looks like a charge and a multiplicity in the comment, where they are not read."""
        return _charge_and_spin(self.comment or "")


def split_geometry(text: str, source: str) -> GeometryText:
    """The parts of a geometry. Raises InputError for a bad variable or number of atoms.

    >>> parts = split_geometry("0 2; O; H 1 r; r = 0.97", "")
    >>> [line.fields for line in parts.atoms], parts.variables
    ([['O'], ['H', '1', 'r']], {'r': 0.97})
    >>> parts.stated
    ChargeAndSpin(charge=0, multiplicity=2)
    """
    count, comment, body = _split_header(_numbered_lines(text))
    lines = _meaningful(body)
    stated = _charge_and_spin(lines[0].text) if lines else None
    if stated:
        del lines[0]
    atoms, variables = _atoms_and_variables(lines, source, has_header=count is not None)
    if count is not None and count != len(atoms):
        raise InputError(
            f"the XYZ header{source} says {count} atoms but {len(atoms)} lines follow it; "
            "give the count, a comment line and the atoms of one structure"
        )
    if not 0 < len(atoms) <= MAX_ATOMS:
        raise InputError(
            f"{len(atoms)} atoms; give from 1 to {MAX_ATOMS}, each as a line such as 'O 0 0 0'"
        )
    return GeometryText(atoms, variables, stated, comment)


def _numbered_lines(text: str) -> list[Line]:
    """The lines from the first that is not blank; all of them, if there is none."""
    lines = [Line(line_number, line) for line_number, line in enumerate(text.split("\n"), 1)]
    for index, line in enumerate(lines):
        if line.text.strip():
            return lines[index:]
    return lines


def _split_header(lines: list[Line]) -> tuple[int | None, str | None, list[Line]]:
    """The count and the comment of an XYZ header, None if there is none, and the other lines."""
    head = lines[0].text.strip()
    if not head.isdecimal() or len(head) > _MAX_DIGITS or _starts_a_zmatrix(lines):
        return None, None, lines
    count = int(head)
    rest = lines[1:]
    # Some leave the comment line out.
    if not rest or (len(_meaningful(rest)) == count and _has_coordinates(rest[0])):
        return count, "", rest
    return count, rest[0].text, rest[1:]


def _starts_a_zmatrix(lines: list[Line]) -> bool:
    """Whether the leading number, which looks like the count of an XYZ file, is an element."""
    following = [line.fields for line in _meaningful(lines)[1:3]]
    widths = [len(fields) for fields in following]
    # A second atom, bonded to atom 1; then nothing, a third atom, or one word such as `r=1`.
    return widths in ([3], [3, 5], [3, 1]) and following[0][1] == "1"


def _has_coordinates(line: Line) -> bool:
    coordinates = line.fields[1:4]
    return len(coordinates) == 3 and all(map(Variables({}).can_evaluate, coordinates))


def _meaningful(lines: list[Line]) -> list[Line]:
    """The lines cut at their semicolons, without comments and blanks."""
    parts = []
    for line in lines:
        uncommented = _COMMENT_MARK.split(line.text)[0]
        parts += [Line(line.number, text) for text in uncommented.split(";")]
    return [part for part in parts if part.fields]


def _charge_and_spin(text: str) -> ChargeAndSpin | None:
    match = _CHARGE_AND_SPIN.fullmatch(plain_minus(text))
    if not match or int(match[2]) == 0:
        return None
    return ChargeAndSpin(charge=int(match[1]), multiplicity=int(match[2]))


def _atoms_and_variables(
    lines: list[Line], source: str, has_header: bool
) -> tuple[list[Line], dict[str, float]]:
    atoms: list[Line] = []
    variables: dict[str, float] = {}
    for line in lines:
        if line.fields[0].lower() in _MISPLACED_KEYS:
            raise line.error(
                source,
                "this is a key of the input; move it out of the geometry, as in 'units: bohr'",
            )
        definition = _DEFINITION.fullmatch(line.text)
        has_equals = "=" in line.text
        # `r 0.96` could be an atom that is cut short, so it defines a variable only below atoms
        # that use it, and never in an XYZ file.
        may_omit_equals = bool(atoms) and not has_header
        if definition and (has_equals or may_omit_equals):
            name = definition["name"].lower()
            if name in variables:
                raise line.error(source, "this variable is given twice; keep one")
            try:
                variables[name] = number(definition["value"])
            except ValueError as error:
                raise line.error(source, error) from None
            if not has_equals and not any(_mentions(atom, name) for atom in atoms):
                raise line.error(
                    source, "no atom uses this as a variable; an atom needs three coordinates"
                )
        elif not _HEADING.fullmatch(line.text):
            atoms.append(line)
    return atoms, variables


def _mentions(atom: Line, variable: str) -> bool:
    names = VARIABLE_NAME.findall(atom.text.lower())
    return variable in names[1:]  # the leading name is taken for the element
