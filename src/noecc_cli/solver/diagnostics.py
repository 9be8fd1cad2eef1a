"""Signs of whether a reference suits its state."""

from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.iterate import SolverState
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import Excitations, System
from noecc_cli.wick.names import ACTIVE, CORE, FOCK

_LISTED = 5
_POOR_WEIGHT = 0.1
_POOR_DOUBLE = 0.25
_POOR_SINGLES = 0.5
_LOCALISING_GAIN = 0.02  # Eh


def diagnose(
    problem: Problem, solution: SolverState, frozen: int
) -> tuple[dict[str, Any], list[str]]:
    """The diagnostics of a solution, and warnings."""
    system, amplitudes = problem.system, problem.space.amplitudes(solution.unknowns)
    others = float(np.sum(solution.unknowns[problem.space.active][:-1] ** 2))
    weight = others / (1 + others)
    singles = (
        float(np.linalg.norm(amplitudes.singles)) / max(system.hamiltonian.electrons, 1) ** 0.5
    )
    diagnostics = {
        "singles_norm": singles,
        "open_shell_weight": weight,
        "largest_excitations": _largest(amplitudes, frozen + system.sizes[CORE], frozen),
    }
    warnings = []
    if weight > _POOR_WEIGHT:
        verdict = "it may not be the state you mean" if weight > 0.5 else "the reference is poor"
        warnings.append(
            f"other configurations of the open shells have a weight of {weight:.0%}, so {verdict}; try another "
            "coupling or order of the open shells, or orbitals: casscf"
        )
    if singles > _POOR_SINGLES:
        warnings.append(
            f"the singles norm is {singles:.2f}, so the orbitals do not suit this state; read the table of open "
            "shells, and try other orbitals or 'open_shells'"
        )
    outside = amplitudes.doubles.copy()
    outside[system.block(4 * ACTIVE)] = 0
    if (largest := np.abs(outside).max(initial=0)) > _POOR_DOUBLE:
        warnings.append(
            f"a double excitation beyond the open shells has an amplitude of {largest:.2f}, so the reference is "
            "poor; add its orbitals to the coupling, with orbitals: casscf or csf"
        )
    return diagnostics, warnings


def _largest(amplitudes: Excitations, below_upper: int, below_lower: int) -> list[dict[str, Any]]:
    found = []
    for array in amplitudes:
        rank, sizes = array.ndim // 2, np.abs(array).ravel()
        count = min(2 * _LISTED, len(sizes))  # a double occurs twice
        for flat in np.argpartition(-sizes, count - 1)[:count] if count else ():
            index = [int(n) for n in np.unravel_index(flat, array.shape)]
            moves = sorted(
                (q + below_lower + 1, p + below_upper + 1)
                for p, q in zip(index[:rank], index[rank:], strict=True)
            )
            found.append((tuple(moves), float(array.flat[flat])))
    ranked = sorted(dict(found).items(), key=lambda item: (-round(abs(item[1]), 8), item[0]))
    return [
        {"from": [q for q, _ in moves], "to": [p for _, p in moves], "amplitude": value}
        for moves, value in ranked[:_LISTED]
        if abs(value) > 1e-8
    ]


def localising_warning(system: System, rotation: Array | None) -> list[str]:
    """`rotation` takes the open shells to localised ones."""
    if rotation is None or len(system.reference.csfs) > 1 or not system.reference.all_open:
        return []
    two_body = system.active_repulsion
    for _ in range(4):
        two_body = np.tensordot(two_body, rotation, (0, 0))
    localised = (
        np.trace(system.constant(FOCK, 2 * ACTIVE)) + np.vdot(two_body, system.density(2)) / 2
    )
    if (gain := system.active_energy - localised) < _LOCALISING_GAIN:
        return []
    return [
        f"localising the open shells would lower this reference by {gain:.3f} Eh: on delocalised orbitals it is "
        "an ionic excited state. For the covalent state, add localise: true"
    ]
