"""From a state's integrals to its system, and what is to be said of its reference."""

from dataclasses import replace

from noecc_cli.integrals.source import IntegralSource, Orbitals
from noecc_cli.job.job import State
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.solver.diagnostics import localising_warning
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow.providers import Supply
from noecc_cli.workflow.record import StateSummary


def prepare(
    state: State, source: IntegralSource, supply: Supply, workspace: Workspace
) -> tuple[System, Orbitals]:
    """The orbitals come with their energies, and with every warning about the reference."""
    with state.origin.locating_errors(state.source_key):
        integrals = supply.integrals(source, workspace)
        orbitals, counts = integrals.orbitals, OrbitalCounts.of(source, state.reference)
        system = System(
            integrals.hamiltonian, _reference(state, orbitals), source.parities(orbitals), workspace
        )
    energies = [
        None
    ] * counts.frozen + system.averaged_fock.diagonal().tolist()  # for a source that gives none
    described = tuple(
        orbital._replace(energy=energy) if orbital.energy is None else orbital
        for orbital, energy in zip(orbitals.described, energies, strict=True)
    )
    warnings = (
        *source.warnings,
        *orbitals.warnings,
        *_frozen_warning(orbitals, counts),
        *(_order_warning(system, counts) if state.source_key == "fcidump" else ()),
        *localising_warning(system, orbitals.to_localised),
    )
    return system, replace(orbitals, described=described, warnings=warnings)


def summarise(
    state: State, source: IntegralSource, orbitals: Orbitals, energy: float
) -> StateSummary:
    return StateSummary(
        state=state,
        point_group=source.point_group,
        counts=OrbitalCounts.of(source, state.reference),
        orbitals=orbitals.described,
        reference=_reference(state, orbitals),
        reference_energy=energy,
        warnings=orbitals.warnings,
    )


def _reference(state: State, orbitals: Orbitals) -> Reference:
    return replace(state.reference, csfs=orbitals.csfs or state.reference.csfs)


def _frozen_warning(orbitals: Orbitals, counts: OrbitalCounts) -> list[str]:
    energies = [orbital.energy for orbital in orbitals.described if orbital.energy is not None]
    shells = energies[counts.frozen + counts.core :][: counts.active]
    if counts.frozen and shells and energies[counts.frozen - 1] > min(shells):
        return [
            "a frozen orbital lies above an open shell, as with a core hole; check the list, and freeze fewer"
        ]
    return []


def _order_warning(system: System, counts: OrbitalCounts) -> list[str]:
    energies, occupied = system.averaged_fock.diagonal(), counts.core + counts.active
    if occupied and counts.virtual and energies[occupied:].min() < energies[:occupied].max():
        return [
            "an empty orbital lies below an occupied one, as when a file's orbitals are sorted by symmetry; if so, "
            "list the right ones in doubly_occupied and open_shells"
        ]
    return []
