"""What the keys `properties` and `optimise` will take, beyond one energy."""

from typing import NamedTuple

from noecc_cli.chemistry.derivatives.displacements import masses_of, species_of, symmetric_axes
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.operations import operations_of
from noecc_cli.equations.limits import MOST_WITH_SLOPES
from noecc_cli.workflow.calculation import Calculation

USUAL_STEPS = 8  # of an optimisation


class FurtherWork(NamedTuple):
    """For one result."""

    energies: int = 0  # at other points
    multipliers: int = 0  # solutions for them, each with its densities


def obstacle(calculation: Calculation, triples: bool) -> str:
    """Why a dipole or a gradient cannot be analytic, as a clause; empty if nothing says so yet."""
    settings = calculation.settings
    reasons = {
        "(T) has no analytic derivatives": triples,
        "density fitting has no analytic derivatives": settings.density_fitting,
        "Brueckner orbitals have no analytic response": settings.orbitals == "brueckner",
        "Kohn-Sham orbitals have no analytic response": settings.orbitals == "kohn-sham",
        f"the coefficients of CSFs have an analytic response in at most {MOST_WITH_SLOPES} active "
        "orbitals": has_too_many_slopes(calculation),
    }
    return next(filter(reasons.get, reasons), "")


def has_too_many_slopes(calculation: Calculation) -> bool:
    """Whether the coefficients that are optimised are too many for `ReferenceSlopes`."""
    reference = calculation.reference
    is_large = reference.orbitals > MOST_WITH_SLOPES and not reference.is_high_spin
    return is_large and calculation.optimises_coefficients


def further_work(calculation: Calculation, triples: bool) -> FurtherWork:
    """If the state has all the symmetry of its nuclei."""
    settings, source = calculation.settings, calculation.source
    asked = set(settings.properties or ())
    densities = bool(asked & {"natural-orbitals", "spin-density"}) and not triples
    if not isinstance(source, MoleculeSource) or not (asked or settings.optimise):
        return FurtherWork(multipliers=densities)

    operations = operations_of(source.mol)
    positions = source.mol.atom_coords()
    species = species_of(positions, masses_of(source.mol), operations, bool(source.electric_field))
    counts = [(len(each.displacements), 2 if each.is_symmetric else 1) for each in species]
    steps = USUAL_STEPS if settings.optimise else 0
    energies = max(0, steps - 1)
    if not obstacle(calculation, triples):
        displaced = sum(count * signs for count, signs in counts) if "frequencies" in asked else 0
        here = densities or bool(asked & {"dipole", "gradient"})
        return FurtherWork(energies + displaced, steps + displaced + here)

    for_a_gradient = sum(2 * count for count, signs in counts if signs == 2)
    energies += (steps + ("gradient" in asked)) * for_a_gradient
    if "dipole" in asked:
        energies += 2 * len(symmetric_axes(operations))
    if "frequencies" in asked:
        energies += 1 + sum(signs * count * (count + 1) // 2 for count, signs in counts)
    return FurtherWork(energies, densities)
