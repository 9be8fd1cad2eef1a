"""Say what orbitals are: their symmetry and their atomic character."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from pyscf import lo

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import Mole

_PURE = 1e-6  # the most weight outside an irreducible representation that still counts as none
_EXACT = 1e-12  # likewise, for leaving out what symmetry forbids
_SHOWN = 0.1  # the least weight of an atomic orbital in a description


class AtomicOrbitals:
    """Meta-Lowdin atomic orbitals: orthonormal, and close enough to the free atom's to keep their labels."""

    def __init__(self, mol: Mole, atom_names: Sequence[str]) -> None:
        self._mol, self.atom_names = mol, atom_names
        self.labels = [
            (atom, f"{shell}{part}") for atom, _, shell, part in mol.ao_labels(fmt=False)
        ]

    @cached_property
    def _projector(self) -> Array:
        overlap = self._mol.intor("int1e_ovlp")
        return np.asarray(lo.orth_ao(self._mol, s=overlap).T @ overlap)

    def components(self, orbitals: Array) -> Array:
        """[atomic orbital, orbital]"""
        return self._projector @ orbitals

    def weights(self, orbitals: Array) -> Array:
        return self.components(orbitals) ** 2

    def leading_atoms(self, orbitals: Array) -> list[int]:
        weights = self.weights(orbitals)
        by_atom = np.array(
            [weights[start:stop].sum(axis=0) for *_, start, stop in self._mol.aoslice_by_atom()]
        )
        # Rounded, so that an orbital shared equally goes to the earlier atom on every machine.
        return [int(atom) for atom in np.argmax(by_atom.round(4), axis=0)]

    def characters(self, orbitals: Array) -> list[str]:
        """The leading atomic orbitals of each, such as `C1 2px 96%`."""
        names = [f"{self.atom_names[atom]} {shell}" for atom, shell in self.labels]
        result = []
        for weights in self.weights(orbitals).T:
            first, *others = np.argsort(-weights.round(4), kind="stable")[:3]
            leading = [first, *(n for n in others if weights[n] >= _SHOWN)]
            result.append(", ".join(f"{names[n]} {weights[n]:.0%}" for n in leading))
        return result


def irreps(mol: Mole, orbitals: Array) -> list[int | None]:
    """PySCF's number of each orbital's irreducible representation; None if it has none."""
    if not mol.symmetry:
        return [0] * orbitals.shape[1]
    weights = _irrep_weights(mol, orbitals)
    return [
        int(mol.irrep_id[column.argmax()]) if column.max() > 1 - _PURE else None
        for column in weights.T
    ]


def _irrep_weights(mol: Mole, orbitals: Array) -> Array:
    weights = np.array([((basis.T @ orbitals) ** 2).sum(axis=0) for basis in mol.symm_orb])
    return np.asarray(weights / weights.sum(axis=0))


def parities(mol: Mole, orbitals: Array) -> list[Integers]:
    """For each operation of the group that takes every orbital to plus or minus itself: 1 where it is minus.

    Localised orbitals have no irrep, but most often keep some of the operations.
    """
    if not mol.symmetry:
        return []
    weights, found = _irrep_weights(mol, orbitals), []
    for operation in range(1, 1 << int(max(mol.irrep_id)).bit_length()):
        odd = weights[
            [(int(irrep) & operation).bit_count() % 2 == 1 for irrep in mol.irrep_id]
        ].sum(axis=0)
        if np.all(np.minimum(odd, 1 - odd) < _EXACT):
            found.append(odd.round().astype(np.int64))
    return found


def same_symmetry(mol: Mole, orbitals: Array) -> Array:
    """[p, q] is 1 where two orbitals may mix: everywhere, unless every orbital has a symmetry."""
    labels = irreps(mol, orbitals)
    numbers = np.array([0] * len(labels) if None in labels else labels)
    return np.asarray(np.equal.outer(numbers, numbers), dtype=float)


def irrep_names(mol: Mole) -> dict[int, str]:
    """Those that the basis has; none without symmetry."""
    return (
        dict(zip(map(int, mol.irrep_id), map(str, mol.irrep_name), strict=True))
        if mol.symmetry
        else {}
    )
