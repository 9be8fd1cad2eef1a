"""Evaluate the energy and the residuals for given amplitudes."""

from typing import NamedTuple

import numpy as np

from noecc_cli.equations.residual_plan import DOUBLES, ENERGY, NORMALISATION, RESIDUAL, SINGLES
from noecc_cli.solver.footprint import Footprint
from noecc_cli.solver.system import Excitations, System
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.run.executor import Executor


class Evaluation(NamedTuple):
    """The left-hand sides of equations (3) to (5) of docs/theory.md."""

    energy: float  # E_corr
    normalisation: float  # <0|Omega|0> - 1
    residuals: Excitations  # with <0|E_I^+ as the bra, not yet made orthogonal to <0|


class Residual:
    """A plan from `residual_plan`, bound to the integrals and the densities of a system.

    It claims its memory from the system's workspace, or raises InputError in the name of `purpose`.
    A large one starts in single precision, and is not `exact` until `make_exact` is called.
    """

    def __init__(self, system: System, compiler: Compiler, purpose: str) -> None:
        self._system = system
        workspace = system.workspace
        footprint = Footprint(
            compiler, system.spaces, system.irreps, system.reference_tensors, workspace.available
        )
        self._claim = workspace.claim(footprint.fixed_bytes, purpose)
        self.program = footprint.program
        self.exact = not footprint.starts_in_single
        self._executor = self._bind()

    def __call__(self, amplitudes: Excitations) -> Evaluation:
        """The energy, the residuals and the normalisation: equations (3) to (5) of docs/theory.md.

            E_corr = sum_k E_k,   E_k = <0|H_N W_k|0>
            R_I    = <I|H_N Omega|0> - sum_{j+k<=n} <I|W_j|0> E_k

        Every operation on the way is a node of the plan.
        """
        if amplitudes.singles.any() or amplitudes.doubles.any():
            by_spaces = {SINGLES: amplitudes.singles, DOUBLES: amplitudes.doubles}
            outputs = self._executor(lambda _, spaces: by_spaces[spaces])
        else:
            outputs = self._executor.at_zero()
        return Evaluation(
            energy=float(outputs[ENERGY, ""]),
            normalisation=float(outputs[NORMALISATION, ""]),
            residuals=Excitations(outputs[RESIDUAL, SINGLES], outputs[RESIDUAL, DOUBLES]),
        )

    def make_exact(self) -> None:
        """Go over from single precision to double."""
        del self._executor  # its memory is needed
        self.exact = True
        self._executor = self._bind()

    def _bind(self) -> Executor:
        precision = np.float64 if self.exact else np.float32
        return Executor(self.program, self._system, self._system.workspace, precision)
