"""Unrestricted coupled cluster on a restricted determinant, by PySCF."""

from typing import Any

import numpy as np
from pyscf import gto, scf
from pyscf.cc import uccsd

from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference


class _DoublesOnly(uccsd.UCCSD):  # type: ignore[misc]
    def init_amps(self, eris: Any = None) -> Any:
        energy, t1, t2 = super().init_amps(eris)
        return energy, tuple(map(np.zeros_like, t1)), t2

    def update_amps(self, t1: Any, t2: Any, eris: Any) -> Any:
        return t1, super().update_amps(t1, t2, eris)[1]


def unrestricted_cc(
    hamiltonian: Hamiltonian,
    reference: Reference,
    singles: bool,
    settings: Convergence,
    memory: int,
) -> Outcome:
    """The reference must be one determinant."""
    (bits,) = reference.determinants()
    size, core = hamiltonian.orbitals, (hamiltonian.electrons - reference.electrons) // 2
    occupations = np.zeros((2, size))
    occupations[:, :core] = 1
    for spin in (0, 1):
        occupations[spin, core : core + reference.orbitals] = [
            bits >> (2 * orbital + spin) & 1 for orbital in range(reference.orbitals)
        ]
    occupied, empty = occupations.sum(axis=1), (1 - occupations).sum(axis=1)
    if not occupied @ empty:
        return Outcome(0.0, 0)

    mol = gto.M(verbose=0, max_memory=memory / 1e6, parse_arg=False)
    mol.nelectron, mol.spin, mol.incore_anyway = (
        hamiltonian.electrons,
        round(occupied[0] - occupied[1]),
        True,
    )
    field = scf.uhf.UHF(mol)
    field.get_hcore = lambda *_: hamiltonian.one_body
    field.get_ovlp = lambda *_: np.eye(size)
    field._eri = hamiltonian.two_body.packed()
    field.mo_coeff = np.array(
        [np.eye(size)[:, np.argsort(-row, kind="stable")] for row in occupations]
    )
    field.mo_occ = -np.sort(-occupations)
    solver = (uccsd.UCCSD if singles else _DoublesOnly)(field)
    solver.incore_complete = True
    solver.conv_tol, solver.conv_tol_normt = (
        settings.energy_tolerance / 10,
        100 * settings.energy_tolerance,
    )
    solver.max_cycle, solver.diis_space = settings.max_iterations, 10
    with pyscf_threads(), np.errstate(all="ignore"):
        try:
            solver.kernel()
        except np.linalg.LinAlgError:  # its DIIS, on diverging amplitudes
            return Outcome(None, 0)
    return Outcome(float(solver.e_corr) if solver.converged else None, int(solver.cycles))
