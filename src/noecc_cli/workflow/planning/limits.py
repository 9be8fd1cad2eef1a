"""Refuse, before any long step, what this program or this machine cannot do."""

from math import comb

from noecc_cli.base.errors import InputError
from noecc_cli.equations.factorisation import MOST_LOW_SPIN_SHELLS
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.job.job import State
from noecc_cli.machine.workspace import too_little_memory, usable
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.spin.csf import Reference
from noecc_cli.wick.elements import Ansatz
from noecc_cli.workflow.planning.estimate import Estimate, estimate

_MOST_OPEN_SHELLS = 10
_MOST_IN_A_COMBINATION = 4  # active orbitals; a combination's densities are not sparse
_MOST_AT_ANY_ORDER = 3
_MOST_WITHOUT_NORMAL_ORDER = 4
_SURELY_TOO_MUCH = (
    2.5  # times the budget, by the formula; nearer to it, `forecast.check_fit` decides
)

_FCI_OPERATIONS = (
    3e12  # multiply-adds in one application of the Hamiltonian, with no use of symmetry
)
_FCI_ORBITALS = 63  # PySCF's strings are 64-bit integers
_FCI_VECTORS = 100


def check_ansatz(ansatz: Ansatz) -> None:
    electrons = ansatz.electrons
    if electrons > _MOST_OPEN_SHELLS:
        raise InputError(
            f"{electrons} active electrons are too many; use at most {_MOST_OPEN_SHELLS}",
            "coupling",
        )
    if not ansatz.normal_ordered:
        highest = 2 if electrons <= _MOST_WITHOUT_NORMAL_ORDER else 1
    elif electrons > _MOST_AT_ANY_ORDER:
        highest = 3 if electrons == _MOST_AT_ANY_ORDER + 1 else 2
    else:
        return
    if ansatz.order > highest:
        case = f"with {electrons} active electrons{'' if ansatz.normal_ordered else ' and no normal ordering'}"
        raise InputError(
            f"{case} the highest order is {highest}; use truncation: {highest}", "truncation"
        )


def check_orbitals(state: State, counts: OrbitalCounts) -> None:
    check_reference(
        state.reference,
        counts,
        len(state.reference.csfs) > 1 or state.settings.orbitals == "casscf",
    )


def check_reference(reference: Reference, counts: OrbitalCounts, combined: bool) -> None:
    if counts.core < 0:
        closed = counts.frozen + counts.core
        raise InputError(
            f"there are {closed} doubly occupied orbitals; freeze at most that many", "frozen_core"
        )
    if counts.frozen == sum(counts):
        raise InputError("this freezes every orbital; freeze fewer", "frozen_core")
    if counts.virtual < 0:
        raise InputError(
            f"the reference needs {-counts.virtual} more orbitals than there are; use a larger basis, or fewer "
            "open shells",
            "coupling",
        )
    if combined and counts.active > _MOST_IN_A_COMBINATION:
        raise InputError(
            f"{counts.active} active orbitals are too many for a combination of CSFs; use at most "
            f"{_MOST_IN_A_COMBINATION}, or a single CSF",
            "coupling",
        )
    size = max(counts.active, reference.electrons)
    if size > (_MOST_OPEN_SHELLS if reference.twice_spin == size else MOST_LOW_SPIN_SHELLS):
        raise InputError(
            f"{size} active orbitals or electrons are too many; use at most {MOST_LOW_SPIN_SHELLS}, or "
            f"{_MOST_OPEN_SHELLS} all coupled high-spin",
            "coupling",
        )
    if size > MOST_LOW_SPIN_SHELLS and abs(reference.twice_ms) != size:
        raise InputError(
            f"with {size} open shells M must be S, which gives the same energy; remove it", "ms"
        )


def check_calculation(state: State, source: IntegralSource, budget: int) -> None:
    counts = OrbitalCounts.of(source, state.reference)
    check_orbitals(state, counts)
    for method in state.methods:
        check_ansatz(method.ansatz(state.reference.electrons))
    for name, cost in estimates(state, source).items():
        if usable(cost.least_memory) > _SURELY_TOO_MUCH * usable(budget):
            raise too_little_memory(name, cost.least_memory, budget)
    if "fci" in state.settings.compare:
        _check_fci(state, counts, budget)


def estimates(state: State, source: IntegralSource) -> dict[str, Estimate]:
    electrons, counts = state.reference.electrons, OrbitalCounts.of(source, state.reference)
    return {
        m.name: estimate(m.ansatz(electrons), source, counts, state.convergence.diis)
        for m in state.methods
    }


def _check_fci(state: State, counts: OrbitalCounts, budget: int) -> None:
    orbitals = sum(counts) - counts.frozen
    electrons, spin = 2 * counts.core + state.reference.electrons, state.reference.twice_spin
    determinants = comb(orbitals, (electrons + spin) // 2) * comb(orbitals, (electrons - spin) // 2)
    too_slow = determinants > _FCI_OPERATIONS / pair_count(orbitals) ** 2
    if too_slow or orbitals > _FCI_ORBITALS or 8 * _FCI_VECTORS * determinants > budget:
        raise InputError(
            f"FCI of {electrons} electrons in {orbitals} orbitals is too large (10^{len(str(determinants)) - 1} "
            "determinants); remove fci, or use a smaller basis or frozen_core",
            "compare",
        )
