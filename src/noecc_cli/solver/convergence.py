"""How hard the solver tries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Convergence:
    energy_tolerance: float = 1e-8
    max_iterations: int = 100
    diis: int = 20  # vectors kept
    level_shift: float = 0.0
