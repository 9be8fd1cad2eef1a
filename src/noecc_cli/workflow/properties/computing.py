"""Each property at one point, in the fields that the JSON has. docs/formats.md lists them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import NotAnalytic, NotConverged
from noecc_cli.chemistry.derivatives import viewing
from noecc_cli.chemistry.derivatives.one_particle import (
    hyperfine,
    mulliken_populations,
    natural_orbitals,
    values_at,
)
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.orbitals.files import molden_can_hold
from noecc_cli.job.settings import RELAXED_PROPERTIES
from noecc_cli.workflow.planning.properties import obstacle
from noecc_cli.workflow.properties.analytic import Analytic
from noecc_cli.workflow.properties.differences import Curvature, Differences
from noecc_cli.workflow.properties.files import PropertyFiles
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.properties.surface import Surface

_STATIONARY = 1e-3  # Eh/bohr; a steeper slope shifts frequencies by several cm-1
_NOISE = 20  # cm-1; an imaginary frequency below this may be a free rotation's

Fields = dict[str, Any]


class Properties:
    """Analytic where that can be, and else by finite differences. `key` is for the multipliers.

    Attributes:
        warnings: What has turned up so far.
    """

    def __init__(self, point: Point, surface: Surface, key: dict[str, Any]) -> None:
        self.point = point
        self.warnings: list[str] = []
        self._surface = surface
        self._analytic = Analytic(point, surface.method, surface.context, key)
        self._obstacle = obstacle(point.prepared.calculation, point.has_triples)
        self._by_differences: list[str] = []

    def fields(self, names: Sequence[str], files: PropertyFiles) -> Fields:
        """For the properties of these names. One that fails is None, and has a warning."""
        makers: dict[str, tuple[str, Callable[[PropertyFiles], Fields]]] = {
            "dipole": ("dipole", lambda _: {"dipole": self.dipole.tolist()}),
            "natural-orbitals": ("natural_occupations", self._natural_orbitals),
            "spin-density": ("spin_density_at_nuclei", self._spin_density),
            "gradient": ("gradient", lambda _: {"gradient": self.gradient.tolist()}),
            "frequencies": ("frequencies", self._frequencies),
        }
        fields: Fields = {}
        for name in names:
            if self.point.has_triples and name not in RELAXED_PROPERTIES:
                continue  # (T) has no density; the method without it has given these
            field, make = makers[name]
            try:
                fields |= make(files)
            except (NotConverged, NotAnalytic) as error:
                fields[field] = None
                self.warnings.append(f"no {name}: {error}")
        if self._by_differences:
            fields["by_finite_differences"] = [n for n in names if n in self._by_differences]
        return fields

    @cached_property
    def dipole(self) -> Array:
        """Relaxed, in atomic units. Raises NotConverged."""
        return self._derivative("dipole", self._analytic.dipole, Differences.dipole)

    @cached_property
    def gradient(self) -> Array:
        """[atom, axis], in Eh/bohr. Raises NotConverged."""
        return self._derivative("gradient", lambda: self._analytic.gradient, Differences.gradient)

    def discard_checkpoints(self) -> None:
        """Those of the multipliers, once nothing more is to come from them."""
        self._analytic.discard_checkpoints()

    def _derivative(
        self,
        name: str,
        analytic: Callable[[], Array],
        by_differences: Callable[[Differences, str], Array],
    ) -> Array:
        if not self._obstacle:
            try:
                return analytic()
            except NotAnalytic as error:
                self._obstacle = str(error)
        if not isinstance(self.point.prepared.calculation.source, MoleculeSource):
            raise NotAnalytic(self._obstacle)
        self._by_differences.append(name)
        return by_differences(Differences(self.point, self._surface), self._obstacle)

    def _natural_orbitals(self, files: PropertyFiles) -> Fields:
        calculation, _, orbitals = self.point.prepared
        closed = calculation.counts.frozen + calculation.counts.core
        natural = natural_orbitals(orbitals.coefficients, closed, self._analytic.one_body_density())
        source = calculation.source
        if isinstance(source, MoleculeSource) and molden_can_hold(source.mol):
            files.write("natural.molden", lambda: viewing.natural_molden(source.mol, natural))
        elif isinstance(source, MoleculeSource):
            self.warnings.append("no file of natural orbitals: Molden's has no functions beyond g")
        return {"natural_occupations": natural.occupations.tolist()}

    def _spin_density(self, files: PropertyFiles) -> Fields:
        state = self.point.state
        mol = state.mol
        correlated = self.point.prepared.correlated
        density = correlated @ self._analytic.spin_density() @ correlated.T
        spin = state.given.twice_spin / 2
        if spin:
            files.write("spin.cube", lambda: viewing.cube(mol, density, "Spin density for M = S"))
        if spin and state.frozen:
            self.warnings.append(
                "a frozen core is not spin-polarised, which spoils the spin density at its nuclei; "
                "remove frozen_core for hyperfine couplings"
            )
        at_nuclei = values_at(mol, density, mol.atom_coords()).tolist()
        couplings = [hyperfine(mol, atom, at, spin, state.x2c) for atom, at in enumerate(at_nuclei)]
        return {
            "spin_density_at_nuclei": at_nuclei,
            "spin_populations": mulliken_populations(mol, density).tolist(),
            "hyperfine_couplings": [each._asdict() if each else None for each in couplings],
        }

    def _frequencies(self, files: PropertyFiles) -> Fields:
        modes, steepest = self._curvature()
        if steepest > _STATIONARY:
            self.warnings.append(
                f"the frequencies are not at a stationary point (a slope of {steepest:.1e} "
                "Eh/bohr); add optimise: true"
            )
        elif imaginary := int((modes.frequencies < -_NOISE).sum()):
            self.warnings.append(
                f"imaginary frequencies: {imaginary}. For a minimum, move the atoms along such a "
                "mode and optimise from there. Orbitals that are close to breaking their symmetry "
                "can fake one too; orbitals: kohn-sham shows that by giving another value"
            )
        if len(modes.frequencies):
            files.write("modes.molden", lambda: viewing.modes_molden(self.point.state.mol, modes))
        return {
            "frequencies": modes.frequencies.tolist(),
            "zero_point_energy": modes.zero_point_energy,
        }

    def _curvature(self) -> Curvature:
        differences = Differences(self.point, self._surface)
        if not self._obstacle:
            try:
                return differences.curvature_from_gradients()
            except NotAnalytic as error:
                reason = str(error)
        self._by_differences.append("frequencies")
        return differences.curvature_from_energies(self._obstacle or reason)
