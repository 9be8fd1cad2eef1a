"""Refuse, before any long step, what this program cannot do. Each check raises InputError.

docs/performance.md lists the limits. Memory is the business of `forecast.py`.
"""

from math import comb

from noecc_cli.base.errors import InputError
from noecc_cli.equations.factorisation import MOST_LOW_SPIN_SHELLS
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.wick.elements import Ansatz
from noecc_cli.workflow.broken_symmetry import check_broken_symmetry
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.natural_virtuals import check_natural_virtuals

_MOST_OPEN_SHELLS = 10
_MOST_IN_A_COMBINATION = 4  # active orbitals; a combination's densities are not sparse
# Active electrons, beyond which the equations take too long to generate.
_MOST_AT_ANY_ORDER = 3
_MOST_AT_THIRD_ORDER = 4
_MOST_WITHOUT_NORMAL_ORDER = 4  # at quadratic order

_FCI_OPERATIONS = 3e12  # multiply-adds in one application of the Hamiltonian, with no symmetry
_FCI_ORBITALS = 63  # PySCF's strings are 64-bit integers
_FCI_VECTORS = 100


def check_limits(calculation: Calculation) -> None:
    """The reference, and each method for it."""
    check_reference(calculation)
    check_broken_symmetry(calculation)
    for method in calculation.methods:
        check_ansatz(method.ansatz(calculation.reference.electrons))


def check_ansatz(ansatz: Ansatz) -> None:
    """Whether its equations can be generated."""
    electrons = ansatz.electrons
    if electrons > _MOST_OPEN_SHELLS:
        raise InputError(
            f"{electrons} active electrons are too many; use at most {_MOST_OPEN_SHELLS}",
            "coupling",
        )
    case = f"with {electrons} active electrons"
    if not ansatz.normal_ordered:
        case += " and no normal ordering"
        highest = 2 if electrons <= _MOST_WITHOUT_NORMAL_ORDER else 1
    elif electrons > _MOST_AT_ANY_ORDER:
        highest = 3 if electrons <= _MOST_AT_THIRD_ORDER else 2
    else:
        return
    if ansatz.order > highest:
        raise InputError(
            f"{case} the highest order is {highest}; use truncation: {highest}", "truncation"
        )


def check_reference(calculation: Calculation) -> None:
    """Whether the orbitals can hold the reference, and its densities can be stored."""
    reference = calculation.reference
    _check_counts(calculation.counts)
    check_natural_virtuals(calculation)
    combined = len(reference.csfs) > 1 or calculation.optimises_coefficients
    if combined and reference.orbitals > _MOST_IN_A_COMBINATION:
        if calculation.settings.relax_reference and len(reference.csfs) == 1:
            raise InputError(
                f"the reference would become a combination of CSFs, which may have at most "
                f"{_MOST_IN_A_COMBINATION} active orbitals, not {reference.orbitals}; remove this "
                "key for this state",
                "relax_reference",
            )
        raise InputError(
            f"{reference.orbitals} active orbitals are too many for a combination of CSFs; use at "
            f"most {_MOST_IN_A_COMBINATION}, or a single CSF",
            "coupling",
        )
    size = max(reference.orbitals, reference.electrons)
    high_spin = reference.twice_spin == size
    if size > (_MOST_OPEN_SHELLS if high_spin else MOST_LOW_SPIN_SHELLS):
        raise InputError(
            f"{size} active orbitals or electrons are too many; use at most "
            f"{MOST_LOW_SPIN_SHELLS}, or {_MOST_OPEN_SHELLS} all coupled high-spin",
            "coupling",
        )
    if size > MOST_LOW_SPIN_SHELLS and abs(reference.twice_ms) != size:
        raise InputError(
            f"with {size} open shells M must be S, which gives the same energy; remove it", "ms"
        )


def check_fci(calculation: Calculation) -> None:
    """If FCI is among the comparisons, whether it is small enough."""
    if "fci" not in calculation.settings.compare:
        return
    reference = calculation.reference
    orbitals = calculation.counts.correlated
    electrons = 2 * calculation.counts.core + reference.electrons
    spin_up = (electrons + reference.twice_spin) // 2
    determinants = comb(orbitals, spin_up) * comb(orbitals, electrons - spin_up)
    too_slow = determinants > _FCI_OPERATIONS / pair_count(orbitals) ** 2
    too_large = 8 * _FCI_VECTORS * determinants > calculation.budget
    if too_slow or too_large or orbitals > _FCI_ORBITALS:
        exponent = len(str(determinants)) - 1
        raise InputError(
            f"FCI of {electrons} electrons in {orbitals} orbitals is too large (10^{exponent} "
            "determinants); remove fci, or use a smaller basis or frozen_core",
            "compare",
        )


def _check_counts(counts: OrbitalCounts) -> None:
    if counts.core < 0:
        closed = counts.frozen + counts.core
        raise InputError(
            f"there are {closed} doubly occupied orbitals; freeze at most that many", "frozen_core"
        )
    if not counts.correlated:
        raise InputError("this freezes every orbital; freeze fewer", "frozen_core")
    if counts.virtual < 0:
        raise InputError(
            f"the reference needs {-counts.virtual} more orbitals than there are; use a larger "
            "basis, or fewer open shells",
            "coupling",
        )
