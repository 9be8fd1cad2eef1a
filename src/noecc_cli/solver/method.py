"""Which equations to solve, and how hard to try."""

from dataclasses import dataclass
from typing import Literal

from noecc_cli.wick.equations import Ansatz, highest_order

Redundancy = Literal["singles-first", "minimum-norm"]
EnergyTerm = Literal["by-order", "whole"]


@dataclass(frozen=True)
class Method:
    order: int | None = 2  # None keeps every order
    singles: bool = True
    redundancy: Redundancy = "singles-first"
    energy_term: EnergyTerm = "by-order"
    normal_ordered: bool = True

    @property
    def name(self) -> str:
        prefix = {None: "", 1: "l-", 2: "q-"}.get(self.order, f"{self.order}-")
        return f"{prefix}{'NOE' if self.normal_ordered else ''}CC{'SD' if self.singles else 'D'}"

    def ansatz(self, electrons: int) -> Ansatz:
        order = highest_order(electrons) if self.order is None else self.order
        if self.normal_ordered:
            order = min(order, highest_order(electrons))
        return Ansatz(electrons, order, self.singles, self.normal_ordered)


@dataclass(frozen=True)
class Convergence:
    energy_tolerance: float = 1e-8
    max_iterations: int = 100
    diis: int = 12  # vectors kept
    level_shift: float = 0.0
