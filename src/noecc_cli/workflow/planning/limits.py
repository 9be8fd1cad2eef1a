"""Refuse, before any long step, what this program cannot do. Each check raises InputError.

docs/performance.md lists the limits. Memory is the business of `forecast.py`.
"""

from math import comb

from noecc_cli.base.errors import InputError
from noecc_cli.equations.limits import (
    MOST_ACTIVE_ELECTRONS,
    MOST_ACTIVE_ORBITALS,
    MOST_AT_ANY_ORDER,
    MOST_IN_A_COMBINATION,
    MOST_LOW_SPIN_WITH_TRIPLES,
    MOST_WITH_SLOPES,
    MOST_WITHOUT_NORMAL_ORDER,
    triples_can_run,
)
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.job.settings import RELAXED_PROPERTIES
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.wick.elements import Ansatz
from noecc_cli.workflow.broken_symmetry import check_broken_symmetry
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.natural_virtuals import check_natural_virtuals
from noecc_cli.workflow.planning.properties import has_too_many_slopes

_FCI_OPERATIONS = 3e12  # multiply-adds in one application of the Hamiltonian, with no symmetry
_FCI_ORBITALS = 63  # PySCF's strings are 64-bit integers


def check_limits(calculation: Calculation) -> None:
    """The reference, and each method for it."""
    check_reference(calculation)
    check_broken_symmetry(calculation)
    _check_triples(calculation)
    _check_densities(calculation)
    for method in calculation.methods:
        check_ansatz(method.ansatz(calculation.reference.electrons))


def check_ansatz(ansatz: Ansatz) -> None:
    """Whether its equations can be generated."""
    electrons = ansatz.electrons
    if electrons > MOST_ACTIVE_ELECTRONS:
        raise InputError(
            f"{electrons} active electrons are too many; use at most {MOST_ACTIVE_ELECTRONS}",
            "coupling",
        )
    case = f"with {electrons} active electrons"
    if not ansatz.normal_ordered:
        case += " and no normal ordering"
        highest = 2 if electrons <= MOST_WITHOUT_NORMAL_ORDER else 1
    elif electrons > MOST_AT_ANY_ORDER:
        highest = 2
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
    if combined and reference.orbitals > MOST_IN_A_COMBINATION:
        if calculation.settings.relax_reference and len(reference.csfs) == 1:
            raise InputError(
                f"the reference would become a combination of CSFs, which may have at most "
                f"{MOST_IN_A_COMBINATION} active orbitals, not {reference.orbitals}; remove this "
                "key for this state",
                "relax_reference",
            )
        raise InputError(
            f"{reference.orbitals} active orbitals are too many for a combination of CSFs; use at "
            f"most {MOST_IN_A_COMBINATION}, or a single CSF",
            "coupling",
        )
    if reference.orbitals > MOST_ACTIVE_ORBITALS:
        raise InputError(
            f"{reference.orbitals} active orbitals are too many; "
            f"use at most {MOST_ACTIVE_ORBITALS}",
            "coupling",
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
    if too_slow or orbitals > _FCI_ORBITALS:
        exponent = len(str(determinants)) - 1
        raise InputError(
            f"FCI of {electrons} electrons in {orbitals} orbitals is too large (10^{exponent} "
            "determinants); remove fci, or use a smaller basis or frozen_core",
            "compare",
        )


def _check_triples(calculation: Calculation) -> None:
    reference = calculation.reference
    if calculation.settings.triples and not triples_can_run(reference):
        raise InputError(
            f"(T) runs for at most {MOST_LOW_SPIN_WITH_TRIPLES} active orbitals unless all are "
            f"coupled high-spin, and {reference.label} has {reference.orbitals}; remove this key",
            "triples",
        )


def _check_densities(calculation: Calculation) -> None:
    """They take the multipliers of a relaxed reference, which finite differences cannot replace."""
    settings = calculation.settings
    densities = [name for name in settings.properties or () if name not in RELAXED_PROPERTIES]
    if densities and settings.relax_reference and has_too_many_slopes(calculation):
        raise InputError(
            f"with relax_reference, {densities[0]} runs for at most {MOST_WITH_SLOPES} active "
            f"orbitals, not {calculation.reference.orbitals}; remove one of the two",
            "properties",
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
