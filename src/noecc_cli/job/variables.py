"""Coordinates that are numbers, or simple multiples of named variables."""

import re
from collections.abc import Mapping

from noecc_cli.base.errors import suggestion
from noecc_cli.job.numerals import number, plain_minus

VARIABLE_NAME = re.compile(r"[a-z][a-z0-9_]*", re.IGNORECASE)

_MULTIPLE = re.compile(
    r"(?P<sign>[+-]?)(?:(?P<coefficient>[^*/]+)\*)?"
    rf"(?P<name>{VARIABLE_NAME.pattern})"
    r"(?:(?P<operator>[*/])(?P<operand>[^*/]+))?",
    re.IGNORECASE,
)


class Variables:
    """The values of a geometry's variables, whose names take any letter case.

    `used` collects the names, in lower case, that `evaluate` has needed.

    >>> variables = Variables({"R": 1.5, "angle": 90.0})
    >>> [variables.evaluate(text) for text in ("0.25", "r", "-r", "2*r", "r/2")]
    [0.25, 1.5, -1.5, 3.0, 0.75]
    >>> variables.used
    {'r'}
    """

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = {name.lower(): value for name, value in values.items()}
        self.used: set[str] = set()

    def can_evaluate(self, text: str) -> bool:
        """Whether the text is a coordinate. Asking does not count as a use of its variable."""
        try:
            Variables(self._values).evaluate(text)
        except ValueError:
            return False
        return True

    def evaluate(self, text: str) -> float:
        """The value of a coordinate. Raises ValueError if the text is none."""
        match = _MULTIPLE.fullmatch(plain_minus(text))
        if not match:
            return number(text)
        value = self._look_up(match["name"])
        operand = number(match["operand"] or "1")
        divides = match["operator"] == "/"
        if divides and operand == 0:
            raise ValueError(f"'{text}' divides by zero; change it")
        coefficient = match["coefficient"] or "1"
        value *= number(match["sign"] + coefficient)
        return value / operand if divides else value * operand

    def _look_up(self, name: str) -> float:
        if name.lower() in self._values:
            self.used.add(name.lower())
            return self._values[name.lower()]
        if self._values:
            advice = suggestion(name, self._values)
        else:
            advice = f"write a number, or add a line '{name} = 1.5'"
        raise ValueError(f"'{name}' is not a number or a known variable; {advice}")
