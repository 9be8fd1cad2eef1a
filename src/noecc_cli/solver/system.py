"""A Hamiltonian and a reference: every constant that the amplitude equations hold."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.occupied import OccupiedRepulsion
from noecc_cli.integrals.repulsion import Fitted
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.solver.reference_tensors import ReferenceTensors
from noecc_cli.solver.symmetry import usable_irreps
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.run.pair_matrices import TriangularSlab
from noecc_cli.tensors.sparse import SparseTensor
from noecc_cli.wick.names import (
    ACTIVE,
    DENSITY,
    FOCK,
    IDENTITY,
    OCCUPIED,
    PARTICLE,
    REPULSION,
)


class Excitations(NamedTuple):
    """Amplitudes or residuals, as in equation (1) of docs/theory.md.

    Upper indices run over (active, virtual), and lower ones over (core, active).
    """

    singles: Array  # [p, q] for E^p_q
    doubles: Array  # [p, q, r, s] for E^{pq}_{rs}


class System:
    """The integrals and the densities, by the names and the spaces that the equations use.

    It serves as the `ConstantInputs` of an executor. Equations are those of docs/theory.md.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        reference: Reference,
        parities: Sequence[Integers] = (),
        workspace: Workspace | None = None,
        repulsion: OccupiedRepulsion | None = None,
    ) -> None:
        """`parities` describes the molecule's symmetry, as `usable_irreps` takes it.

        `repulsion` is the Hamiltonian's, if it has been rearranged already.
        """
        self._parities = parities
        self.hamiltonian = hamiltonian
        self.reference = reference
        self.workspace = workspace or Workspace()
        self.spaces = OrbitalSpaces.of(reference, hamiltonian.electrons, hamiltonian.orbitals)
        self.orbitals = self.spaces.slices
        self.sizes = self.spaces.sizes
        self.reference_tensors = ReferenceTensors(reference)
        occupied = self.sizes[OCCUPIED]
        if repulsion is None:
            repulsion = OccupiedRepulsion.of(hamiltonian.two_body, occupied, self.workspace)
        self._repulsion = repulsion
        # Equation (8).
        core = self.spaces.core
        self.core_energy, self.core_fock = hamiltonian.closed_core(core, self._repulsion)
        self.irreps = usable_irreps(parities, reference, core, self.core_fock)

    def high_spin_partner(self) -> "System":
        """The high-spin state of the same orbitals, with no more symmetry than this one has."""
        bits = range(int(self.irreps.max(initial=0)).bit_length())
        parities = [(self.irreps >> bit) & 1 for bit in bits]
        reference = Reference.single("+" * self.reference.orbitals)
        return System(self.hamiltonian, reference, parities, self.workspace, self._repulsion)

    def with_reference(self, reference: Reference) -> "System":
        """For another state of the same active electrons and orbitals. The integrals are shared."""
        return System(self.hamiltonian, reference, self._parities, self.workspace, self._repulsion)

    def constant(self, name: str, spaces: str) -> Array:
        """A block of an integral or a density: `constant("g", "ccpp")` is <ij|pq>."""
        if name == IDENTITY:
            return np.eye(self.sizes[ACTIVE])
        if name not in (FOCK, REPULSION):
            return self.sparse_constant(name, spaces).dense()
        where = tuple(self.orbitals[space] for space in spaces)
        return self.core_fock[where] if name == FOCK else self._repulsion.block(*where)

    def sparse_constant(self, name: str, spaces: str) -> SparseTensor:
        """A density, or a link of a chain."""
        return self.reference_tensors.sparse(name, spaces)

    def slab(self, name: str, spaces: str, leading: int) -> Array:
        """A block of the repulsion, for one value of its leading index, which is occupied."""
        orbital = self.orbitals[spaces[0]].start + leading
        others = [self.orbitals[space] for space in spaces[1:]]
        return self._repulsion.slab(orbital, *others)

    def triangular_slabs(
        self, name: str, spaces: str, irreps: Integers
    ) -> Iterator[TriangularSlab]:
        """The repulsion over four particles, for each value of its highest index in turn."""
        core = self.spaces.core
        for values, by_index, by_pair in self.hamiltonian.two_body.triangular_slabs(core, irreps):
            yield TriangularSlab(values, by_index[core:], by_pair[core:, core:])

    def pair_factors(self, name: str, spaces: str, leading: int) -> Array:
        """The fitted factors of one particle with each particle up to it."""
        fitted = self.hamiltonian.two_body
        assert isinstance(fitted, Fitted)
        core = self.spaces.core
        return fitted.factors_of(core + leading, range(core, core + leading + 1))

    def release_integrals(self) -> None:
        """Free the copy from which `constant` and `slab` read, until they next do."""
        self._repulsion.release()

    def density(self, rank: int) -> Array:
        """Equation (10), with 2 * rank active indices."""
        return self.constant(DENSITY, 2 * rank * ACTIVE)

    def block(self, spaces: str) -> tuple[slice, ...]:
        """Where a block such as "vacc" lies in the singles or the doubles."""
        rank = len(spaces) // 2
        core = self.spaces.core  # upper indices start after it
        where = [self.orbitals[space] for space in spaces]
        upper = [slice(each.start - core, each.stop - core) for each in where[:rank]]
        return (*upper, *where[rank:])

    def zeros(self, rank: int) -> Array:
        """In the shape of the singles or the doubles."""
        return np.zeros(rank * [self.sizes[PARTICLE]] + rank * [self.sizes[OCCUPIED]])

    @cached_property
    def active_repulsion(self) -> Array:
        """<uv|wx>"""
        return self.constant(REPULSION, 4 * ACTIVE)

    @cached_property
    def active_energy(self) -> float:
        """E_act, equation (11): the reference's energy less that of the closed core."""
        one_body = np.vdot(self.constant(FOCK, 2 * ACTIVE), self.density(1))
        two_body = np.vdot(self.active_repulsion, self.density(2)) / 2
        return float(one_body + two_body)

    @property
    def reference_energy(self) -> float:
        """E_core + E_act"""
        return self.core_energy + self.active_energy

    @cached_property
    def averaged_fock(self) -> Array:
        """F, equation (22), over all the correlated orbitals."""
        return self.core_fock + self._repulsion.mean_field(self.orbitals[ACTIVE], self.density(1))
