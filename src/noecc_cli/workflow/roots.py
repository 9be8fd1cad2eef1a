"""Say when the coupled cluster and a comparison method have landed on different roots.

Near an avoided crossing a reference belongs to two states almost equally, and each method may
settle on either. The energies cannot tell: a method's error can exceed the gap between the states.
The wave functions can, since different roots are orthogonal.
"""

from noecc_cli.job.state import State
from noecc_cli.results.outcomes import DIFFERENT_ROOTS, MethodResult
from noecc_cli.workflow.broken_symmetry import BS_METHODS
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.record import RunRecord

# Squared overlaps, below which there is a warning.
_LEAST_WITH_FCI = 0.5  # above this, no other root can match as well
_LEAST_WITH_UNRESTRICTED = 0.25  # spin contamination alone takes a broken bond's down to 0.65


def check_roots(record: RunRecord, state: State, observer: Observer) -> None:
    """Hold the latest result, a comparison, against each of the state's own methods.

    The comparison gets the overlaps as a diagnostic, and both results get any warning.
    """
    results = record.results
    if results[-1].method in BS_METHODS:
        return  # a mixture of spin states, in other orbitals; it checks its own open shells
    own_methods = state.method_names
    least = _LEAST_WITH_FCI if results[-1].method == "FCI" else _LEAST_WITH_UNRESTRICTED
    overlaps = {}
    for place in _places(record, state):
        ours = results[place]
        theirs = results[-1]
        if ours.method not in own_methods or not (ours.converged and theirs.converged):
            continue
        overlap = _squared_overlap(ours, theirs)
        if overlap is None:
            observer.note(
                f"the checkpoint cannot tell whether {ours.method} and {theirs.method} are on the "
                "same root; a run from the start checks that"
            )
            continue
        overlaps[ours.method] = overlap
        if overlap < least:
            warning = _warning(ours, theirs, overlap)
            observer.warning(f"{state.name}: {warning}")
            results[place] = _with_warning(ours, warning)
            results[-1] = _with_warning(theirs, warning)
    if overlaps:
        diagnostics = results[-1].outcome.diagnostics | {"squared_overlaps": overlaps}
        results[-1] = results[-1].with_outcome(diagnostics=diagnostics)


def drop_wave_functions(record: RunRecord, state: State) -> None:
    """Once a state is done, so that a long scan does not pile them up."""
    for place in _places(record, state):
        record.results[place] = record.results[place].with_outcome(wave_function=None)


def _places(record: RunRecord, state: State) -> list[int]:
    return [place for place, result in enumerate(record.results) if result.state == state.name]


def _squared_overlap(ours: MethodResult, theirs: MethodResult) -> float | None:
    one = ours.outcome.wave_function
    other = theirs.outcome.wave_function
    return one.squared_overlap(other) if one and other else None


def _warning(ours: MethodResult, theirs: MethodResult, overlap: float) -> str:
    return (
        f"{DIFFERENT_ROOTS}: the wave functions of {ours.method} and {theirs.method} have a "
        f"squared overlap of {overlap:.2f}, so they describe different states, or one method has "
        "broken down; try a reference that suits one state better, such as orbitals: casscf"
    )


def _with_warning(result: MethodResult, warning: str) -> MethodResult:
    return result.with_outcome(warnings=(*result.outcome.warnings, warning))
