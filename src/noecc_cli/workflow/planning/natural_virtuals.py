"""What `frozen_natural_orbitals` cannot go with, and the memory that it needs at any threshold."""

from noecc_cli.base.errors import InputError
from noecc_cli.machine.workspace import budget_for, too_little_memory
from noecc_cli.solver.natural_virtuals import PURPOSE, working_bytes
from noecc_cli.workflow.calculation import Calculation

_KEY = "frozen_natural_orbitals"


def check_natural_virtuals(calculation: Calculation) -> None:
    """Raise InputError if the state has that key, and cannot."""
    settings, reference = calculation.settings, calculation.reference
    if not settings.drops_virtuals:
        return
    if not reference.is_half_filled:
        raise InputError(
            "these orbitals come from the determinant with one electron in each active orbital, "
            f"and {reference.label} has {reference.electrons} in {reference.orbitals}; remove this "
            "key, or leave 2 and 0 out of the coupling",
            _KEY,
        )
    obstacles = {
        "'properties', as the choice of the orbitals has no derivatives": settings.properties,
        "'optimise', as the choice of the orbitals has no derivatives": settings.optimise,
        f"{settings.broken_symmetry}, which finds orbitals of its own": settings.broken_symmetry,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise InputError(f"this cannot go with {obstacle}; remove one", _KEY)


def require_room_to_choose(calculation: Calculation) -> None:
    """Raise InputError if the memory does not suffice to find the natural orbitals."""
    counts = calculation.counts
    doubles = ((counts.core + counts.active) * (counts.active + counts.virtual)) ** 2
    needed = budget_for(working_bytes(doubles))
    if needed > calculation.budget:
        raise too_little_memory(PURPOSE, needed, calculation.budget)
