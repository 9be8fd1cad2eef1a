"""The key `frozen_natural_orbitals`: a smaller Hamiltonian, and a correction for the rest."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.basis.library import stray_files_ignored
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.rotating import rotated
from noecc_cli.integrals.source import DroppedVirtuals, Integrals, IntegralSource, Orbital, Orbitals
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.natural_virtuals import NaturalVirtuals, natural_virtuals
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.context import RunContext

_PRESENT = 1e-8  # the least weight of an old orbital in a new one that counts for its symmetry


def with_natural_virtuals(
    whole: Integrals, calculation: Calculation, context: RunContext
) -> Integrals:
    """The Hamiltonian loses the dropped orbitals, and the list of orbitals has them at its end.

    Of the reference, only the number of active orbitals matters. Raises InputError.
    """
    source = calculation.source
    threshold = calculation.settings.frozen_natural_orbitals
    assert threshold is not None
    hamiltonian, orbitals = whole.hamiltonian, whole.orbitals
    high_spin = Reference.single("+" * calculation.reference.orbitals)
    with context.observer.activity("Finding the natural orbitals"):
        system = System(hamiltonian, high_spin, source.parities(orbitals), context.workspace)
        natural = natural_virtuals(system, threshold)
        del system  # its memory is needed

    virtual = len(natural.rotation)
    dropped = DroppedVirtuals(threshold, natural.kept, virtual - natural.kept, natural.correction)
    if dropped.dropped:
        occupied = np.eye(hamiltonian.orbitals - virtual)
        rotation = block_diag(occupied, natural.rotation[:, : natural.kept])
        with context.observer.activity("Rotating the integrals"):
            hamiltonian = rotated(hamiltonian, rotation, context.workspace)
        orbitals = _with_new_virtuals(orbitals, natural, source)
    note = (
        f"frozen natural orbitals: {dropped.kept} of {virtual} virtual orbitals are kept, and the "
        f"correction for the rest is {dropped.correction:z.10f} Eh"
    )
    notes = (*orbitals.notes, note)
    return Integrals(hamiltonian, replace(orbitals, notes=notes, dropped=dropped))


def with_correction(outcome: Outcome, orbitals: Orbitals) -> Outcome:
    """With equation (40) of docs/theory.md in its energy, if that is due and is not there yet."""
    dropped = orbitals.dropped
    if dropped is None or outcome.dropped or outcome.correlation_energy is None:
        return outcome
    energy = outcome.correlation_energy + dropped.correction
    return replace(outcome, correlation_energy=energy, dropped=dropped)


@stray_files_ignored()
def _with_new_virtuals(
    orbitals: Orbitals, natural: NaturalVirtuals, source: IntegralSource
) -> Orbitals:
    first = len(orbitals.described) - len(natural.rotation)
    virtuals = orbitals.coefficients[:, first:] @ natural.rotation
    characters = [""] * len(natural.rotation)
    if isinstance(source, MoleculeSource):
        characters = source.searched.atomic.characters(virtuals)

    described = list(orbitals.described[:first])
    for parts, energy, character in zip(
        natural.rotation.T, natural.energies.tolist(), characters, strict=True
    ):
        symmetry, irrep = _symmetry(parts, orbitals.described[first:])
        described.append(Orbital(symmetry, energy, character, irrep))
    coefficients = np.hstack([orbitals.coefficients[:, :first], virtuals])
    return replace(orbitals, described=tuple(described), coefficients=coefficients)


def _symmetry(parts: Array, old: tuple[Orbital, ...]) -> tuple[str, int | None]:
    """That of the old orbitals in this combination, if they all have the same."""
    labels = {(old[each].symmetry, old[each].irrep) for each in np.flatnonzero(parts**2 > _PRESENT)}
    return labels.pop() if len(labels) == 1 else ("", None)
