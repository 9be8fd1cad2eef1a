"""How hard the solver tries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Convergence:
    """The input's `solver` keys. They change the way to the solution, but not the solution."""

    energy_tolerance: float = 1e-8  # Eh; see equation (25) of docs/theory.md
    max_iterations: int = 100
    diis: int = 20  # vectors kept; with fewer than two there is no extrapolation
    level_shift: float = 0.0  # Eh; see equation (24)
