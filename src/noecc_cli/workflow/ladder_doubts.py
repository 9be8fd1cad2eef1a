"""Warnings for a state of a spin ladder, of errors that are small in Eh and large in a gap."""

from collections.abc import Iterator

from noecc_cli.equations.limits import MOST_AT_ANY_ORDER
from noecc_cli.equations.method import Method
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.state import State
from noecc_cli.results.outcomes import Outcome

# Of `singles_largest`. docs/ladders.md has the gaps by order on either side of it.
_LARGE_SINGLES = 0.05
_TOO_LARGE_FOR_ANY_ORDER = 0.5


def ladder_doubts(state: State, method: Method, outcome: Outcome) -> Iterator[str]:
    """For the outcome of one of the state's methods."""
    if outcome.correlation_energy is None:
        return
    singles = outcome.diagnostics.get("singles_largest", 0)  # earlier checkpoints lack it
    if method.order is None and singles > _TOO_LARGE_FOR_ANY_ORDER:
        yield (
            f"the singles are so large ({singles:.2f}) that this ladder's gaps can be wrong by "
            "hundreds of cm-1 even at full order; use other orbitals, such as brueckner"
        )
    if method.order is not None and singles > _LARGE_SINGLES:
        yield (
            f"the singles are large ({singles:.2f}), so the order can change this ladder's gaps by "
            f"tens of cm-1 or more; {_remedy_for_singles(state, method)}"
        )
    if _leaves_a_gap(state, method):
        remedy = "; use redundancy: high-spin" if state.reference.is_half_filled else ""
        yield (
            f"under redundancy: {method.redundancy} a low-spin state keeps a spurious gap, of up "
            f"to 100 cm-1 between distant radicals{remedy}"
        )


def _remedy_for_singles(state: State, method: Method) -> str:
    remedies = []
    if state.reference.electrons <= MOST_AT_ANY_ORDER and method.normal_ordered:
        remedies.append("truncation: full")
    if isinstance(state.source, Molecule) and state.settings.orbitals != "brueckner":
        remedies.append("orbitals: brueckner")
    if not remedies:
        return "compare it with the ladder on other orbitals"
    return f"use {', or '.join(remedies)}"


def _leaves_a_gap(state: State, method: Method) -> bool:
    """At linear order the rules are all one. So are they for a closed shell."""
    reference = state.reference
    is_low_spin = reference.orbitals > 0 and not reference.is_high_spin
    return is_low_spin and method.order != 1 and method.redundancy != "high-spin"
