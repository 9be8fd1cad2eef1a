"""Iterate PySCF's UCCSD update within a workspace.

PySCF's own loop keeps any DIIS vector below 80 MB in memory, whatever it is allowed. So the loop
and the DIIS are ours, as are the integrals.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pyscf.cc import uccsd

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.comparisons.blocks import FOR_AMPLITUDES, transformed_blocks
from noecc_cli.chemistry.comparisons.footprint import DIIS_VECTORS, SpinSizes, reserved
from noecc_cli.chemistry.comparisons.spin_equations import SpinBlocks, restricted_update
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.diis import Diis

_ENERGY_MARGIN = 10  # the energy must change by this many times less than our own tolerance
_AMPLITUDE_SLACK = 100  # and the amplitudes by at most this many times more


class SinglesAndDoubles(uccsd.UCCSD):  # type: ignore[misc]
    """uCCSD, for a field from `unrestricted_field`."""

    async_io = False  # to read ahead would take a second buffer

    @property
    def sizes(self) -> SpinSizes:
        """Of the correlated orbitals."""
        up, down = self.nocc
        return SpinSizes(up, self.nmo[0] - up, down, self.nmo[1] - down)

    def add_fock(self, integrals: Any, orbitals: Array | None = None) -> None:
        """To PySCF's container. This claims memory, so it comes before the rest is reserved."""
        integrals._common_init_(self, orbitals)
        self._scf.fields.release()

    def add_blocks(self, integrals: Any, names: Sequence[str]) -> None:
        """To a container that has its Fock matrices."""
        fields = self._scf.fields
        spaces: dict[str, Array] = {}
        for letters, own, count in zip(("ov", "OV"), integrals.mo_coeff, self.nocc, strict=True):
            spaces.update(zip(letters, np.hsplit(own, [count]), strict=True))
        blocks = transformed_blocks(fields.repulsion, names, spaces, fields.workspace)
        vars(integrals).update(blocks)


class DoublesOnly(SinglesAndDoubles):
    """uCCD: the singles start at zero and are never updated."""

    def init_amps(self, eris: Any = None) -> Any:
        energy, t1, t2 = super().init_amps(eris)
        return energy, tuple(np.zeros_like(block) for block in t1), t2

    def update_amps(self, t1: Any, t2: Any, eris: Any) -> Any:
        return t1, super().update_amps(t1, t2, eris)[1]


class SpinRestricted(SinglesAndDoubles):
    """rCCSD, for a high-spin determinant with the same orbitals for both spins."""

    def update_amps(self, t1: Any, t2: Any, eris: Any) -> Any:
        singles, doubles = super().update_amps(t1, t2, eris)
        gaps = [
            energies[count:] - energies[:count, None]
            for energies, count in zip(eris.mo_energy, self.nocc, strict=True)
        ]
        updated = restricted_update(SpinBlocks(*t1, *t2), SpinBlocks(*singles, *doubles), gaps)
        return updated[:2], updated[2:]


def run_cc(
    field: MeanField, kind: type[SinglesAndDoubles], settings: Convergence, frozen: int = 0
) -> SinglesAndDoubles:
    """The solver, after it has run on the field's determinant. It may not have converged.

    The first `frozen` orbitals of each spin are not correlated.
    """
    solver = kind(field, frozen)
    solver.max_memory = 0  # so PySCF reads in its smallest pieces, which `footprint.py` counts
    workspace = field.fields.workspace
    integrals = uccsd._ChemistsERIs()
    solver.add_fock(integrals)
    with reserved(solver.sizes.iterating().fixed, workspace):
        solver.add_blocks(integrals, FOR_AMPLITUDES)
        # Diverging amplitudes overflow, and make the DIIS singular.
        with pyscf_threads(), np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            _iterate(solver, integrals, Diis(DIIS_VECTORS, workspace), settings)
    return solver


def _iterate(solver: SinglesAndDoubles, integrals: Any, diis: Diis, settings: Convergence) -> None:
    """Leave the results in the solver's attributes, as PySCF's `kernel` does."""
    tolerance = settings.energy_tolerance
    _, solver.t1, solver.t2 = solver.init_amps(integrals)
    solver.e_corr = solver.energy(eris=integrals)
    for cycle in range(1, settings.max_iterations + 1):
        solver.cycles = cycle
        length = _advance(solver, integrals, diis)
        if not np.isfinite(length):
            return
        earlier = solver.e_corr
        solver.e_corr = solver.energy(eris=integrals)
        is_steady = abs(solver.e_corr - earlier) < tolerance / _ENERGY_MARGIN
        if is_steady and length < _AMPLITUDE_SLACK * tolerance:
            solver.converged = True
            return


def _advance(solver: SinglesAndDoubles, integrals: Any, diis: Diis) -> float:
    """Update the amplitudes. The result is the length of the step, before its extrapolation."""
    vector = solver.amplitudes_to_vector(*solver.update_amps(solver.t1, solver.t2, integrals))
    step = vector - solver.amplitudes_to_vector(solver.t1, solver.t2)
    length = float(np.linalg.norm(step))
    if solver.cycles > 1 and np.isfinite(length):  # the first step is far from linear
        vector = diis.extrapolate(vector, step)
    solver.t1, solver.t2 = solver.vector_to_amplitudes(vector)
    return length
