"""What one method gave for one state."""

from dataclasses import dataclass, field
from typing import Any

from noecc_cli.solver.iterate import Iteration


@dataclass(frozen=True)
class Outcome:
    correlation_energy: float | None  # None unless converged
    iterations: int
    diagnostics: dict[str, Any] = field(default_factory=dict)
    history: tuple[Iteration, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class MethodResult:
    state: str
    method: str
    reference_energy: float | None  # None if the orbitals did not converge
    outcome: Outcome
    seconds: float
    reference_warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.outcome.correlation_energy is not None

    @property
    def total_energy(self) -> float | None:
        correlation = self.outcome.correlation_energy
        return (
            None
            if correlation is None or self.reference_energy is None
            else self.reference_energy + correlation
        )
