"""UHF and then UCCSD, for a determinant in which each open shell has a given spin.

Both work in the orbitals of a `Hamiltonian`, so core potentials, X2C and density fitting are just
those of the other methods. The core is frozen after the UHF: kept restricted, it would double the
gap of Cu2Cl6(2-).
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.comparisons.amplitudes import SinglesAndDoubles, run_cc
from noecc_cli.chemistry.comparisons.field import unrestricted_field
from noecc_cli.chemistry.comparisons.triples import triples_correction
from noecc_cli.chemistry.comparisons.unrestricted import has_excitations
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.convergence import Convergence

_MAX_CYCLES = 100
_DIIS_VECTORS = 12
_ENERGY_TOLERANCE = 1e-10  # Eh
_GRADIENT_TOLERANCE = 1e-6


class UnrestrictedSolution(NamedTuple):
    """Total energies in Eh, and <S^2>. A result's diagnostics have these fields."""

    ms: float
    uhf_energy: float
    uhf_s_squared: float
    energy: float  # of UCCSD, before any projection
    s_squared: float  # of UCCSD, as `projected_s_squared` defines it
    iterations: int
    triples_energy: float | None = None  # (T), which `energy` does not include


class Determinant:
    """The UHF solution that continues a restricted determinant, if `converged`.

    `spins` is +1 or -1 for each open shell. UCCSD leaves out what has become of the Hamiltonian's
    first `frozen` orbitals.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, spins: Array, frozen: int, workspace: Workspace
    ) -> None:
        core = (hamiltonian.electrons - len(spins)) // 2
        shells = slice(core, core + len(spins))
        occupations = np.zeros((2, hamiltonian.orbitals))
        occupations[:, :core] = 1
        occupations[:, shells] = spins > 0, spins < 0
        self._constant = hamiltonian.constant
        self._frozen = frozen
        self._field = unrestricted_field(hamiltonian, occupations, workspace)
        with pyscf_threads():
            self.converged = _relax(self._field, occupations, frozen)

        up, down = self._field.make_rdm1()
        self.ms = float(spins.sum() / 2)
        self.energy = self._constant + float(self._field.e_tot)
        self.s_squared = float(self._field.spin_square()[0])
        # For each open shell, how much of the spin that it was given is still in it.
        self.spins_kept: Array = spins * (up - down).diagonal()[shells]

    def correlated(self, settings: Convergence, triples: bool) -> UnrestrictedSolution | None:
        """With its UCCSD, and perhaps (T); None if that does not converge."""
        uhf = self.ms, self.energy, self.s_squared
        if not has_excitations(self._field.mo_occ[:, self._frozen :]):
            return UnrestrictedSolution(*uhf, self.energy, self.s_squared, 0, 0.0)
        solver = run_cc(self._field, SinglesAndDoubles, settings, self._frozen)
        if not solver.converged:
            return None
        energy = self.energy + float(solver.e_corr)
        s_squared = projected_s_squared(solver)
        correction = triples_correction(solver) if triples else None
        return UnrestrictedSolution(*uhf, energy, s_squared, int(solver.cycles), correction)


def projected_s_squared(solver: Any) -> float:
    """<0|S^2 exp(T)|0>, for PySCF's UCCSD in an orthonormal basis.

    The energy is <0|H exp(T)|0>, so the two weigh the spin states in exp(T)|0> alike, which is
    what Yamaguchi's formula assumes. With capitals for spin down, and the overlaps s[p,Q]:

        <S^2>_UHF - t[i,a] s[i,J] s[a,J] - t[I,A] s[j,I] s[j,A]
                  - (t[i,J,a,B] + t[i,a] t[J,B]) s[i,B] s[a,J]

    An index that no amplitude carries runs over the frozen orbitals too.
    """
    up, down = solver.mo_coeff
    occupied_up, occupied_down = np.count_nonzero(solver.mo_occ, axis=1)
    correlated = slice(solver.frozen, None)
    rows = np.vsplit(up.T @ down, [occupied_up])
    (s_oo, s_ov), (s_vo, _) = (np.hsplit(block, [occupied_down]) for block in rows)
    t1_up, t1_down = solver.t1
    _, t2, _ = solver.t2
    singles = np.vdot(t1_up, s_oo[correlated] @ s_vo.T)
    singles += np.vdot(t1_down, s_oo.T[correlated] @ s_ov)
    s_ov, s_vo = s_ov[correlated], s_vo[:, correlated]
    doubles = np.einsum("ijab,ib,aj->", t2, s_ov, s_vo) + np.vdot(t1_up @ s_vo @ t1_down, s_ov)
    return float(solver._scf.spin_square()[0] - singles - doubles)


def _relax(field: MeanField, start: Array, frozen: int) -> bool:
    """Converge the field in place, from the determinant `start`, as [spin, orbital].

    Each cycle occupies the orbitals that overlap those of `start` most, so an excited state stays
    one. Where DIIS fails, Newton's method takes over.
    """

    def occupy(_energies: Array, orbitals: Array) -> Array:
        occupations = np.zeros_like(start)
        for spin, occupied in enumerate(start):
            weights = occupied @ orbitals[spin] ** 2
            occupations[spin, np.argsort(-weights)[: round(occupied.sum())]] = 1
        return occupations

    if not has_excitations(start):
        field.e_tot = field.energy_tot()
        return True
    first_orbitals = field.mo_coeff
    first_occupations = field.mo_occ
    field.get_occ = occupy
    field.chkfile = None
    field.diis_space = _DIIS_VECTORS
    field.conv_check = False
    field.conv_tol = _ENERGY_TOLERANCE
    field.conv_tol_grad = _GRADIENT_TOLERANCE
    field.max_cycle = _MAX_CYCLES
    with suppress(np.linalg.LinAlgError):  # a singular DIIS matrix
        field.kernel(field.make_rdm1())
    solved = field
    if not field.converged:
        solved = field.newton()
        solved.kernel(first_orbitals, first_occupations)

    # PySCF's UCCSD wants the occupied orbitals of each spin first, and the frozen ones lead them.
    orbitals = np.asarray(solved.mo_coeff)
    frozen_weights = (orbitals[:, :frozen] ** 2).sum(axis=1)
    orders = np.lexsort((-frozen_weights, -np.asarray(solved.mo_occ)))
    field.mo_coeff = np.take_along_axis(orbitals, orders[:, None], axis=2)
    field.mo_occ = first_occupations
    field.e_tot = solved.e_tot
    return bool(solved.converged)
