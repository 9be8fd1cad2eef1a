"""Unrestricted coupled cluster on a restricted determinant, by PySCF."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pyscf import ao2mo, gto, scf
from pyscf.cc import uccsd

from noecc_cli.base.arrays import Array, rotate_axes
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE, MeanField
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.results.outcomes import Outcome
from noecc_cli.results.wave_function import (
    Determinants,
    Replacement,
    excited,
    leading_terms,
    reference_determinants,
)
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference

_DIIS_VECTORS = 10
_ENERGY_MARGIN = 10  # the energy must change by this many times less than our own tolerance
_AMPLITUDE_SLACK = 100  # and the amplitudes by at most this many times more
_SPINS_OF_DOUBLES = ((0, 0), (0, 1), (1, 1))  # in the order of PySCF's blocks

# The blocks of (pq|rs) that PySCF's UCCSD reads: occupied or virtual, in capitals for spin down.
_BLOCKS = (
    *("oooo", "ovoo", "ovov", "oovv", "ovvo", "ovvv", "vvvv"),
    *("OOOO", "OVOO", "OVOV", "OOVV", "OVVO", "OVVV", "VVVV"),
    *("ooOO", "ovOO", "ovOV", "ooVV", "ovVO", "ovVV", "vvVV"),
    *("OVoo", "OOvv", "OVvo", "OVvv"),
)


class _SinglesAndDoubles(uccsd.UCCSD):  # type: ignore[misc]
    """PySCF's UCCSD, with the integrals made by blocks. It would hold four arrays of size N^4."""

    def ao2mo(self, mo_coeff: Any = None) -> Any:
        integrals = uccsd._ChemistsERIs()
        integrals._common_init_(self, mo_coeff)
        spaces: dict[str, Array] = {}
        for names, orbitals, count in zip(("ov", "OV"), integrals.mo_coeff, self.nocc, strict=True):
            spaces.update(zip(names, np.hsplit(orbitals, [count]), strict=True))
        for name in _BLOCKS:
            setattr(integrals, name, _block(self._scf._eri, name, spaces))
        return integrals


class _DoublesOnly(_SinglesAndDoubles):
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
    triples: bool = False,
) -> tuple[Outcome, Determinants]:
    """The correlation energy and leading determinants of uCCSD, or of uCCD without `singles`.

    The reference must be one determinant, and `memory` is in bytes. The outcome has no energy if
    the amplitudes do not converge. With `triples`, its diagnostics have the correction (T).
    """
    core = (hamiltonian.electrons - reference.electrons) // 2
    origin = reference_determinants(reference, core)
    occupations = _occupations(origin, hamiltonian.orbitals)
    if not has_excitations(occupations):
        return Outcome(0.0, 0, {"triples_energy": 0.0} if triples else {}), origin

    solver = run_cc(unrestricted_field(hamiltonian, occupations, memory), singles, settings)
    if not solver.converged:
        return Outcome(None, int(solver.cycles)), {}
    determinants = excited(origin, _replacements(solver.t1, solver.t2, occupations))
    diagnostics = {"triples_energy": triples_correction(solver)} if triples else {}
    return Outcome(float(solver.e_corr), int(solver.cycles), diagnostics), determinants


def has_excitations(occupations: Array) -> bool:
    """Whether any electron of a determinant, as [spin, orbital], has an orbital to move to."""
    return bool(occupations.sum(axis=1) @ (1 - occupations).sum(axis=1))


def run_cc(field: MeanField, singles: bool, settings: Convergence, frozen: int = 0) -> Any:
    """PySCF's solver, after it has run on the field's determinant. It may not have converged.

    The first `frozen` orbitals of each spin are not correlated.
    """
    solver = _SinglesAndDoubles(field, frozen) if singles else _DoublesOnly(field, frozen)
    solver.incore_complete = True
    solver.conv_tol = settings.energy_tolerance / _ENERGY_MARGIN
    solver.conv_tol_normt = _AMPLITUDE_SLACK * settings.energy_tolerance
    solver.max_cycle = settings.max_iterations
    solver.diis_space = _DIIS_VECTORS
    # Diverging amplitudes overflow, and make its DIIS singular.
    with pyscf_threads(), np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        solver.kernel()
    return solver


