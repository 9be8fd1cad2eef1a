"""Run a comparison method on the same Hamiltonian and reference."""

from collections.abc import Sequence
from dataclasses import replace

from noecc_cli.chemistry.comparisons.amplitudes import (
    DoublesOnly,
    SinglesAndDoubles,
    SpinRestricted,
)
from noecc_cli.chemistry.comparisons.fci import exact_energy
from noecc_cli.chemistry.comparisons.unrestricted import unrestricted_cc
from noecc_cli.job.settings import COMPARISONS
from noecc_cli.job.state import State
from noecc_cli.results.outcomes import Outcome
from noecc_cli.results.wave_function import WaveFunction
from noecc_cli.workflow.broken_symmetry import BS_METHODS, projected_uccsd
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.planning.comparisons import comparison_forecast
from noecc_cli.workflow.preparation import PreparedSystem
from noecc_cli.workflow.record import RunRecord, StateSummary

# If both are asked for, one run serves them: it leaves (T) in its diagnostics.
_SAME_AMPLITUDES: tuple[str, ...] = ("uCCSD", "uCCSD(T)")
_SOLVERS = {
    "uCCSD": SinglesAndDoubles,
    "uCCSD(T)": SinglesAndDoubles,
    "uCCD": DoublesOnly,
    "rCCSD": SpinRestricted,
}


def applicable_comparisons(summary: StateSummary, observer: Observer) -> list[str]:
    """Those that the state asks for and can have. The observer hears of the others."""
    names = []
    for name in summary.state.comparisons:
        if name in ("FCI", *BS_METHODS) or len(summary.reference.determinants()) == 1:
            names.append(name)
        else:
            observer.note(f"no {name}: the reference is not a single determinant")
    return names


def earlier_outcomes(record: RunRecord, state: State, name: str) -> list[Outcome]:
    """Those that may spare a comparison some work.

    For broken symmetry they are of any state of the same system, solved as tightly. uCCSD and
    uCCSD(T) have each other's.
    """

    def system(each: State) -> object:
        return each.source, each.energy_scale, each.convergence, each.settings.electric_field

    if name in BS_METHODS:
        methods = BS_METHODS
        states = {other.name for other in record.job.states if system(other) == system(state)}
    else:
        methods = _SAME_AMPLITUDES if name in _SAME_AMPLITUDES else ()
        states = {state.name}
    return [
        each.outcome for each in record.results if each.method in methods and each.state in states
    ]


def run_comparison(
    prepared: PreparedSystem, name: str, observer: Observer, earlier: Sequence[Outcome] = ()
) -> Outcome:
    """`name` is a printed one, such as FCI. `earlier` is as `earlier_outcomes` gives it."""
    _warn_of_memory(prepared, name, observer)
    triples = name.endswith("(T)")
    if name in BS_METHODS:
        return projected_uccsd(prepared, observer, earlier, triples)
    outcome = next((each for each in earlier if "triples_energy" in each.diagnostics), None)
    if outcome:
        observer.note("the uCCSD has been run already")
    else:
        outcome = _run_in_pyscf(prepared, name, observer)
    return _with_triples_or_not(outcome, triples)


def _warn_of_memory(prepared: PreparedSystem, name: str, observer: Observer) -> None:
    """For what the early check lets through: a near miss, or too few orbitals dropped."""
    calculation, system, _ = prepared
    counts = calculation.counts
    counts = counts._replace(virtual=system.hamiltonian.orbitals - counts.core - counts.active)
    key = next(key for key, printed in COMPARISONS.items() if printed == name)
    if shortage := comparison_forecast(calculation, key, counts).shortage:
        observer.warning(f"{shortage}, so it may exceed that; raise 'memory'")


def _run_in_pyscf(prepared: PreparedSystem, name: str, observer: Observer) -> Outcome:
    calculation, system, orbitals = prepared
    settings = calculation.settings.convergence
    with observer.activity(f"Running {name} in PySCF"):
        if name == "FCI":
            irreps = [orbital.irrep for orbital in orbitals.described[prepared.correlated_places]]
            outcome, determinants = exact_energy(
                system.hamiltonian, system.reference, irreps, settings, system.workspace
            )
        else:
            triples = name in _SAME_AMPLITUDES and "uccsd(t)" in calculation.settings.compare
            outcome, determinants = unrestricted_cc(
                system.hamiltonian,
                system.reference,
                _SOLVERS[name],
                settings,
                system.workspace,
                triples,
            )
    if outcome.correlation_energy is None:
        return replace(outcome, warnings=("did not converge; raise solver.max_iterations",))
    return replace(outcome, wave_function=WaveFunction.of(determinants, prepared.correlated))


def _with_triples_or_not(outcome: Outcome, triples: bool) -> Outcome:
    """From either of uCCSD and uCCSD(T). Warnings about its root are for the caller to renew."""
    if outcome.correlation_energy is None or "triples_energy" not in outcome.diagnostics:
        return outcome
    correction = outcome.diagnostics["triples_energy"]
    plain = outcome.correlation_energy - (outcome.triples_energy or 0.0)
    return replace(
        outcome,
        correlation_energy=plain + correction if triples else plain,
        triples_energy=correction if triples else None,
        diagnostics={"triples_energy": correction},
        warnings=(),
    )
