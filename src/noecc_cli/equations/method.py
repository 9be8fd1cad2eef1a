"""Which equations to solve."""

from dataclasses import dataclass
from typing import Literal

from noecc_cli.base.errors import InputError
from noecc_cli.wick.elements import Ansatz, highest_order

Redundancy = Literal["singles-first", "minimum-norm"]
EnergyTerm = Literal["by-order", "whole"]


@dataclass(frozen=True)
class Method:
    order: int | None = 2  # None keeps every order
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
        return "SD" if self.singles else "D"

    @property
    def name(self) -> str:
        prefix = {None: "", 1: "l-", 2: "q-"}.get(self.order, f"{self.order}-")
        return f"{prefix}{'NOE' if self.normal_ordered else ''}CC{self.excitations}"

    def ansatz(self, electrons: int) -> Ansatz:
        order = highest_order(electrons) if self.order is None else self.order
        if self.normal_ordered:
            order = min(order, highest_order(electrons))
        return Ansatz(electrons, order, self.singles, self.normal_ordered)
