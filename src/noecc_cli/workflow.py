"""A run, stage by stage: check, make the integrals, solve, compare."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from noecc_cli import limits
from noecc_cli.chemistry.fci import exact_energy
from noecc_cli.chemistry.orbital_files import check_molden_can_hold, write_molden
from noecc_cli.chemistry.recipe import Recipe
from noecc_cli.chemistry.unrestricted import unrestricted_cc
from noecc_cli.errors import InputError, OrbitalsNotConverged
from noecc_cli.integrals import IntegralSource, Orbitals
from noecc_cli.job.fcidump import Fcidump, FcidumpSource
from noecc_cli.job.job import State
from noecc_cli.observer import Observer
from noecc_cli.report.fcidump import write_fcidump
from noecc_cli.results import OrbitalCounts, Outcome, Result, Run, StateSummary
from noecc_cli.solver.diagnostics import diagnose, localising_warning
from noecc_cli.solver.iterate import advice, solve
from noecc_cli.solver.method import Method
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.store.cache import Cache
from noecc_cli.supply import Supply
from noecc_cli.workspace import Workspace


class _Prepared(NamedTuple):
    summary: StateSummary
    system: System
    orbitals: Orbitals


def execute(run: Run, cache: Cache, observer: Observer) -> None:
    """Fill in `run`. Every state is checked before any is computed."""
    sources = [_source(state, limits.check_calculation) for state in run.job.states]
    supply = Supply(cache, observer)
    for state, source in zip(run.job.states, sources, strict=True):
        _run_state(run, state, source, supply, observer)


def export_orbitals(
    state: State, cache: Cache, observer: Observer, molden: Path | None, fcidump: Path | None
) -> StateSummary:
    source = _source(state, limits.check_orbitals)
    if not isinstance(source, Recipe):
        raise InputError("an FCIDUMP file does not hold its orbitals; use an input with a geometry")
    if molden:
        check_molden_can_hold(source.mol)
    observer.state_started(state.name)
    summary, system, orbitals = _prepare(state, source, Supply(cache, observer), observer)
    if molden:
        occupations = [2.0] * summary.open_shells.start + list(system.density(1).diagonal())
        write_molden(molden, source.mol, orbitals, occupations)
    if fcidump:
        write_fcidump(fcidump, system.hamiltonian, state.reference.twice_spin)
    return summary


def _source(state: State, check: Callable[[State, OrbitalCounts], None]) -> IntegralSource:
    with state.origin.blaming(state.source_key):
        if isinstance(state.source, Fcidump):
            source: IntegralSource = FcidumpSource(state.source, state.settings.frozen_core)
        else:
            source = Recipe(state.source, state.reference, state.settings)
        check(state, _counts(state, source))
    return source


def _counts(state: State, source: IntegralSource) -> OrbitalCounts:
    closed, active = (source.electrons - state.reference.electrons) // 2, state.reference.orbitals
    return OrbitalCounts(source.frozen, closed - source.frozen, active, source.orbitals - closed - active)


def _prepare(state: State, source: IntegralSource, supply: Supply, observer: Observer) -> _Prepared:
    for note in source.notes:
        observer.note(note)
    with state.origin.blaming(state.source_key):
        workspace = Workspace(limits.memory_budget(state))
        integrals = supply.integrals(source, workspace)
    orbitals, counts = integrals.orbitals, _counts(state, source)
    reference = replace(state.reference, csfs=orbitals.csfs or state.reference.csfs)
    system = System(integrals.hamiltonian, reference, source.parities(orbitals), workspace)
    energies = [None] * counts.frozen + system.averaged_fock.diagonal().tolist()  # for a source that gives none
    described = tuple(
        orbital._replace(energy=energy) if orbital.energy is None else orbital
        for orbital, energy in zip(orbitals.described, energies, strict=True)
    )
    summary = StateSummary(
        state=state,
        point_group=source.point_group,
        counts=counts,
        orbitals=described,
        reference=reference,
        reference_energy=system.reference_energy,
        warnings=(
            *orbitals.warnings,
            *_frozen_warning(orbitals, counts),
            *localising_warning(system, orbitals.to_localised),
        ),
    )
    observer.reference_ready(summary)
    return _Prepared(summary, system, orbitals)


def _frozen_warning(orbitals: Orbitals, counts: OrbitalCounts) -> list[str]:
    energies = [orbital.energy for orbital in orbitals.described if orbital.energy is not None]
    shells = energies[counts.frozen + counts.core :][: counts.active]
    if counts.frozen and shells and energies[counts.frozen - 1] > min(shells):
        return ["a frozen orbital lies above an open shell, as with a core hole; check the list, and freeze fewer"]
    return []


def _run_state(run: Run, state: State, source: IntegralSource, supply: Supply, observer: Observer) -> None:
    def record(result: Result) -> None:
        run.results.append(result)
        observer.method_finished(result)

    observer.state_started(state.name)
    for name, cost in limits.estimates(state, _counts(state, source)).items():
        observer.note(f"{name} should take {cost}")
    try:
        summary, system, _ = _prepare(state, source, supply, observer)
    except OrbitalsNotConverged as error:
        for name in (*(method.name for method in state.methods), *state.comparisons):
            record(Result(state.name, name, None, Outcome(None, 0, warnings=(str(error),)), 0.0))
        return
    run.summaries.append(summary)

    work = {method.name: partial(_solve, summary, system, method, supply, observer) for method in state.methods}
    for name in state.comparisons:
        if name == "FCI" or len(system.reference.determinants()) == 1:
            work[name] = partial(_compare, summary, system, name, observer)
        else:
            observer.note(f"no {name}: the reference is not a single determinant")
    for name, compute in work.items():
        observer.method_started(name)
        started = perf_counter()
        outcome = compute()
        record(Result(state.name, name, summary.reference_energy, outcome, perf_counter() - started, summary.warnings))


def _solve(summary: StateSummary, system: System, method: Method, supply: Supply, observer: Observer) -> Outcome:
    plan = supply.equations(method.ansatz(system.reference.electrons)).plan
    with observer.step("Preparing the solver"):
        problem = Problem(system, method, plan)
    settings = summary.state.convergence
    solution = solve(problem, settings, observer.iteration)
    history = solution.history
    # Where the amplitudes stalled can say why: most often, the reference is poor.
    diagnostics, warnings = ({}, []) if solution.diverged else diagnose(problem, solution, summary.counts.frozen)
    if not solution.converged:
        return Outcome(None, len(history), history=history, warnings=(advice(solution, settings), *warnings))
    return Outcome(solution.energy, len(history), diagnostics, history, tuple(warnings))


def _compare(summary: StateSummary, system: System, name: str, observer: Observer) -> Outcome:
    hamiltonian, reference, settings = system.hamiltonian, system.reference, summary.state.convergence
    with observer.step(f"Running {name} in PySCF"):
        if name == "FCI":
            irreps = [orbital.irrep for orbital in summary.orbitals[summary.counts.frozen :]]
            outcome = exact_energy(hamiltonian, reference, irreps, settings)
        else:
            memory = limits.memory_budget(summary.state)
            outcome = unrestricted_cc(hamiltonian, reference, name == "uCCSD", settings, memory)
    if outcome.correlation_energy is None:
        return replace(outcome, warnings=("did not converge; raise solver.max_iterations",))
    return outcome
