"""Refuse, before any long step, what this program or this machine cannot do."""

import os
from contextlib import suppress
from math import comb
from pathlib import Path

from noecc_cli.errors import InputError
from noecc_cli.hamiltonian import pair_count
from noecc_cli.job.job import State
from noecc_cli.results import OrbitalCounts
from noecc_cli.units import format_bytes
from noecc_cli.wick.equations import Ansatz

MAX_OPEN_SHELLS = 10
_HIGHEST_ORDER = {0: 4, 1: 5, 2: 6, 3: 7, 4: 3, 5: 2, 6: 2, 7: 2, 8: 2, 9: 2, 10: 2}  # by active electrons
_HIGHEST_PLAIN_ORDER = 2  # without normal ordering

_FCI_OPERATIONS = 3e12  # multiply-adds in one application of the Hamiltonian, with no use of symmetry
_FCI_ORBITALS = 63  # PySCF's strings are 64-bit integers
_FCI_VECTORS = 100


def check_ansatz(ansatz: Ansatz) -> None:
    if ansatz.electrons > MAX_OPEN_SHELLS:
        raise InputError(
            f"{ansatz.electrons} active electrons are more than the limit; use at most {MAX_OPEN_SHELLS}", "coupling"
        )
    highest = _HIGHEST_ORDER[ansatz.electrons] if ansatz.normal_ordered else _HIGHEST_PLAIN_ORDER
    if ansatz.order > highest:
        case = f"with {ansatz.electrons} active electrons" if ansatz.normal_ordered else "without normal ordering"
        raise InputError(f"{case} the highest order is {highest}; use that", "truncation")


def check_orbitals(state: State, counts: OrbitalCounts) -> None:
    if counts.core < 0:
        raise InputError(
            f"there are {counts.frozen + counts.core} doubly occupied orbitals; freeze at most that many", "frozen_core"
        )
    if counts.frozen == sum(counts):
        raise InputError("this freezes every orbital; freeze fewer", "frozen_core")
    if counts.virtual < 0:
        raise InputError(
            f"the reference needs {-counts.virtual} more orbitals than there are; use a larger basis, or "
            "fewer open shells",
            "coupling",
        )
    if counts.active > MAX_OPEN_SHELLS:
        raise InputError(
            f"{counts.active} open shells are more than the limit; use at most {MAX_OPEN_SHELLS}", "coupling"
        )


def check_calculation(state: State, counts: OrbitalCounts) -> None:
    check_orbitals(state, counts)
    for method in state.methods:
        check_ansatz(method.ansatz(state.reference.electrons))
    budget, needed = memory_budget(state), _memory_needed(counts, state.convergence.diis)
    if needed > budget:
        raise InputError(
            f"this needs about {format_bytes(needed)} and {format_bytes(budget)} is allowed; allow more, "
            "or use a smaller basis or frozen_core",
            "memory",
        )
    if "fci" in state.settings.compare:
        _check_fci(state, counts, budget)


def _check_fci(state: State, counts: OrbitalCounts, budget: int) -> None:
    orbitals = sum(counts) - counts.frozen
    electrons, spin = 2 * counts.core + state.reference.electrons, state.reference.twice_spin
    determinants = comb(orbitals, (electrons + spin) // 2) * comb(orbitals, (electrons - spin) // 2)
    too_slow = determinants > _FCI_OPERATIONS / max(pair_count(orbitals), 1) ** 2
    if too_slow or orbitals > _FCI_ORBITALS or 8 * _FCI_VECTORS * determinants > budget:
        raise InputError(
            f"FCI of {electrons} electrons in {orbitals} orbitals is too large ({determinants:.1e} "
            "determinants); remove fci, or use a smaller basis or frozen_core",
            "compare",
        )


def _memory_needed(counts: OrbitalCounts, diis: int) -> int:
    particles, occupied = counts.active + counts.virtual, counts.core + counts.active
    integrals = pair_count(counts.core + particles) ** 2
    preparing = 2 * pair_count(sum(counts)) ** 2
    solving = 2 * pair_count(particles) ** 2 + 8 * occupied * particles**3
    solving += (2 * diis + 60) * (occupied * particles) ** 2
    return 8 * (integrals + max(preparing, solving))


def memory_budget(state: State) -> int:
    if state.settings.memory is not None:
        return state.settings.memory
    allowed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            allowed = min(allowed, int(Path(limit).read_text()))
    return allowed
