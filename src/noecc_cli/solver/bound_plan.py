"""A plan, bound to the integrals and the densities of a system."""

from collections.abc import Mapping

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.machine.heap import trim_heap
from noecc_cli.solver.footprint import Footprint, Storing
from noecc_cli.solver.system import System
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.run.executor import Executor

NamedArrays = Mapping[tuple[str, str], Array]  # by the name of an input, and its spaces


class BoundPlan:
    """It claims memory from the system's workspace, or raises InputError in the name of `purpose`.

    `further` holds the constant inputs that are not the system's own. A large plan starts in single
    precision, and is not `exact` until `make_exact` is called.
    """

    def __init__(
        self, system: System, compiler: Compiler, purpose: str, further: NamedArrays | None = None
    ) -> None:
        self._system = system
        self._workspace = system.workspace
        self._constants = _Constants(system, further or {})
        room = self._workspace.available
        storing = Storing(system.hamiltonian.two_body.auxiliary, self._workspace.ranks.size)
        footprint = Footprint(
            compiler, system.spaces, system.irreps, system.reference_tensors, room, storing
        )
        self._rebuilds = footprint.rebuilds
        self._claim = self._workspace.claim_everywhere(footprint.fixed_bytes, purpose)
        self.program = footprint.program
        self.exact = not footprint.starts_in_single
        self.executor = self._bind()

    def make_exact(self) -> None:
        """Go over from single precision to double."""
        del self.executor  # its memory is needed
        self.exact = True
        self.executor = self._bind()

    def _bind(self) -> Executor:
        precision = np.float64 if self.exact else np.float32
        executor = Executor(
            self.program, self._constants, self._workspace, precision, self._rebuilds
        )
        if self.exact:
            self._system.release_integrals()  # the executor has its own copies
        trim_heap()
        return executor


class _Constants:
    """The system's constant inputs, and some further ones."""

    def __init__(self, system: System, further: NamedArrays) -> None:
        self._system = system
        self._further = further
        self.sparse_constant = system.sparse_constant
        self.slab = system.slab
        self.triangular_slabs = system.triangular_slabs
        self.pair_factors = system.pair_factors

    def constant(self, name: str, spaces: str) -> Array:
        if (name, spaces) in self._further:
            return self._further[name, spaces]
        return self._system.constant(name, spaces)
