"""Which equations to solve."""

from dataclasses import dataclass, replace
from typing import Literal

from noecc_cli.base.errors import InputError
from noecc_cli.wick.elements import Ansatz, highest_order

# Equations (6), (7) and (26) of docs/theory.md.
Redundancy = Literal["singles-first", "minimum-norm", "high-spin"]
EnergyTerm = Literal["by-order", "whole"]

_PREFIXES = {None: "", 1: "l-", 2: "q-"}


@dataclass(frozen=True)
class Method:
    """A truncation and its variants. The names of the fields are part of a checkpoint's key.

    >>> Method().name, Method(None).name, Method(3, singles=False).name
    ('q-NOECCSD', 'NOECCSD', '3-NOECCD')
    """

    order: int | None = 2  # the n of equation (2) of docs/theory.md; None keeps every order
    singles: bool = True
    redundancy: Redundancy = "singles-first"
    energy_term: EnergyTerm = "by-order"
    normal_ordered: bool = True

    def __post_init__(self) -> None:
        if self.order is None and not self.normal_ordered:
            raise InputError(
                "without normal ordering the series has no end; give a finite order", "truncation"
            )

    @property
    def excitations(self) -> str:
        """As the input spells them."""
        return "SD" if self.singles else "D"

    @property
    def name(self) -> str:
        """As the paper's tables spell it."""
        prefix = _PREFIXES.get(self.order, f"{self.order}-")
        family = "NOECC" if self.normal_ordered else "CC"
        return prefix + family + self.excitations

    @property
    def name_with_triples(self) -> str:
        return f"{self.name}(T)"

    @property
    def singles_first(self) -> "Method":
        """The same method under that rule, as the rule `high-spin` solves the high-spin state."""
        return replace(self, redundancy="singles-first")

    def ansatz(self, electrons: int) -> Ansatz:
        """The terms that it needs for this many active electrons; none beyond the series' end."""
        order = highest_order(electrons) if self.order is None else self.order
        if self.normal_ordered:
            order = min(order, highest_order(electrons))
        return Ansatz(electrons, order, self.singles, self.normal_ordered)
