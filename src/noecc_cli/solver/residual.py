"""Evaluate the energy and the residuals for given amplitudes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.factorisation import LADDER, output_name
from noecc_cli.equations.method import Method
from noecc_cli.solver.footprint import Footprint
from noecc_cli.solver.system import Excitations, System
from noecc_cli.tensors.plan.graph import Plan
from noecc_cli.tensors.run.executor import Block, Constants, Executor
from noecc_cli.tensors.run.pair_product import Ladder
from noecc_cli.wick.elements import HAMILTONIAN, OVERLAP, Element
from noecc_cli.wick.names import CORE, RING_AMPLITUDE


class Evaluation(NamedTuple):
    energy: float  # the correlation energy
    overlap: float  # <0|Omega|0>
    residuals: Excitations  # with <0|E_I^+ as the bra, not yet made orthogonal to <0|


class Residual:
    def __init__(self, system: System, method: Method, plan: Plan) -> None:
        self._system, self._method = system, method
        self._orders = range(method.ansatz(system.reference.electrons).order + 1)
        workspace = system.workspace
        footprint = Footprint(
            plan, system.irreps_by_space(), system.reference.electrons, workspace.available
        )
        self._footprint, self._claim = (
            footprint,
            workspace.claim(footprint.fixed_bytes, method.name),
        )
        self.exact = not footprint.starts_in_single
        self._bind()

    def _bind(self) -> None:
        system, precision = self._system, np.float64 if self.exact else np.float32
        constants = Constants(system.constant, system.sparse_constant, system.slab)
        self._executor = Executor(self._footprint.program, constants, system.workspace, precision)
        repulsion, core = system.hamiltonian.two_body, system.sizes[CORE]
        self._ladder = Ladder(self._footprint.ladder, repulsion, core, system.workspace, precision)

    def make_exact(self) -> None:
        """Go over from single precision to double."""
        del self._executor, self._ladder  # their memory is needed
        self.exact = True
        self._bind()

    def __call__(self, amplitudes: Excitations) -> Evaluation:
        system = self._system
        if started := any(array.any() for array in amplitudes):
            blocks = self._executor(partial(self._amplitude_block, amplitudes))
        else:
            blocks = self._executor.at_zero()
        scalars = {block.name: float(block.values()) for block in blocks if not block.spaces}
        hamiltonians, overlaps = (
            np.array([scalars.get(output_name(Element(operator, 0, k)), 0.0) for k in self._orders])
            for operator in (HAMILTONIAN, OVERLAP)
        )
        overlaps[0] = 1.0
        energies = hamiltonians - system.active_energy * overlaps
        shifts = system.active_energy + self._energy_terms(energies)

        weights = {}
        for rank in (1, 2):
            weights[output_name(Element(HAMILTONIAN, rank, 0))] = 1.0
            weights |= {output_name(Element(OVERLAP, rank, k)): -shifts[k] for k in self._orders}
        # Half here, and half from the mirror image.
        half = self._assemble(2, blocks, {name: weight / 2 for name, weight in weights.items()})
        if started:
            self._ladder.add_half(self._assemble(2, blocks, {LADDER: 0.5}), half)
        doubles = half + half.transpose(1, 0, 3, 2)
        return Evaluation(
            energy=float(energies.sum()),
            overlap=float(overlaps.sum()),
            residuals=Excitations(self._assemble(1, blocks, weights), doubles),
        )

    def _amplitude_block(self, amplitudes: Excitations, name: str, spaces: str) -> Array:
        block = amplitudes[len(spaces) // 2 - 1][self._system.block(spaces)]
        if name != RING_AMPLITUDE:
            return block
        ring = block - block.transpose(1, 0, 2, 3)
        ring += block
        return ring

    def _energy_terms(self, energies: Array) -> Array:
        """The part of the correlation energy that multiplies <I|W_j|0>, for each j."""
        method = self._method
        if method.order is None or method.energy_term == "whole":
            return np.full(len(energies), energies.sum())
        return np.array([energies[: method.order - j + 1].sum() for j in self._orders])

    def _assemble(self, rank: int, blocks: list[Block], weights: dict[str, float]) -> Array:
        total = self._system.zeros(rank)
        for block in blocks:
            if block.name in weights and len(block.spaces) == 2 * rank:
                block.add_to(total, self._system.block(block.spaces), weights[block.name])
        return total
