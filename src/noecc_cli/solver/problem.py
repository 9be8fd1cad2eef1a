"""The amplitude equations as a function from a vector of unknowns to a vector of errors."""

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.solver.active import solve_active_class
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import System
from noecc_cli.tensors.plan.graph import Plan


class Problem:
    def __init__(self, system: System, method: Method, plan: Plan) -> None:
        self.system = system
        self.space = AmplitudeSpace(system, method)
        self.active_guess = solve_active_class(system, method, self.space.active_amplitudes)
        self.residual = Residual(system, method, plan)

    def __call__(self, unknowns: Array) -> tuple[float, Array]:
        """The correlation energy, and the errors: along the reference, that of <0|Omega|0> = 1."""
        energy, overlap, residuals = self.residual(self.space.amplitudes(unknowns))
        errors = self.space.project(residuals)
        errors[self.space.active][-1:] = overlap - 1
        return energy, errors
