"""The amplitude equations as a function from a vector of unknowns to a vector of errors."""

from typing import Protocol

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.active import ActiveGuess, solve_active_class
from noecc_cli.solver.bound_plan import BoundPlan
from noecc_cli.solver.residual import Evaluation, Residual
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.tensors.blocks import NOISE
from noecc_cli.tensors.compile.compiler import Compiler


class Solvable(Protocol):
    """Equations that `iterate.solve` can take: those of the amplitudes, or of the multipliers."""

    system: System
    space: AmplitudeSpace
    active_guess: ActiveGuess

    @property
    def residual(self) -> BoundPlan:
        """What evaluates them."""

    def first_guess(self) -> Array:
        """The unknowns to start from."""

    def __call__(self, unknowns: Array, /) -> tuple[float, Array]:
        """An energy that settles as the unknowns do, and their errors."""


class Problem:
    """One method for one system. `compiler` holds the method's `residual_plan`.

    `cutoff` is as `ExcitationClass.channels` takes it.
    """

    usual_cutoff = NOISE

    def __init__(
        self, system: System, method: Method, compiler: Compiler, cutoff: float | None = None
    ) -> None:
        self.system = system
        self._method = method
        self.use(AmplitudeSpace(system, method, self.cutoff_for(cutoff)))
        self.residual = Residual(system, compiler, method.name)

    @classmethod
    def cutoff_for(cls, chosen: float | None) -> float:
        """For a value of the key `excitation_cutoff`."""
        return cls.usual_cutoff if chosen is None else max(chosen, NOISE)

    def use(self, space: AmplitudeSpace) -> None:
        """Solve for these unknowns from now on."""
        self.space = space
        self.active_guess = self._solve_active_class(self._method)

    def first_guess(self, amplitudes: Excitations | None = None) -> Array:
        """The unknowns of these amplitudes, or zero. The purely active class is solved alone."""
        space = self.space
        unknowns = np.zeros(space.size) if amplitudes is None else space.unknowns(amplitudes)
        unknowns[space.active] = self.active_guess.unknowns
        return unknowns

    def __call__(self, unknowns: Array) -> tuple[float, Array]:
        """The correlation energy, and the errors e of equation (21) of docs/theory.md.

        The plan does all that is not linear. On either side of it stands a fixed linear map:

            unknowns -> amplitudes -> (the plan) -> residuals and normalisation -> errors
        """
        evaluation = self.residual(self.space.amplitudes(unknowns))
        return evaluation.energy, errors_of(evaluation, self.space)

    def _solve_active_class(self, method: Method) -> ActiveGuess:
        return solve_active_class(self.space, method)


def errors_of(evaluation: Evaluation, space: AmplitudeSpace) -> Array:
    """The projected residuals, with the normalisation in the place of that along |0>."""
    errors = space.project(evaluation.residuals)
    errors[space.along_reference] = evaluation.normalisation
    return errors
