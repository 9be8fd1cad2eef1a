"""Density fitting: auxiliary basis sets, and the Hamiltonian in three-index factors."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyscf import df, lib

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.basis import library_key, library_shells
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.objective import MeanField, OrbitalEnergy
from noecc_cli.chemistry.threads import numpy_threads, pyscf_threads
from noecc_cli.chemistry.transform import in_orbitals
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Fitted, pair_count
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density

_AT_ONCE = 32  # auxiliary functions


class Auxiliary(NamedTuple):
    """Shells by the name of the atom, as PySCF takes them."""

    orbitals: dict[str, Any]
    correlation: dict[str, Any]


def auxiliary_bases(mol: Mole, bases: Mapping[str, str | Path], chosen: str | bool) -> Auxiliary:
    """The sets made for each orbital basis; where the library has none, a generated one."""
    result = Auxiliary({}, {})
    for atom in mol._basis:
        symbol = atom.split("-")[-1]
        name = bases[symbol]
        partners = (
            df.addons.DEFAULT_AUXBASIS.get(library_key(name), ()) if isinstance(name, str) else ()
        )
        for kind, partner in zip(result, partners or ("", ""), strict=False):
            kind[atom] = (partner and library_shells(partner, symbol)) or df.autoaux(mol)[atom]
        if isinstance(chosen, str):
            result.correlation[atom] = library_shells(chosen, symbol)
            if not result.correlation[atom]:
                raise InputError(
                    f"PySCF's library has no '{chosen}' for {symbol}; write true, or a name such as cc-pVTZ-RI",
                    "density_fitting",
                )
    return result


def auxiliary_size(mol: Mole, auxiliary: Auxiliary) -> int:
    return int(df.make_auxmol(mol, auxiliary.correlation).nao)


def fitted_hamiltonian(
    field: MeanField,
    orbitals: Array,
    frozen: int,
    reference: Reference,
    basis: dict[str, Any],
    workspace: Workspace,
) -> Hamiltonian:
    """Sets made for correlation fit the mean field poorly, so its Fock matrix and energy are the SCF's own."""
    outer, energy = np.ascontiguousarray(orbitals[:, frozen:]), OrbitalEnergy(field, reference)
    size, active = outer.shape[1], slice(energy.active.start - frozen, energy.active.stop - frozen)
    with pyscf_threads():
        point = energy(orbitals)
        field.with_df.reset()  # frees the SCF's factors
        fitting = df.DF(field.mol, basis).build()
    count = fitting.get_naoaux()
    occupied = np.zeros((size, size))
    occupied[: active.start, : active.start] = 2 * np.eye(active.start)
    occupied[active, active] = one = density(reference, 1)
    holes = slice(0, active.stop)

    mean, inside = np.zeros((size, size)), np.zeros((reference.orbitals,) * 4)
    with workspace.claim(8 * count * pair_count(size), "density fitting"), numpy_threads():
        factors, done = np.empty((pair_count(size), count)), 0
        for block in fitting.loop(_AT_ONCE):
            packed = in_orbitals(block, outer)
            factors[:, done : (done := done + len(block))] = packed.T
            square = lib.unpack_tril(packed)
            mean += np.tensordot(np.tensordot(square, occupied, 2), square, 1)
            mean -= (
                np.tensordot(
                    occupied[holes, holes] @ square[:, holes], square[:, holes], ((0, 1), (0, 1))
                )
                / 2
            )
            inside += np.einsum(
                "Luw,Lvx->uvwx", square[:, active, active], square[:, active, active]
            )
    one_body = point.fock[frozen:, frozen:] - mean
    cumulant = (
        density(reference, 2)
        - np.einsum("uw,vx->uvwx", one, one)
        + np.einsum("ux,vw->uvwx", one, one) / 2
    )
    constant = point.energy - np.vdot(occupied, one_body + mean / 2) - np.vdot(inside, cumulant) / 2
    two_body = Fitted(size, workspace.adopt(factors.ravel()))
    return Hamiltonian(float(constant), one_body, two_body, field.mol.nelectron - 2 * frozen)
