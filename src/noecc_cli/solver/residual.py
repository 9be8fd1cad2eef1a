"""Evaluate the energy and the residuals for given amplitudes."""

from typing import NamedTuple

import numpy as np

from noecc_cli.arrays import Array
from noecc_cli.solver.method import Method
from noecc_cli.solver.system import Excitations, System
from noecc_cli.solver.working import LADDER, output_name
from noecc_cli.tensors.executor import Block, Executor
from noecc_cli.tensors.plan import Plan
from noecc_cli.wick.equations import HAMILTONIAN, OVERLAP, Element


class Evaluation(NamedTuple):
    energy: float  # the correlation energy
    overlap: float  # <0|Omega|0>
    residuals: Excitations  # with <0|E_I^+ as the bra, not yet made orthogonal to <0|


class Residual:
    def __init__(self, system: System, method: Method, plan: Plan) -> None:
        self._system, self._method = system, method
        self._orders = range(method.ansatz(system.reference.electrons).order + 1)
        self._executor = Executor(plan, system.sizes, system.constant, system.sparse_constant)

    def __call__(self, amplitudes: Excitations) -> Evaluation:
        system = self._system
        blocks = list(self._executor(lambda _, spaces: amplitudes[len(spaces) // 2 - 1][system.block(spaces)]))
        scalars = {block.name: float(block.values) for block in blocks if not block.spaces}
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
        doubles = self._assemble(2, blocks, weights)
        doubles += system.ladder(self._assemble(2, blocks, {LADDER: 1.0}))
        return Evaluation(
            energy=float(energies.sum()),
            overlap=float(overlaps.sum()),
            residuals=Excitations(self._assemble(1, blocks, weights), doubles),
        )

    def _energy_terms(self, energies: Array) -> Array:
        """The part of the correlation energy that multiplies <I|W_j|0>, for each j."""
        method = self._method
        if method.order is None or method.energy_term == "whole":
            return np.full(len(energies), energies.sum())
        return np.array([energies[: method.order - j + 1].sum() for j in self._orders])

    def _assemble(self, rank: int, blocks: list[Block], weights: dict[str, float]) -> Array:
        total = self._system.zeros(rank)
        for name, spaces, values in blocks:
            if name in weights and len(spaces) == 2 * rank:
                # Half here and half from the swap below, for the doubles.
                total[self._system.block(spaces)] += weights[name] / rank * values
        return total if rank == 1 else total + total.transpose(1, 0, 3, 2)
