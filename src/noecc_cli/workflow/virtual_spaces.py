"""Whether states that are compared have got the same frozen natural orbitals.

job/compared.py refuses what the input gives away, and this goes by the orbitals that were found.
States of one system are refused here too. Those of different geometries or bases cannot share a
virtual space, and get a warning.
"""

from collections.abc import Iterable, Iterator, Mapping

from noecc_cli.integrals.source import DroppedVirtuals
from noecc_cli.job.compared import SHARE_ORBITALS, are_one_system, compared_pairs, unshared_space
from noecc_cli.job.job import Job
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.record import RunRecord, StateSummary

_SAME_CORRECTION = 1e-6  # Eh; two searches for the same orbitals leave less than this

Spaces = Mapping[str, DroppedVirtuals]  # by the name of the state


def spaces_of(record: RunRecord) -> Spaces:
    """For the states that have found their frozen natural orbitals."""
    return {each.state.name: each.dropped for each in record.summaries if each.dropped}


def are_unlike(names: Iterable[str], spaces: Spaces) -> bool:
    """Whether these states have dropped different orbitals, by their count or their correction."""
    known = [spaces[name] for name in names if name in spaces]
    return any(
        each.dropped != known[0].dropped
        or abs(each.correction - known[0].correction) > _SAME_CORRECTION
        for each in known
    )


def require_shared_space(record: RunRecord, latest: StateSummary) -> None:
    """Before the latest state is solved. Raises InputError."""
    if latest.dropped is None:
        return
    spaces = spaces_of(record)
    for one, other in compared_pairs(record.job):
        names = one.name, other.name
        if latest.state.name in names and are_unlike(names, spaces) and are_one_system(one, other):
            raise unshared_space(one, other, "their occupied orbitals differ", SHARE_ORBITALS)


def warn_of_unlike_spaces(record: RunRecord, observer: Observer) -> None:
    """Once all states are done. The results of the state that a warning is about get it too."""
    spaces = spaces_of(record)
    if not spaces:
        return
    found: dict[str, list[str]] = {}
    for name, warning in dict.fromkeys(_warnings(record.job, spaces)):
        observer.warning(f"{name}: {warning}")
        found.setdefault(name, []).append(warning)
    for place, result in enumerate(record.results):
        warnings = (*result.outcome.warnings, *found.get(result.state, ()))
        record.results[place] = result.with_outcome(warnings=warnings)


def _warnings(job: Job, spaces: Spaces) -> Iterator[tuple[str, str]]:
    """Each with the name of its state."""
    for state, other in compared_pairs(job):
        if are_unlike((state.name, other.name), spaces):
            warning = (
                f"it cannot share its frozen natural orbitals with '{other.name}', which has "
                "another geometry or Hamiltonian, so their errors need not cancel; check with a "
                "lower frozen_natural_orbitals"
            )
            yield state.name, warning
    for ladder in job.ladders:
        name = ladder.states[0]
        if name in spaces and spaces[name].dropped:
            warning = (
                "frozen natural orbitals suit the high-spin state best, which can make J too "
                "ferromagnetic; check with a lower frozen_natural_orbitals"
            )
            yield name, warning
    for state in job.states:
        here, before = spaces.get(state.name), spaces.get(state.follows or "")
        if here and before and here.kept != before.kept:
            warning = (
                f"{here.kept} natural orbitals are kept here and {before.kept} at the point "
                "before, so the curve has a small step; a lower frozen_natural_orbitals shrinks it"
            )
            yield state.name, warning