def triples_correction(solver: Any) -> float:
    """(T) for a solver from `run_cc` that has converged.

    PySCF takes the diagonal of the Fock matrix for the orbital energies. So the orbitals of each
    spin are made semicanonical here, as Watts, Gauss and Bartlett's ROHF-CCSD(T) has them.
    """
    field = solver._scf
    orbitals = np.array(solver.mo_coeff)
    rotations = []  # for each spin, of its occupied orbitals and of its virtual ones
    for own, fock, count in zip(orbitals, field.get_fock(), solver.nocc, strict=True):
        spaces = np.hsplit(own[:, solver.frozen :], [count])  # views
        rotations.append([np.linalg.eigh(space.T @ fock @ space)[1] for space in spaces])
        for space, rotation in zip(spaces, rotations[-1], strict=True):
            space[...] = space @ rotation

    t1 = [o.T @ block @ v for block, (o, v) in zip(solver.t1, rotations, strict=True)]
    t2 = []
    for block, (one, other) in zip(solver.t2, _SPINS_OF_DOUBLES, strict=True):
        (i, a), (j, b) = rotations[one], rotations[other]
        t2.append(np.ascontiguousarray(rotate_axes(block, (i, j, a, b))))

    if not all(block.shape[1] for block in t1):
        # PySCF divides by each spin's number of virtuals. A spin that has none is frozen instead.
        up, down = (len(block) if block.shape[1] else 0 for block in t1)
        frozen = [solver.frozen if block.shape[1] else orbitals.shape[2] for block in t1]
        solver = _SinglesAndDoubles(field, [list(range(count)) for count in frozen])
        solver.incore_complete = True
        t1 = [t1[0][:up], t1[1][:down]]
        t2 = [t2[0][:up, :up], t2[1][:up, :down], t2[2][:down, :down]]
    with pyscf_threads():
        return float(solver.ccsd_t(t1, t2, solver.ao2mo(orbitals)))


def _block(packed: Array, name: str, spaces: dict[str, Array]) -> Array:
    """As PySCF holds it: with three or four virtual indices, each pair of them is a triangle."""
    orbitals = [spaces[letter] for letter in name]
    shape = [each.shape[1] for each in orbitals]
    virtual = name.lower().count("v")
    if virtual >= 3:
        shape[2:] = [pair_count(shape[2])]
    if virtual == 4:
        shape[:2] = [pair_count(shape[0])]
    if not all(shape):
        return np.zeros(shape)
    block = ao2mo.general(packed, orbitals, compact=virtual >= 3)
    return np.asarray(block).reshape(shape)


def _replacements(
    t1: Sequence[Array], t2: Sequence[Array], occupations: Array
) -> Iterator[Replacement]:
    """The largest terms of T + T1 T1 / 2, from PySCF's blocks [i, a] and [i, j, a, b] by spin."""
    filled = [(2 * np.flatnonzero(occupations[spin]) + spin).tolist() for spin in (0, 1)]
    empty = [(2 * np.flatnonzero(1 - occupations[spin]) + spin).tolist() for spin in (0, 1)]
    for spin, singles in enumerate(t1):
        for value, (i, a) in leading_terms(singles):
            yield Replacement(value, (empty[spin][a],), (filled[spin][i],))
    for (one, other), doubles in zip(_SPINS_OF_DOUBLES, t2, strict=True):
        products = np.einsum("ia,jb->ijab", t1[one], t1[other])
        if one == other:  # each excitation is there four times
            coefficients = (doubles + products - products.swapaxes(0, 1)) / 4
        else:
            coefficients = doubles + products
        for value, (i, j, a, b) in leading_terms(coefficients):
            targets = (empty[one][a], empty[other][b])
            sources = (filled[one][i], filled[other][j])
            yield Replacement(value, targets, sources)


def _occupations(determinant: Determinants, orbitals: int) -> Array:
    """[spin, orbital] is 1 where the determinant has an electron. Spin up comes first."""
    (bits,) = determinant
    occupations = np.zeros((2, orbitals))
    for spin in (0, 1):
        for orbital in range(orbitals):
            occupations[spin, orbital] = bits >> (2 * orbital + spin) & 1
    return occupations


def unrestricted_field(hamiltonian: Hamiltonian, occupations: Array, memory: int) -> MeanField:
    """A UHF object with no atoms, whose basis functions are the Hamiltonian's orbitals.

    It holds the determinant of `occupations`, [spin, orbital]. Its energies lack the constant.
    """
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
