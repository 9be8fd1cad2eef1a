"""Say what orbitals are: their symmetry and their atomic character."""

import numpy as np
from pyscf import lo

from noecc_cli.arrays import Array
from noecc_cli.chemistry.molecule import Mole

_PURE = 1e-6  # the most weight outside an irreducible representation that still counts as none
_SHOWN = 0.1  # the least weight of an atomic orbital in a description


def populations(mol: Mole, orbitals: Array) -> Array:
    """[atomic orbital, orbital]: weights in meta-Lowdin atomic orbitals, which keep their shell labels."""
    overlap = mol.intor("int1e_ovlp")
    return np.asarray((lo.orth_ao(mol, s=overlap).T @ overlap @ orbitals) ** 2)


def atomic_weights(mol: Mole, orbitals: Array) -> Array:
    weights = populations(mol, orbitals)
    return np.array([weights[start:stop].sum(axis=0) for *_, start, stop in mol.aoslice_by_atom()])


def characters(mol: Mole, orbitals: Array) -> list[str]:
    """The leading atomic orbitals of each, such as `C1 2px 96%`. Atoms count from 1."""
    labels = [f"{symbol}{atom + 1} {shell}{part}" for atom, symbol, shell, part in mol.ao_labels(fmt=False)]
    result = []
    for weights in populations(mol, orbitals).T:
        first, *others = np.argsort(-weights.round(4), kind="stable")[:3]
        leading = [first, *(n for n in others if weights[n] >= _SHOWN)]
        result.append(", ".join(f"{labels[n]} {weights[n]:.0%}" for n in leading))
    return result


def irreps(mol: Mole, orbitals: Array) -> list[int | None]:
    """PySCF's number of each orbital's irreducible representation; None if it has none."""
    if not mol.symmetry:
        return [0] * orbitals.shape[1]
    weights = np.array([((basis.T @ orbitals) ** 2).sum(axis=0) for basis in mol.symm_orb])
    weights /= weights.sum(axis=0)
    return [int(mol.irrep_id[column.argmax()]) if column.max() > 1 - _PURE else None for column in weights.T]


def irrep_name(mol: Mole, irrep: int | None) -> str:
    return "" if irrep is None or not mol.symmetry else str(mol.irrep_name[list(mol.irrep_id).index(irrep)])
