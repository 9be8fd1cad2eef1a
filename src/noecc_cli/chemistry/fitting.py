"""Density fitting: the Hamiltonian in three-index factors.

The integrals are (pq|rs) = sum_L B[L,p,q] B[L,r,s], with L an auxiliary function. See "Density
fitting" in docs/theory.md.
"""

from typing import Any, NamedTuple

import numpy as np
from pyscf import df, gto, lib, scf

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.auxiliary import fits_bonds
from noecc_cli.chemistry.free_atom import element_of
from noecc_cli.chemistry.molecule import MeanField, Mole
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.threads import numpy_threads, pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Fitted, pair_count, pair_table
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density

FUNCTIONS_AT_ONCE = 32  # auxiliary ones
_NOTABLE_ERROR = 1e-3  # Eh, in the whole molecule's SCF energy


class _Factorised(NamedTuple):
    """The factors B, and the two things that the reference's energy needs of their integrals."""

    factors: Array  # [pair of orbitals, auxiliary function]
    mean_field: Array  # J - K/2 of the reference's density, as [p, q]
    active_repulsion: Array  # <uv|wx>


def bond_fitting_warnings(field: MeanField, orbitals: Array, basis: dict[str, Any]) -> list[str]:
    """A warning if the SCF's auxiliary `basis` misses the exact repulsion of these orbitals.

    Free atoms cannot show how a set fits bonds. This takes one pass over the exact integrals, so
    it is skipped where the sets have the angular momentum for every bond.
    """
    mol = field.mol
    if _covers_every_bond(mol, basis):
        return []
    total = sum(orbitals[:, :count] @ orbitals[:, :count].T for count in mol.nelec)
    with pyscf_threads():
        fitted = field.get_jk(mol, total)
        exact = scf.hf.SCF(mol).get_jk(mol, total)  # the base class stores no integrals
    coulomb, exchange = np.subtract(fitted, exact)
    error = abs(np.vdot(total, coulomb - exchange / 2)) / 2
    if error < _NOTABLE_ERROR:
        return []
    return [
        f"density_fitting: the SCF energy is wrong by about {1000 * error:.1f} mEh; write false, "
        "or use a basis with polarisation functions"
    ]


def _covers_every_bond(mol: Mole, basis: dict[str, Any]) -> bool:
    """Whether each atom, or else its nearest neighbour, has a set that fits bonds."""
    atoms = range(mol.natm)
    fits = [fits_bonds(basis[mol.atom_symbol(atom)], element_of(mol, atom)) for atom in atoms]
    distances = gto.inter_distance(mol)
    np.fill_diagonal(distances, np.inf)
    return all(fits[atom] or fits[distances[atom].argmin()] for atom in atoms)


def fitted_hamiltonian(
    field: MeanField,
    orbitals: Array,
    frozen: int,
    reference: Reference,
    basis: dict[str, Any],
    workspace: Workspace,
) -> Hamiltonian:
    """The Hamiltonian above the `frozen` orbitals, its repulsion fitted in the auxiliary `basis`.

    Sets made for correlation fit the mean field poorly. So the one-body part and the constant are
    chosen to give the reference the SCF's own energy and spin-averaged Fock matrix, equation (22)
    of docs/theory.md. `orbitals` is [basis function, orbital], and `field` is density-fitted.
    """
    correlated = np.ascontiguousarray(orbitals[:, frozen:])
    size = correlated.shape[1]
    energy = OrbitalEnergy(field, reference)
    active = slice(energy.active.start - frozen, energy.active.stop - frozen)
    with pyscf_threads():
        from_scf = energy(orbitals)
        field.with_df.reset()  # frees the SCF's factors
        fitting = df.DF(field.mol, basis).build()

    occupied = np.zeros((size, size))  # the reference's density, core included
    occupied[: active.start, : active.start] = 2 * np.eye(active.start)
    occupied[active, active] = density(reference, 1)
    factor_bytes = 8 * fitting.get_naoaux() * pair_count(size)
    with workspace.claim(factor_bytes, "density fitting"), numpy_threads():
        fitted = _factorise(fitting, correlated, occupied, active)

    one_body = from_scf.fock[frozen:, frozen:] - fitted.mean_field
    mean_field_energy = np.vdot(occupied, one_body + fitted.mean_field / 2)
    cumulant_energy = np.vdot(fitted.active_repulsion, _cumulant(reference)) / 2
    constant = from_scf.energy - mean_field_energy - cumulant_energy
    two_body = Fitted(size, workspace.adopt(fitted.factors.ravel()))
    return Hamiltonian(float(constant), one_body, two_body, field.mol.nelectron - 2 * frozen)


def in_orbitals(rows: Array, orbitals: Array) -> Array:
    """Rows over pairs of basis functions, as rows over pairs of orbitals.

    Each row is a packed symmetric matrix M, and becomes the packed C^T M C for the orbitals C.
    Swapping two basis functions reverses [M00, M10, M11]:

    >>> in_orbitals(np.array([[1.0, 2.0, 3.0]]), np.array([[0.0, 1.0], [1.0, 0.0]]))
    array([[3., 2., 1.]])
    """
    functions, size = orbitals.shape
    unpacked = rows.take(pair_table(functions), axis=1)  # [row, m, n]
    one_index = (unpacked.reshape(-1, functions) @ orbitals).reshape(-1, functions, size)
    both_indices = (orbitals.T @ one_index).reshape(len(rows), -1)
    return np.asarray(both_indices.take(np.flatnonzero(np.tri(size)), axis=1))


def _factorise(fitting: Any, orbitals: Array, occupied: Array, active: slice) -> _Factorised:
    """One pass over PySCF's factors. `occupied` is the reference's density in the `orbitals`."""
    size = orbitals.shape[1]
    holes = slice(0, active.stop)
    factors = np.empty((pair_count(size), fitting.get_naoaux()))
    mean_field = np.zeros((size, size))
    active_repulsion = np.zeros((active.stop - active.start,) * 4)
    done = 0
    for block in fitting.loop(FUNCTIONS_AT_ONCE):
        packed = in_orbitals(block, orbitals)
        factors[:, done : done + len(block)] = packed.T
        done += len(block)

        square = lib.unpack_tril(packed)  # B[L,p,q]
        hole_rows = square[:, holes]
        coulomb = np.tensordot(np.tensordot(square, occupied, 2), square, 1)
        exchange = np.tensordot(occupied[holes, holes] @ hole_rows, hole_rows, ((0, 1), (0, 1)))
        mean_field += coulomb
        mean_field -= exchange / 2
        active_block = square[:, active, active]
        active_repulsion += np.einsum("Luw,Lvx->uvwx", active_block, active_block)
    return _Factorised(factors, mean_field, active_repulsion)


def _cumulant(reference: Reference) -> Array:
    """The part of D[u,v,w,x] that the spin-averaged mean field leaves out."""
    one = density(reference, 1)
    coulomb = np.einsum("uw,vx->uvwx", one, one)
    exchange = np.einsum("ux,vw->uvwx", one, one)
    return np.asarray(density(reference, 2) - coulomb + exchange / 2)
