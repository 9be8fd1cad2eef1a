"""BS-UCCSD: broken-symmetry UCCSD, projected onto a state's spin by Yamaguchi's formula.

A high-spin (HS) state has the energy of UCCSD on its UHF determinant. For a lower spin S of two
centres, the smaller centre's spins are flipped (BS). With H = -2J S1.S2,

    J    = (E_BS - E_HS) / (<S^2>_HS - <S^2>_BS)
    E(S) = E_HS + J [S_HS (S_HS + 1) - S (S + 1)]

so the J of a ladder of such energies is Yamaguchi's. BS-UCCSD(T) adds (T) to both energies, and
keeps the <S^2> of UCCSD.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError, NotConverged
from noecc_cli.base.units import PER_HARTREE
from noecc_cli.chemistry.comparisons.broken_symmetry import Determinant, UnrestrictedSolution
from noecc_cli.chemistry.comparisons.centres import parallel_shells, shells_by_centre
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.job.settings import BROKEN_SYMMETRY, COMPARISONS
from noecc_cli.results.outcomes import Outcome
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.preparation import PreparedSystem

BS_METHODS = tuple(COMPARISONS[name] for name in BROKEN_SYMMETRY)

# The two solutions, by their names in the diagnostics and in messages.
_KINDS = {"high_spin": "high-spin", "broken_symmetry": "broken-symmetry"}

_LEAST_SPIN_KEPT = 0.5  # by each open shell in UHF, of one unpaired electron
_LEAST_CONTRAST = 0.25  # <S^2>_HS - <S^2>_BS, as a share of its value for distant centres
# Two UHF solutions of one system are the same if they agree this well.
_SAME_ENERGY = 1e-8  # Eh
_SAME_S_SQUARED = 1e-4


def check_broken_symmetry(calculation: Calculation) -> None:
    """Raise InputError if BS-UCCSD is asked for, and the input shows that it does not apply."""
    name = calculation.settings.broken_symmetry
    if name and (obstacle := _obstacle(calculation)):
        raise InputError(f"{name} {obstacle}", "compare")


def projected_uccsd(
    prepared: PreparedSystem, observer: Observer, earlier: Sequence[Outcome], triples: bool
) -> Outcome:
    """The outcome has no energy, and says why, if either solution is not the one that is meant.

    `earlier` holds the broken-symmetry outcomes so far for states of the system. A UCCSD that one
    of them has run is not run again.
    """
    known = [
        UnrestrictedSolution(**outcome.diagnostics[kind])
        for outcome in earlier
        for kind in _KINDS
        if kind in outcome.diagnostics
    ]
    reference = prepared.system.reference
    solutions: dict[str, UnrestrictedSolution] = {}
    try:
        # The broken-symmetry one leads, as it is the likelier to fail.
        wanted = {} if reference.is_high_spin else {"broken_symmetry": _flipped_spins(prepared)}
        wanted["high_spin"] = np.ones(reference.orbitals)
        hamiltonian = _unfrozen_hamiltonian(prepared, observer)
        for kind, spins in wanted.items():
            solutions[kind] = _solve(prepared, hamiltonian, spins, known, observer)
        without_triples, _ = _projected(reference, solutions, triples=False)
    except NotConverged as failure:
        return Outcome(None, 0, warnings=(str(failure),))

    energy, coupling = _projected(reference, solutions, triples)
    diagnostics: dict[str, object] = {kind: each._asdict() for kind, each in solutions.items()}
    if not reference.is_high_spin:
        diagnostics["exchange_coupling"] = coupling * PER_HARTREE["cm-1"]
    iterations = sum(each.iterations for each in solutions.values())
    return Outcome(
        energy - prepared.system.reference_energy,
        iterations,
        diagnostics,
        triples_energy=energy - without_triples if triples else None,
    )


def _projected(
    reference: Reference, solutions: Mapping[str, UnrestrictedSolution], triples: bool
) -> tuple[float, float]:
    """E(S) and J, in Eh. Raises NotConverged as `_yamaguchi` does."""
    if triples:
        solutions = {
            kind: each._replace(energy=each.energy + (each.triples_energy or 0.0))
            for kind, each in solutions.items()
        }
    coupling = 0.0 if reference.is_high_spin else _yamaguchi(**solutions)
    highest = reference.orbitals / 2
    spin = reference.twice_spin / 2
    spin_factor = highest * (highest + 1) - spin * (spin + 1)
    return solutions["high_spin"].energy + coupling * spin_factor, coupling


def _obstacle(calculation: Calculation) -> str:
    """Why the method does not apply, and what to do; empty if it may."""
    reference = calculation.reference
    if not isinstance(calculation.source, MoleculeSource):
        return "needs a geometry, to tell where the spins lie; remove it, or use uccsd"
    if reference.is_high_spin:
        return ""
    if not reference.all_open or calculation.optimises_coefficients:
        return (
            "needs one electron in every active orbital, so neither 2 nor 0 in the coupling, nor "
            "orbitals: casscf; remove it for this state"
        )
    if len(parallel_shells(reference)) != 2:
        return (
            "projects for two centres, each with its spins parallel as in +- or ++--, and "
            f"{reference.label} is no such state; remove it for this state"
        )
    if not calculation.settings.localises:
        return "flips the spins of one centre, so it needs localised shells; add localise: true"
    return ""


def _flipped_spins(prepared: PreparedSystem) -> Array:
    """+1 or -1 for each open shell. Raises NotConverged unless they lie as they are coupled."""
    calculation, system, _ = prepared
    source = calculation.source
    assert isinstance(source, MoleculeSource)  # `check_broken_symmetry` refuses any other
    core = calculation.counts.core
    shells = prepared.correlated[:, core : core + system.reference.orbitals]
    centres = shells_by_centre(source.mol, calculation.settings.x2c, shells)
    coupled = parallel_shells(system.reference)
    if len(centres) != 2:
        found = "one centre" if len(centres) == 1 else f"{len(centres)} centres"
        raise NotConverged(
            f"no energy, since the open shells lie on {found}, and Yamaguchi's projection is for "
            "two; remove bs-uccsd for this state"
        )
    if centres != coupled:
        numbers = " and ".join(str([shell + 1 for shell in centre]) for centre in centres)
        raise NotConverged(
            f"no energy, since the two centres hold the open shells {numbers}, and the coupling "
            "groups them otherwise; give each centre parallel spins, and order them by open_shells"
        )
    spins = np.ones(system.reference.orbitals)
    spins[min(reversed(centres), key=len)] = -1
    return spins


def _unfrozen_hamiltonian(prepared: PreparedSystem, observer: Observer) -> Hamiltonian:
    """For the UHF, which polarises the core too."""
    calculation, system, orbitals = prepared
    if not calculation.counts.frozen:
        return system.hamiltonian
    assert isinstance(calculation.source, MoleculeSource)
    with observer.activity("Transforming the integrals with the core"):
        return calculation.source.unfrozen_hamiltonian(orbitals, system.workspace)


def _solve(
    prepared: PreparedSystem,
    hamiltonian: Hamiltonian,
    spins: Array,
    known: Sequence[UnrestrictedSolution],
    observer: Observer,
) -> UnrestrictedSolution:
    """UHF, and then UCCSD unless it is among those `known`. Raises NotConverged."""
    calculation, system, _ = prepared
    kind = _KINDS["broken_symmetry" if np.any(spins < 0) else "high_spin"]
    with observer.activity(f"Running the {kind} UHF in PySCF"):
        determinant = Determinant(hamiltonian, spins, calculation.counts.frozen, system.workspace)
    if not determinant.converged:
        raise NotConverged(f"the {kind} UHF did not converge; remove bs-uccsd for this state")
    least_kept = determinant.spins_kept.min(initial=1)
    if least_kept < _LEAST_SPIN_KEPT:
        raise NotConverged(
            f"no energy, since the {kind} UHF has left the reference's open shells: one keeps "
            f"{least_kept:z.0%} of its spin, and <S^2> is {determinant.s_squared:z.2f}. The spins "
            "have paired up in a bond, or moved; remove bs-uccsd for this state"
        )

    triples = "bs-uccsd(t)" in calculation.settings.compare
    for solution in known:
        lacks_triples = triples and solution.triples_energy is None
        if _is_built_on(solution, determinant) and not lacks_triples:
            observer.note(f"the {kind} UCCSD has been run already")
            return solution
    with observer.activity(f"Running the {kind} UCCSD in PySCF"):
        correlated = determinant.correlated(calculation.settings.convergence, triples)
    if correlated is None:
        raise NotConverged(f"the {kind} UCCSD did not converge; raise solver.max_iterations")
    return correlated


def _is_built_on(solution: UnrestrictedSolution, determinant: Determinant) -> bool:
    return (
        solution.ms == determinant.ms
        and abs(solution.uhf_energy - determinant.energy) < _SAME_ENERGY
        and abs(solution.uhf_s_squared - determinant.s_squared) < _SAME_S_SQUARED
    )


def _yamaguchi(high_spin: UnrestrictedSolution, broken_symmetry: UnrestrictedSolution) -> float:
    """J in Eh. Raises NotConverged if it would be a ratio of two errors."""
    contrast = high_spin.s_squared - broken_symmetry.s_squared
    for_distant_centres = high_spin.ms**2 - broken_symmetry.ms**2  # 4 S1 S2
    if contrast < _LEAST_CONTRAST * for_distant_centres:
        raise NotConverged(
            "no energy, since the broken-symmetry UCCSD has fallen onto the high-spin state "
            f"(<S^2> is {broken_symmetry.s_squared:.2f}), and says nothing of lower spins; remove "
            "bs-uccsd for this state"
        )
    return (broken_symmetry.energy - high_spin.energy) / contrast
