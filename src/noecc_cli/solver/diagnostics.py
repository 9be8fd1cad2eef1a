"""Signs of whether a reference suits its state."""

from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array, rotate_axes
from noecc_cli.equations.limits import MOST_IN_A_COMBINATION
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.wick.names import ACTIVE, CORE, FOCK

_LISTED = 5  # excitations
_DECIMALS = 8  # amplitudes that agree this far are listed in the order of their orbitals
_NEGLIGIBLE = 1e-8  # an amplitude not worth listing

# Beyond each of these there is a warning.
_POOR_WEIGHT = 0.1
_DOMINANT_WEIGHT = 0.5
_POOR_DOUBLE = 0.25
_POOR_SINGLES = 0.5
_LOCALISING_GAIN = 0.02  # Eh

# An excitation, as (from, to) for each electron, with the orbitals numbered from 1.
_Moves = tuple[tuple[int, int], ...]


def diagnose(
    space: AmplitudeSpace, unknowns: Array, frozen: int
) -> tuple[dict[str, Any], list[str]]:
    """The diagnostics of converged amplitudes, as JSON values, and the warnings that they call for.

    singles_norm          |t1| / sqrt(number of correlated electrons)
    singles_largest       the largest singular value of t1, without its purely active block
    open_shell_weight     the share of (1 + T)|0> within the active space that is not |0>
    largest_excitations   up to five, with the orbitals numbered from 1, `frozen` ones included
    """
    system = space.system
    amplitudes = space.amplitudes(unknowns)
    weight = _open_shell_weight(unknowns[space.active])
    electrons = max(system.hamiltonian.electrons, 1)
    singles_norm = float(np.linalg.norm(amplitudes.singles)) / electrons**0.5
    diagnostics = {
        "singles_norm": singles_norm,
        "singles_largest": _largest_outer_single(system, amplitudes.singles),
        "open_shell_weight": weight,
        "largest_excitations": largest_excitations(amplitudes, system.sizes[CORE], frozen),
    }
    largest_double = _largest_outer_double(system, amplitudes.doubles)
    return diagnostics, _warnings(weight, singles_norm, largest_double, system.sizes[ACTIVE])


def localising_warning(system: System, rotation: Array | None) -> list[str]:
    """One warning if the reference would be much lower on localised open shells, or else none.

    `rotation` is [active orbital, localised one]. The test is for a single CSF with every active
    orbital singly occupied.
    """
    reference = system.reference
    if rotation is None or len(reference.csfs) > 1 or not reference.all_open:
        return []

    # Equation (11) of docs/theory.md. D[u,v] is the unit matrix, so its term does not change.
    repulsion = rotate_axes(system.active_repulsion, [rotation] * 4)
    one_body = np.trace(system.constant(FOCK, 2 * ACTIVE))
    localised_energy = one_body + np.vdot(repulsion, system.density(2)) / 2

    gain = system.active_energy - localised_energy
    if gain < _LOCALISING_GAIN:
        return []
    return [
        f"localising the open shells would lower this reference by {gain:.3f} Eh: on delocalised "
        "orbitals it is an ionic excited state. For the covalent state, add localise: true"
    ]


def _warnings(weight: float, singles_norm: float, largest_double: float, active: int) -> list[str]:
    warnings = []
    if weight > _POOR_WEIGHT:
        if weight > _DOMINANT_WEIGHT:
            verdict = "it may not be the state you mean"
        else:
            verdict = "the reference is poor"
        remedy = "another coupling or order of the open shells"
        if active <= MOST_IN_A_COMBINATION:
            remedy = f"relax_reference: true, {remedy}, or orbitals: casscf"
        warnings.append(
            f"other configurations of the open shells have a weight of {weight:.0%}, so {verdict}; "
            f"try {remedy}"
        )
    if singles_norm > _POOR_SINGLES:
        warnings.append(
            f"the singles norm is {singles_norm:.2f}, so the orbitals do not suit this state; "
            "read the table of open shells, and try other orbitals or 'open_shells'"
        )
    if largest_double > _POOR_DOUBLE:
        warnings.append(
            f"a double excitation beyond the open shells has an amplitude of {largest_double:.2f}, "
            "so the reference is poor; add its orbitals to the coupling, with orbitals: casscf or "
            "csf"
        )
    return warnings


def _open_shell_weight(active_unknowns: Array) -> float:
    others = float(np.sum(active_unknowns[:-1] ** 2))  # the last is along the reference
    return others / (1 + others)


def _largest_outer_single(system: System, singles: Array) -> float:
    """The D1 diagnostic, for a closed shell. Unlike the singles norm, size does not dilute it."""
    outer = singles.copy()
    outer[system.block(2 * ACTIVE)] = 0
    return float(np.linalg.norm(outer, 2)) if outer.size else 0.0


def _largest_outer_double(system: System, doubles: Array) -> float:
    """The largest |t2| that has a core or virtual index."""
    magnitudes = np.abs(doubles)
    magnitudes[system.block(4 * ACTIVE)] = 0
    return float(magnitudes.max(initial=0))


def largest_excitations(amplitudes: Excitations, core: int, frozen: int) -> list[dict[str, Any]]:
    """Largest first, each like {"from": [4, 4], "to": [6, 7], "amplitude": -0.05}."""
    first_lower = frozen + 1
    first_upper = frozen + core + 1
    found: dict[_Moves, float] = {}
    for array in amplitudes:
        rank = array.ndim // 2
        for index in largest_indices(array, 2 * _LISTED):  # a double occurs twice
            targets = [first_upper + p for p in index[:rank]]
            sources = [first_lower + q for q in index[rank:]]
            moves = tuple(sorted(zip(sources, targets, strict=True)))
            found[moves] = float(array[index])

    ranked = sorted(found, key=lambda moves: (-round(abs(found[moves]), _DECIMALS), moves))
    listed = []
    for moves in ranked[:_LISTED]:
        if abs(found[moves]) > _NEGLIGIBLE:
            sources = [source for source, _ in moves]
            targets = [target for _, target in moves]
            listed.append({"from": sources, "to": targets, "amplitude": found[moves]})
    return listed


def largest_indices(array: Array, most: int) -> list[tuple[int, ...]]:
    """Where the elements of the largest magnitude are, in no particular order."""
    count = min(most, array.size)
    if count == 0:
        return []
    places = np.argpartition(-np.abs(array).ravel(), count - 1)[:count]
    return [tuple(map(int, np.unravel_index(place, array.shape))) for place in places]
