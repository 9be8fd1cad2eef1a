"""Coordinates that are numbers, or simple multiples of named variables."""

import re
from collections.abc import Mapping

from noecc_cli.base.errors import suggestion
from noecc_cli.base.text import number, plain_minus

NAME = re.compile(r"[a-z][a-z0-9_]*", re.IGNORECASE)

_MULTIPLE = re.compile(rf"([+-]?)(?:([^*/]+)\*)?({NAME.pattern})(?:([*/])([^*/]+))?", re.IGNORECASE)


class Variables:
    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = {name.lower(): value for name, value in values.items()}
        self.used: set[str] = set()

    def knows(self, text: str) -> bool:
        """Whether this is a coordinate."""
        try:
            Variables(self._values).evaluate(text)
        except ValueError:
            return False
        return True

    def evaluate(self, text: str) -> float:
        """Such as 1.5, r, -r, 2*r or r/2."""
        if not (match := _MULTIPLE.fullmatch(plain_minus(text))):
            return number(text)
        sign, before, name, operator, after = match.groups()
        if name.lower() not in self._values:
            advice = (
                suggestion(name, self._values)
                if self._values
                else f"write a number, or add a line '{name} = 1.5'"
            )
            raise ValueError(f"'{name}' is not a number or a known variable; {advice}")
        self.used.add(name.lower())
        factor = number(after or "1")
        if operator == "/" and not factor:
            raise ValueError(f"'{text}' divides by zero; change it")
        value = self._values[name.lower()] * number(sign + (before or "1"))
        return value / factor if operator == "/" else value * factor
