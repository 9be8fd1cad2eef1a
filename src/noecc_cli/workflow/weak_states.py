"""Excited states that a mixture of CSFs reaches so weakly that they take huge amplitudes.

Products of such amplitudes can leave the equations with no solution near the reference.
`excitation_cutoff` leaves those states out. Without the key, a large mixture is tried whole, and
gives way to the usual cutoff if the iteration gets nowhere. docs/theory.md has the evidence.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from noecc_cli.equations.method import Method
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.iterate import Iteration
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.blocks import NOISE

USUAL_CUTOFF = 0.01
CUTOFF_ADVICE = (
    "this mixture of CSFs reaches some excited states so weakly that they take huge amplitudes; "
    f"try excitation_cutoff: {USUAL_CUTOFF}, or relax_reference: true"
)

_MOST_ALWAYS_WHOLE = 4  # active orbitals; iterations are cheap, and a slow solution is waited for
_FACTOR = 10  # by which the residual must fall in every stretch, and may not rise
_STRETCH = 10  # iterations

# Among the diagnostics of an outcome that had a cutoff.
CUTOFF = "excitation_cutoff"
UNKNOWNS = "unknowns"


def without_weak_states(space: AmplitudeSpace, method: Method) -> AmplitudeSpace | None:
    """The space under the usual cutoff; None if that would not help, or leave nothing out."""
    if not _can_suffer(space.system.reference, method):
        return None
    smaller = AmplitudeSpace(space.system, method, USUAL_CUTOFF)
    return smaller if smaller.size < space.size else None


def may_give_way(reference: Reference, method: Method) -> bool:
    """Whether it takes the usual cutoff unasked, once the whole equations are `hopeless`."""
    return _can_suffer(reference, method) and reference.orbitals > _MOST_ALWAYS_WHOLE


def _can_suffer(reference: Reference, method: Method) -> bool:
    """A single CSF reaches no state weakly, and linear order has no products of amplitudes."""
    return len(reference.csfs) > 1 and method.order != 1


def hopeless(history: Sequence[Iteration]) -> bool:
    """Whether the residual has ever risen tenfold, or failed to fall so in ten iterations.

    >>> def run(residuals):
    ...     return [Iteration(0, 0.0, 0.0, residual, 0.0) for residual in residuals]
    >>> hopeless(run([0.7**n for n in range(30)])), hopeless(run([0.9**n for n in range(11)]))
    (False, True)
    """
    residuals = [iteration.residual for iteration in history]
    least = list(accumulate(residuals, min))
    stretches = zip(least, least[_STRETCH:], strict=False)
    has_stalled = any(_FACTOR * end > start for start, end in stretches)
    return has_stalled or not residuals[-1] < _FACTOR * residuals[0]


def with_cutoff(outcome: Outcome, space: AmplitudeSpace) -> Outcome:
    """With the cutoff, and the number of unknowns that it has left, among its diagnostics."""
    if outcome.correlation_energy is None:
        return outcome
    own = {CUTOFF: space.cutoff if space.cutoff > NOISE else 0.0, UNKNOWNS: space.size}
    return replace(outcome, diagnostics=outcome.diagnostics | own)


def gave_way_warning(whole: int, kept: int) -> str:
    """From the numbers of unknowns."""
    return (
        f"the whole equations did not converge, so {whole - kept} of {whole} excited states are "
        f"left out, which the reference reaches with a norm below {USUAL_CUTOFF}. Write "
        f"excitation_cutoff: {USUAL_CUTOFF} to treat all states and points alike, or 0 to insist"
    )
