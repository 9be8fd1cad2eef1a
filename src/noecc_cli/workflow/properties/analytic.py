"""The analytic derivatives at one point: solve for the multipliers, and make the densities."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import NotConverged
from noecc_cli.chemistry.derivatives.relaxed import RelaxedDensity
from noecc_cli.equations.derivative_plans import DensityPlan
from noecc_cli.equations.method import Method
from noecc_cli.solver.derivatives.densities import Densities, reference_spin_density
from noecc_cli.solver.derivatives.multipliers import Lagrangian, MultiplierProblem
from noecc_cli.solver.derivatives.reference_slopes import ReferenceSlopes
from noecc_cli.solver.iterate import advice
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations
from noecc_cli.store.checkpoints import AMPLITUDES
from noecc_cli.tensors.run import blas
from noecc_cli.wick.names import ACTIVE
from noecc_cli.workflow.amplitudes import cutoff_of, iterate
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.high_spin import needs_high_spin
from noecc_cli.workflow.methods import solve_partner
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.resuming import AmplitudeCheckpoint

# The multipliers' tolerance, in energy tolerances. By default gradients are then good to 2e-7.
_LOOSER = 10

_Part = tuple[Lagrangian, Array]  # with its multipliers


class Analytic:
    """Each step is taken when it is needed, and once. Any may raise NotConverged or NotAnalytic.

    The dipole and the gradient are for settings in which `obstacle` finds none.
    """

    def __init__(
        self, point: Point, method: Method, context: RunContext, key: Mapping[str, Any]
    ) -> None:
        self._point = point
        self._method = method
        self._context = context
        self._key = key
        self._system = point.prepared.with_relaxed(point.outcome.relaxed).system
        self._reference = self._system.reference

    def one_body_density(self) -> Array:
        """dL/df over the correlated orbitals, with no response of the orbitals."""
        plan = self._context.equations.derivatives(self._method, self._reference).by_fock
        return np.asarray(sum(part.one_body for part in self._densities(plan)))

    def spin_density(self) -> Array:
        """Over the correlated orbitals, for M = S and with no response of the orbitals."""
        system = self._system
        density = np.zeros_like(system.core_fock)
        if not system.reference.twice_spin:
            return density
        active = system.orbitals[ACTIVE]
        density[active, active] = reference_spin_density(system.reference)
        plan = self._context.equations.derivatives(self._method, self._reference, spin=True).by_fock
        for part in self._densities(plan):
            density += part.correlation / (system.reference.twice_spin / 2 + 1)
        return density

    def dipole(self) -> Array:
        """Relaxed, in atomic units."""
        return self._relaxed.dipole()

    @cached_property
    def gradient(self) -> Array:
        """[atom, axis], in Eh/bohr."""
        return self._relaxed.gradient(self._context.observer.progress)

    def discard_checkpoints(self) -> None:
        """Those of the multipliers, once nothing more is to come from them."""
        for energy_counts in (True, False):
            self._context.checkpoints.discard(AMPLITUDES, self._checkpoint_key(energy_counts))

    @cached_property
    def _relaxed(self) -> RelaxedDensity:
        point, context = self._point, self._context
        state = point.state
        by_coefficients: Array | float = 0.0
        if state.kind == "casscf" and not state.relaxed and not state.given.is_high_spin:
            _, multipliers = self._parts[0]
            by_coefficients = self._slopes().by_coefficients(multipliers)
        plan = context.equations.derivatives(self._method, self._reference).by_integrals
        parts = self._densities(plan)
        with context.observer.activity("Taking them to the basis"), blas.numpy_threads_limited():
            relaxed = RelaxedDensity(state, parts, context.workspace)
        del parts  # their memory is needed
        relaxed.relax(by_coefficients, context.observer.activity, context.observer.progress)
        return relaxed

    def _densities(self, plan: DensityPlan) -> list[Densities]:
        parts = self._parts
        with self._context.observer.activity("Making the densities"), blas.numpy_threads_limited():
            return [Densities(lagrangian, multipliers, plan) for lagrangian, multipliers in parts]

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        space = AmplitudeSpace(self._system, self._method, cutoff_of(self._point.outcome))
        return Lagrangian(space, self._point.solution.amplitudes.read())

    @cached_property
    def _high_spin(self) -> Excitations | None:
        """T_hs, if the rule uses it. It is found again for a solution that has been stored."""
        prepared, solution, _ = self._point
        if not needs_high_spin(prepared.calculation, self._method):
            return None
        if solution.high_spin:
            return solution.high_spin.read()
        partner = solve_partner(prepared, self._method, self._context, self._key)
        if not partner.state.converged:
            raise NotConverged(f"the high-spin state {partner.outcome.warnings[0]}")
        return partner.amplitudes()

    def _slopes(self) -> ReferenceSlopes:
        space, amplitudes, _ = self._lagrangian
        compiler = self._context.equations.compiler(self._method, self._reference)
        high_spin = self._high_spin
        with self._context.observer.activity("The slopes along the reference's coefficients"):
            return ReferenceSlopes(space, self._method, compiler, amplitudes, high_spin)

    @cached_property
    def _parts(self) -> list[_Part]:
        """The state's own, and then that of the high-spin amplitudes, on which it draws."""
        high_spin = self._high_spin
        slopes = self._slopes() if self._point.outcome.relaxed else None
        problem = self._problem(self._lagrangian, "The multipliers", None, slopes)
        multipliers = self._solve(problem, self._lagrangian)
        if high_spin is None:
            return [(self._lagrangian, multipliers)]

        source = problem.by_amplitudes(multipliers)
        del problem  # its memory is needed
        space = AmplitudeSpace(self._system.high_spin_partner(), self._method)
        partner = Lagrangian(space, high_spin, energy_counts=False)
        problem = self._problem(partner, "The multipliers of the high-spin state", source, None)
        return [(self._lagrangian, multipliers), (partner, self._solve(problem, partner))]

    def _problem(
        self,
        lagrangian: Lagrangian,
        label: str,
        source: Excitations | None,
        slopes: ReferenceSlopes | None,
    ) -> MultiplierProblem:
        context = self._context
        context.observer.stage_started(label, "pseudo-energy")
        with context.observer.activity("Preparing the solver"):
            compiler = context.equations.derivatives(self._method, self._reference).by_amplitudes
            return MultiplierProblem(lagrangian, self._method, compiler, source, slopes)

    def _solve(self, problem: MultiplierProblem, lagrangian: Lagrangian) -> Array:
        prepared = self._point.prepared
        observer = self._context.observer
        settings = prepared.calculation.settings.convergence
        settings = replace(settings, energy_tolerance=_LOOSER * settings.energy_tolerance)
        key = self._checkpoint_key(lagrangian.energy_counts)
        checkpoint = AmplitudeCheckpoint(
            self._context.checkpoints, key, problem.space, prepared.correlated
        )
        start = checkpoint.load()
        if start:
            observer.resumed(f"the multipliers after iteration {len(start.history)}")
        state = iterate(problem, settings, start, checkpoint, observer)
        if not state.converged:
            raise NotConverged(f"the multipliers {advice(state, settings)}")
        checkpoint.save()  # the last that was offered is an iteration from the end
        return state.unknowns

    def _checkpoint_key(self, energy_counts: bool) -> dict[str, Any]:
        return {**self._key, "multipliers": "own" if energy_counts else "high-spin"}
