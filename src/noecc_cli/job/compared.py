"""Which states of a job are compared, and whether frozen natural orbitals allow that.

States of one system must share a virtual space, and do so if they share their orbitals. What the
input cannot show of that, workflow/virtual_spaces.py checks once the orbitals are known.
"""

from collections.abc import Iterator
from itertools import combinations

from noecc_cli.base.errors import InputError
from noecc_cli.job.job import Job
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.state import State

SHARE_ORBITALS = "use couplings of the same orbitals, such as ++, +- and 20, or remove this key"


def default_pairs(job: Job) -> list[tuple[State, State]]:
    """For a table without `rows`: each state with the earliest that it can be compared with."""
    if job.table.rows is not None or job.table.energy != "total":
        return []
    origins: dict[object, State] = {}
    pairs = []
    for state in job.states:
        place = state.point.label if state.point else None
        origin = origins.setdefault((state.energy_scale, place), state)
        if origin is not state:
            pairs.append((state, origin))
    return pairs


def compared_pairs(job: Job) -> Iterator[tuple[State, State]]:
    """Any two states that meet in a derived row. A ladder has its gaps among those rows."""
    yield from default_pairs(job)
    by_name = {state.name: state for state in job.states}
    for row in job.table.rows or ():
        yield from combinations([by_name[name] for name in row.weights], 2)


def check_virtual_spaces(job: Job) -> None:
    """Raise InputError if the input shows that two compared states get unlike virtual spaces."""
    if not any(map(_threshold, job.states)):
        return
    for one, other in compared_pairs(job):
        if _threshold(one) != _threshold(other):
            raise unshared_space(one, other, "this key differs", "give both the same value")
        difference = _difference_in_orbitals(one, other)
        if _threshold(one) and difference and are_one_system(one, other):
            raise unshared_space(one, other, f"they differ in {difference}", SHARE_ORBITALS)


def unshared_space(one: State, other: State, fault: str, fix: str) -> InputError:
    """The error for two states that are compared, at the line of one that has the key."""
    blamed = one if _threshold(one) else other
    return blamed.origin.error(
        ("frozen_natural_orbitals",),
        f"the table compares '{one.name}' with '{other.name}', so they must share their virtual "
        f"space, but {fault}; {fix}. For their energies alone, write 'table: {{rows: []}}'",
    )


def are_one_system(one: State, other: State) -> bool:
    """Whether they have the same basis functions and Hamiltonian, and so could share a space."""
    places = [
        (state.source.atoms, state.settings.electric_field)
        if isinstance(state.source, Molecule)
        else None
        for state in (one, other)
    ]
    return one.energy_scale == other.energy_scale and places[0] == places[1]


def _threshold(state: State) -> float:
    return state.settings.frozen_natural_orbitals or 0.0


def _difference_in_orbitals(one: State, other: State) -> str:
    """What makes their core or their active space differ; empty if nothing shows that."""
    ours, theirs = _orbital_choices(one), _orbital_choices(other)
    return next((name for name in ours if ours[name] != theirs[name]), "")


def _orbital_choices(state: State) -> dict[str, object]:
    """Without the keys that name orbitals, since they can name the same ones in different ways."""
    settings = state.settings
    kind = "rohf" if settings.orbitals == "localised" else settings.orbitals
    return {
        "their charge": state.source.charge if isinstance(state.source, Molecule) else None,
        "their number of active orbitals": state.reference.orbitals,
        "their kind of orbitals": (kind, settings.functional),
        "the reference that their orbitals are optimised for": (
            state.reference.csfs if kind in ("csf", "casscf") else None
        ),
    }
