"""Central differences, along the directions that symmetry leaves. Each point is a checkpoint."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import NotConverged
from noecc_cli.base.units import format_duration
from noecc_cli.chemistry.derivatives.displacements import (
    Modes,
    Species,
    masses_of,
    normal_modes,
    species_of,
    symmetric_axes,
)
from noecc_cli.workflow.planning.forecast import point_seconds
from noecc_cli.workflow.properties.analytic import Analytic
from noecc_cli.workflow.properties.journal import Journal
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.properties.surface import Surface
from noecc_cli.workflow.weak_states import UNKNOWNS

# Each step is where the noise of a difference is about as small as its error of second order.
_FIELD_STEP = 1.5e-4  # atomic units
_GRADIENT_STEP = 1e-3  # bohr
_STEP_OF_GRADIENTS = 5e-3  # for second derivatives
_STEP_OF_ENERGIES = 1e-2  # likewise

# The most, in Eh, by which the mean of the energies to either side may miss the middle one.
_RISE_IN_A_FIELD = 1e5 * _FIELD_STEP**2 / 2  # a Rydberg state's polarisability approaches this
_STIFFEST = 100  # Eh per square bohr; a triple bond has 1.5
_RISE_OVER_GRADIENT_STEP = _STIFFEST * _GRADIENT_STEP**2 / 2
_RISE_OVER_STEP_OF_ENERGIES = _STIFFEST * _STEP_OF_ENERGIES**2 / 2
_RISE_BEYOND_GRADIENTS = 1e-5  # once what those explain has been taken off


class Curvature(NamedTuple):
    """The harmonic vibrations at a point, which mean little unless its gradient is near zero."""

    modes: Modes
    steepest: float  # the largest slope along a symmetric displacement, in Eh/bohr


class Differences:
    """Around one `point` of a surface. The methods raise NotConverged.

    A `reason` is the clause that says why the derivative is not analytic.
    """

    def __init__(self, point: Point, surface: Surface) -> None:
        self._point = point
        self._surface = surface
        self._place = point.place
        self._operations = point.state.operations()

    def dipole(self, reason: str) -> Array:
        """In atomic units."""
        axes = symmetric_axes(self._operations)
        steps = np.zeros((len(axes), *self._place.shape))
        steps[:, -1] = _FIELD_STEP * axes
        along_axes = -self._slopes(list(steps), _FIELD_STEP, _RISE_IN_A_FIELD, "the dipole", reason)
        # Across those axes it vanishes about the centre of symmetry, which need not be the origin.
        of_charge = self._point.state.mol.charge * self._place[:-1].mean(axis=0)
        return np.asarray(of_charge + (along_axes - axes @ of_charge) @ axes)

    def gradient(self, reason: str) -> Array:
        """[atom, axis], in Eh/bohr."""
        positions = self._place[:-1]
        in_field = bool(self._place[-1].any())  # then it matters how the molecule lies
        species = species_of(positions, np.ones(len(positions)), self._operations, in_field)
        directions = [each for one in species if one.is_symmetric for each in one.displacements]
        steps = [_of_atoms(_GRADIENT_STEP * each) for each in directions]
        slopes = self._slopes(
            steps, _GRADIENT_STEP, _RISE_OVER_GRADIENT_STEP, "the gradient", reason
        )
        return np.tensordot(slopes, np.reshape(directions, (-1, *positions.shape)), 1)

    def curvature_from_gradients(self) -> Curvature:
        """Raises NotAnalytic if a point turns out to have no analytic gradient."""
        species = self._vibrations()
        steps = [
            _of_atoms(sign * _STEP_OF_GRADIENTS * _unit(each))
            for one in species
            for each in one.displacements
            for sign in _signs(one)
        ]
        rows = iter(self._at_steps(steps, "gradients", self._gradient_at, "the frequencies", ""))
        hessians = []
        steepest = 0.0
        for one in species:
            flat = one.displacements.reshape(len(one.displacements), -1)
            hessian = []
            for displacement in flat:
                values = np.array([next(rows) for _ in _signs(one)])
                energies, gradients = values[:, 0], values[:, 1:]
                change = np.dot(_signs(one), gradients) / len(gradients)
                explained = change @ _unit(displacement) * _STEP_OF_GRADIENTS / 2
                rise = energies.mean() - self._point.energy - explained
                self._require_smooth(rise, _RISE_BEYOND_GRADIENTS)
                hessian.append(flat @ change * np.linalg.norm(displacement) / _STEP_OF_GRADIENTS)
                if one.is_symmetric:
                    steepest = max(steepest, abs(gradients.mean(axis=0) @ _unit(displacement)))
            hessians.append(np.array(hessian))
        return Curvature(normal_modes(species, hessians), float(steepest))

    def curvature_from_energies(self, reason: str) -> Curvature:
        """From the second derivative along each displacement, and along each sum of two."""
        species = self._vibrations()
        steps = [np.zeros_like(self._place)]  # again, and as tightly as the others
        for one in species:
            for i, j in _pairs(one):
                direction = _unit(one.displacements[i] + one.displacements[j])
                steps += [_of_atoms(sign * _STEP_OF_ENERGIES * direction) for sign in _signs(one)]
        centre, *others = self._energies(steps, "the frequencies", reason)
        energies = iter(others)
        hessians = []
        steepest = 0.0
        for one in species:
            along_sums = np.zeros(2 * [len(one.displacements)])
            for i, j in _pairs(one):
                rises = np.array([next(energies) for _ in _signs(one)]) - centre
                self._require_smooth(rises.mean(), _RISE_OVER_STEP_OF_ENERGIES)
                length = np.linalg.norm(one.displacements[i] + one.displacements[j])
                second = 2 * rises.mean() * (length / _STEP_OF_ENERGIES) ** 2
                along_sums[i, j] = along_sums[j, i] = second
                steepest = max(steepest, np.ptp(rises) / (2 * _STEP_OF_ENERGIES))
            diagonal = along_sums.diagonal() / 4
            hessians.append((along_sums - np.add.outer(diagonal, diagonal)) / 2)
        return Curvature(normal_modes(species, hessians), float(steepest))

    def _vibrations(self) -> list[Species]:
        return species_of(self._place[:-1], masses_of(self._point.state.mol), self._operations)

    def _slopes(
        self, steps: Sequence[Array], length: float, most_rise: float, what: str, reason: str
    ) -> Array:
        """Of the energy, along steps of this `length`."""
        energies = self._energies([*steps, *(-step for step in steps)], what, reason)
        above, below = np.split(energies, 2)
        for rise in (above + below) / 2 - self._point.energy:
            self._require_smooth(rise, most_rise)
        return np.asarray((above - below) / (2 * length))

    def _require_smooth(self, rise: float, most: float) -> None:
        doubt = 20 * self._point.prepared.calculation.settings.solver.energy_tolerance
        if abs(rise) > most + doubt:
            raise NotConverged(
                "the energy jumps between points close together, as where two states meet or the "
                "orbitals break their symmetry; check the warnings, and try other orbitals"
            )

    def _solve(self, place: Array, tight: bool) -> Point:
        point = self._surface.solve(place, self._point.as_neighbour(), tight)
        if point.outcome.diagnostics.get(UNKNOWNS) != self._point.outcome.diagnostics.get(UNKNOWNS):
            raise NotConverged(
                "an excited state crosses the cutoff, which makes a step in the energy; give "
                "excitation_cutoff a slightly different value"
            )
        return point

    def _energies(self, steps: Sequence[Array], what: str, reason: str) -> Array:
        def energy_at(place: Array) -> Array:
            return np.array([self._solve(place, tight=True).energy])

        return np.ravel(self._at_steps(steps, "energies", energy_at, what, reason))

    def _gradient_at(self, place: Array) -> Array:
        """The energy, and then the gradient."""
        surface = self._surface
        point = self._solve(place, tight=False)
        context = surface.context.for_other_points()
        analytic = Analytic(point, surface.method, context, surface.key_at(place))
        gradient = analytic.gradient
        analytic.discard_checkpoints()
        return np.append(point.energy, gradient)

    def _at_steps(
        self,
        steps: Sequence[Array],
        quantity: str,
        compute: Callable[[Array], Array],
        what: str,
        reason: str,
    ) -> list[Array]:
        """The `quantity` at each step from the point. The observer hears what that will take."""
        surface = self._surface
        observer = surface.context.observer
        journal = Journal(surface.context.checkpoints, surface.key_at(self._place), quantity)
        places = [self._place + step for step in steps]
        due = [place for place in places if journal.find(place) is None]
        if due:
            calculation = self._point.prepared.calculation
            each = point_seconds(calculation, surface.method, surface.has_triples, quantity)
            why = f", since {reason}" if reason else ""
            cost = format_duration(len(due) * each)
            observer.note(
                f"{what}: finite differences of {len(places)} {quantity}{why}; roughly {cost}"
            )
            if done := len(places) - len(due):
                observer.resumed(f"{done} of those {quantity}")
            with observer.progress(f"The {quantity} for {what}", done / len(places)) as show:
                for number, place in enumerate(due, done + 1):
                    try:
                        journal.enter(place, compute(place))
                    except NotConverged as error:
                        raise NotConverged(f"at a displaced point, {error}") from None
                    show(number / len(places))
        return [np.asarray(journal.find(place)) for place in places]


def _of_atoms(displacement: Array) -> Array:
    """As a change of a `Point.place`."""
    return np.vstack([displacement, np.zeros(3)])


def _unit(displacement: Array) -> Array:
    return np.asarray(displacement / np.linalg.norm(displacement))


def _signs(species: Species) -> tuple[int, ...]:
    return (1, -1) if species.is_symmetric else (1,)


def _pairs(species: Species) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(len(species.displacements)), 2))
