"""Unrestricted coupled cluster on a restricted determinant, by PySCF."""

from typing import Any

import numpy as np
from pyscf import gto, scf
from pyscf.cc import uccsd

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE, MeanField
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference

_DIIS_VECTORS = 10
_ENERGY_MARGIN = 10  # the energy must change by this many times less than our own tolerance
_AMPLITUDE_SLACK = 100  # and the amplitudes by at most this many times more


class _DoublesOnly(uccsd.UCCSD):  # type: ignore[misc]
    """uCCD: the singles start at zero and are never updated."""

    def init_amps(self, eris: Any = None) -> Any:
        energy, t1, t2 = super().init_amps(eris)
        return energy, tuple(np.zeros_like(block) for block in t1), t2

    def update_amps(self, t1: Any, t2: Any, eris: Any) -> Any:
        return t1, super().update_amps(t1, t2, eris)[1]


def unrestricted_cc(
    hamiltonian: Hamiltonian,
    reference: Reference,
    singles: bool,
    settings: Convergence,
    memory: int,
) -> Outcome:
    """The correlation energy of uCCSD, or of uCCD without `singles`, in Eh.

    The reference must be one determinant, and `memory` is in bytes. The outcome has no energy if
    the amplitudes do not converge.
    """
    occupations = _occupations(hamiltonian, reference)
    occupied = occupations.sum(axis=1)
    empty = (1 - occupations).sum(axis=1)
    single_excitations = occupied @ empty
    if not single_excitations:
        return Outcome(0.0, 0)

    field = _mean_field(hamiltonian, occupations, memory)
    solver = uccsd.UCCSD(field) if singles else _DoublesOnly(field)
    solver.incore_complete = True
    solver.conv_tol = settings.energy_tolerance / _ENERGY_MARGIN
    solver.conv_tol_normt = _AMPLITUDE_SLACK * settings.energy_tolerance
    solver.max_cycle = settings.max_iterations
    solver.diis_space = _DIIS_VECTORS
    with pyscf_threads(), np.errstate(all="ignore"):
        try:
            solver.kernel()
        except np.linalg.LinAlgError:  # its DIIS, on diverging amplitudes
            return Outcome(None, 0)
    energy = float(solver.e_corr) if solver.converged else None
    return Outcome(energy, int(solver.cycles))


def _occupations(hamiltonian: Hamiltonian, reference: Reference) -> Array:
    """[spin, orbital] is 1 where the determinant has an electron. Spin up comes first."""
    (bits,) = reference.determinants()
    core = (hamiltonian.electrons - reference.electrons) // 2
    occupations = np.zeros((2, hamiltonian.orbitals))
    occupations[:, :core] = 1
    for spin in (0, 1):
        for orbital in range(reference.orbitals):
            occupations[spin, core + orbital] = bits >> (2 * orbital + spin) & 1
    return occupations


def _mean_field(hamiltonian: Hamiltonian, occupations: Array, memory: int) -> MeanField:
    """A UHF object with no atoms, whose basis functions are the Hamiltonian's orbitals."""
    size = hamiltonian.orbitals
    up, down = occupations.sum(axis=1)
    mol = gto.M(verbose=0, max_memory=memory / PYSCF_MEGABYTE, parse_arg=False)
    mol.nelectron = hamiltonian.electrons
    mol.spin = round(up - down)
    mol.incore_anyway = True

    field = scf.uhf.UHF(mol)
    field.get_hcore = lambda *_: hamiltonian.one_body
    field.get_ovlp = lambda *_: np.eye(size)
    field._eri = hamiltonian.two_body.packed()
    # PySCF wants the occupied orbitals of each spin first.
    orders = np.argsort(-occupations, kind="stable")
    field.mo_coeff = np.array([np.eye(size)[:, order] for order in orders])
    field.mo_occ = -np.sort(-occupations)
    return field
