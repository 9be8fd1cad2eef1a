"""The multipliers, which make the Lagrangian stationary: equations (33), (34) of docs/theory.md.

There is one for each error, so they are laid out as the unknowns are, and the same linear maps
stand on either side of their plan:

    unknowns y -> weights of the residuals -> (the plan in reverse) -> dL/dt -> errors

Their Jacobian is the transpose of the amplitudes', and so has the same preconditioner.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.equations.residual_plan import DOUBLES, ENERGY, NORMALISATION, RESIDUAL, SINGLES
from noecc_cli.solver.active import ActiveGuess, solve_active_class
from noecc_cli.solver.bound_plan import BoundPlan, NamedArrays
from noecc_cli.solver.derivatives.reference_slopes import ReferenceSlopes
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.plan.reverse import weight_name
from noecc_cli.wick.names import AMPLITUDE


class Lagrangian(NamedTuple):
    """One state's part of equation (33), apart from its multipliers.

    `space` applies the redundancy rule without an origin. Under the rule `high-spin` the high-spin
    state is a second part, whose own energy does not count.
    """

    space: AmplitudeSpace
    amplitudes: Excitations
    energy_counts: bool = True

    def constants(self) -> NamedArrays:
        """The inputs of a reversed plan that are neither the system's nor multipliers."""
        return {
            (AMPLITUDE, SINGLES): self.amplitudes.singles,
            (AMPLITUDE, DOUBLES): self.amplitudes.doubles,
            (weight_name(ENERGY), ""): np.array(float(self.energy_counts)),
        }

    def weights(self, multipliers: Array) -> NamedArrays:
        """Those of the residuals and of the normalisation."""
        along_reference = self.space.along_reference
        excited = multipliers.copy()
        excited[along_reference] = 0
        singles, doubles = self.space.amplitudes(excited)
        doubles /= 2
        return {
            (weight_name(RESIDUAL), SINGLES): singles,
            (weight_name(RESIDUAL), DOUBLES): doubles,
            (weight_name(NORMALISATION), ""): np.array(multipliers[along_reference].sum()),
        }


class MultiplierProblem:
    """The linear equations (34), in the form that `iterate.solve` takes.

    `compiler` holds the method's plan `by_amplitudes`. `source` is the derivative by these
    amplitudes of another part of the Lagrangian. `relaxed` is given for a relaxed reference.
    """

    def __init__(
        self,
        lagrangian: Lagrangian,
        method: Method,
        compiler: Compiler,
        source: Excitations | None = None,
        relaxed: ReferenceSlopes | None = None,
    ) -> None:
        self._lagrangian = lagrangian
        self._relaxed = relaxed
        self.space = lagrangian.space
        self.system = self.space.system
        if relaxed:
            jacobian = relaxed.active_jacobian()
        else:
            _, jacobian = solve_active_class(self.space, method)
        self.active_guess = ActiveGuess(np.zeros(len(jacobian)), jacobian.T)
        self.residual = BoundPlan(
            self.system, compiler, f"the multipliers of {method.name}", lagrangian.constants()
        )
        self._source = None if source is None else self.space.project(source)
        self._weighted_start: Array | None = None
        self._start_is_exact = False

    def first_guess(self) -> Array:
        """To first order, the multipliers of an energy are its amplitudes."""
        if not self._lagrangian.energy_counts:
            return np.zeros(self.space.size)
        guess = self.space.unknowns(self._lagrangian.amplitudes)
        guess[self.space.active] = 0
        return guess

    def __call__(self, multipliers: Array) -> tuple[float, Array]:
        """The pseudo-energy, which is the multipliers times dE/dc and near E_corr; the errors."""
        errors = self._errors(self.by_amplitudes(multipliers))
        if self._relaxed:
            # The reference's coefficients are unknowns in the place of the purely active class.
            errors[self.space.active] = self._relaxed.along_active_states(multipliers)
        return float(multipliers @ self._errors_at_zero()), errors

    def by_amplitudes(self, multipliers: Array) -> Excitations:
        """dL/dt1, and twice the mirror-symmetric dL/dt2: the form that residuals have."""
        weights = self._lagrangian.weights(multipliers)
        return self._as_residuals(self.residual.executor(lambda *key: weights[key]))

    def _as_residuals(self, outputs: NamedArrays) -> Excitations:
        singles = outputs.get((AMPLITUDE, SINGLES), self.system.zeros(1))
        doubles = outputs[AMPLITUDE, DOUBLES]
        return Excitations(singles, doubles + doubles.transpose(1, 0, 3, 2))

    def _errors(self, by_amplitudes: Excitations) -> Array:
        errors = self.space.project(by_amplitudes)
        if self._source is not None:
            errors += self._source
        return errors

    def _errors_at_zero(self) -> Array:
        """With the weights of the space. They are made anew when the precision changes."""
        if self._weighted_start is None or self._start_is_exact != self.residual.exact:
            errors = self._errors(self._as_residuals(self.residual.executor.at_zero()))
            errors[self.space.along_reference] = 0
            self._weighted_start = self.space.weights() * errors
            self._start_is_exact = self.residual.exact
        return self._weighted_start
