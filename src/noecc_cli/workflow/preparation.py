"""From a calculation's integrals to its system, and what is to be said of its reference."""

from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

from noecc_cli.base.arrays import Array
from noecc_cli.integrals.source import Integrals, Orbital, Orbitals
from noecc_cli.job.formats.fcidump_source import FcidumpSource
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.results.outcomes import RelaxedReference
from noecc_cli.solver.diagnostics import localising_warning
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow.brueckner import brueckner_integrals
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.natural_virtuals import with_natural_virtuals


class PreparedSystem(NamedTuple):
    """All that a method starts from."""

    calculation: Calculation
    system: System
    orbitals: Orbitals  # with their energies, and every warning about the reference

    @property
    def correlated(self) -> Array:
        """The orbitals that are neither frozen nor dropped, as [basis function, orbital]."""
        return self.orbitals.coefficients[:, self.correlated_places]

    @property
    def correlated_places(self) -> slice:
        """Where those lie among all the orbitals."""
        frozen = self.calculation.counts.frozen
        return slice(frozen, frozen + self.system.hamiltonian.orbitals)

    def with_relaxed(self, relaxed: RelaxedReference | None) -> "PreparedSystem":
        """On the reference that `relax_reference` has found, if it has found one."""
        if relaxed is None:
            return self
        reference = replace(self.system.reference, csfs=relaxed.csfs)
        return self._replace(system=self.system.with_reference(reference))


def prepare_system(calculation: Calculation, context: RunContext) -> PreparedSystem:
    """Find the orbitals and transform the integrals, unless the cache has them.

    Raises InputError or OrbitalsNotConverged.
    """
    source = calculation.source
    context.workspace.budget = calculation.budget
    integrals = _integrals(calculation, context)
    orbitals = integrals.orbitals
    reference = final_reference(calculation.reference, orbitals)
    parities = [odd[: integrals.hamiltonian.orbitals] for odd in source.parities(orbitals)]
    system = System(integrals.hamiltonian, reference, parities, context.workspace)

    warnings = [*source.warnings, *orbitals.warnings, *source.doubts(orbitals)]
    warnings += _frozen_warning(orbitals, calculation.counts)
    settings = calculation.settings
    if isinstance(source, FcidumpSource) and (settings.doubly_occupied or settings.open_shells):
        warnings += _order_warning(system, calculation.counts)
    warnings += localising_warning(system, orbitals.to_localised)
    described = _with_energies(orbitals.described, system, source.frozen)
    orbitals = replace(orbitals, described=described, warnings=tuple(warnings))
    return PreparedSystem(calculation, system, orbitals)


def _integrals(calculation: Calculation, context: RunContext) -> Integrals:
    source = calculation.source
    provider = context.integrals
    make = partial(brueckner_integrals, calculation, context) if calculation.is_brueckner else None

    def arranged(integrals: Integrals) -> Integrals:
        if isinstance(source, FcidumpSource):
            return source.for_reference(integrals, calculation.reference, context.workspace)
        return integrals

    def smaller() -> Integrals:
        whole = arranged(provider.load_or_make(source, context.workspace, make))
        return with_natural_virtuals(whole, calculation, context)

    if not calculation.settings.drops_virtuals:
        return arranged(provider.integrals(source, context.workspace, make))
    # The cache has the whole Hamiltonian, for any threshold. Only the smaller one stays in memory.
    key = source.key() | calculation.virtual_space_key
    if isinstance(source, FcidumpSource):
        key["arranged_for"] = calculation.reference
    return provider.latest(key, smaller)


def final_reference(requested: Reference, orbitals: Orbitals) -> Reference:
    """The requested one, unless CASSCF has found its coefficients along with the orbitals."""
    return replace(requested, csfs=orbitals.csfs or requested.csfs)


def _with_energies(
    described: tuple[Orbital, ...], system: System, frozen: int
) -> tuple[Orbital, ...]:
    """Where the source gives none, a correlated orbital takes its diagonal Fock element."""
    energies = [None] * frozen + system.averaged_fock.diagonal().tolist()
    energies += [None] * (len(described) - len(energies))  # dropped orbitals come with theirs
    return tuple(
        orbital._replace(energy=energy) if orbital.energy is None else orbital
        for orbital, energy in zip(described, energies, strict=True)
    )


def _frozen_warning(orbitals: Orbitals, counts: OrbitalCounts) -> list[str]:
    energies = [orbital.energy for orbital in orbitals.described if orbital.energy is not None]
    closed = counts.frozen + counts.core
    open_shells = energies[closed : closed + counts.active]
    if counts.frozen and open_shells and energies[counts.frozen - 1] > min(open_shells):
        return [
            "a frozen orbital lies above an open shell, as with a core hole; check the list, and "
            "freeze fewer"
        ]
    return []


def _order_warning(system: System, counts: OrbitalCounts) -> list[str]:
    energies = system.averaged_fock.diagonal()
    occupied = counts.core + counts.active
    if occupied and energies[occupied:].min(initial=inf) < energies[:occupied].max():
        return [
            "an empty orbital lies below an occupied one, as when a file's orbitals are sorted by "
            "symmetry; if so, list the right ones in doubly_occupied and open_shells"
        ]
    return []
