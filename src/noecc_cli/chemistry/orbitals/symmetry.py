"""Say how orbitals transform under the molecule's point group.

The group is D2h or a subgroup. PySCF numbers its irreducible representations (irreps) so that each
bit says whether one of the group's generators changes the sign. In C2v, A1, A2, B1 and B2 are 0, 1,
2 and 3, and a product is a bitwise exclusive or: B1 x B2 = 2 ^ 3 = 1 = A2.
"""

from collections.abc import Iterable

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import Mole

_PURE = 1e-6  # the most weight outside an irrep that still counts as none
_EXACT = 1e-12  # likewise, for leaving out what symmetry forbids


def irreps(mol: Mole, orbitals: Array) -> list[int | None]:
    """The number of each orbital's irrep; None if it has none. All are 0 without symmetry."""
    if not mol.symmetry:
        return [0] * orbitals.shape[1]
    labels: list[int | None] = []
    for weights in _irrep_weights(mol, orbitals).T:
        is_pure = weights.max() > 1 - _PURE
        labels.append(int(mol.irrep_id[weights.argmax()]) if is_pure else None)
    return labels


def irrep_names(mol: Mole) -> dict[int, str]:
    """By number, the irreps that the basis has; none without symmetry."""
    if not mol.symmetry:
        return {}
    return {int(irrep): str(name) for irrep, name in zip(mol.irrep_id, mol.irrep_name, strict=True)}


def same_symmetry(mol: Mole, orbitals: Array) -> Array:
    """[p, q] is 1 where two orbitals may mix: everywhere, unless every orbital has an irrep."""
    labels = irreps(mol, orbitals)
    numbers = np.array([0] * len(labels) if None in labels else labels)
    return np.asarray(np.equal.outer(numbers, numbers), dtype=float)


def parities(mol: Mole, orbitals: Array) -> list[Integers]:
    """For each operation that takes every orbital to plus or minus itself: 1 where it is minus.

    Localised orbitals have no irrep, but most often keep some of the operations.
    """
    if not mol.symmetry:
        return []
    weights = _irrep_weights(mol, orbitals)
    generators = int(max(mol.irrep_id)).bit_length()
    found = []
    # The bits of an operation say which generators it is the product of; 0 is the identity.
    for operation in range(1, 2**generators):
        changes_sign = [(int(irrep) & operation).bit_count() % 2 == 1 for irrep in mol.irrep_id]
        odd_weight = weights[changes_sign].sum(axis=0)
        if np.all(np.minimum(odd_weight, 1 - odd_weight) < _EXACT):
            found.append(odd_weight.round().astype(np.int64))
    return found


def irreps_on_site(mol: Mole, atoms: Iterable[int]) -> Integers:
    """For each of `mol.irrep_id`, its irrep under the operations that leave these atoms in place.

    Those operations cannot tell apart two irreps that an s function of one of the atoms has a part
    in, nor any two with the same product. The least of each such set stands for it.
    """
    first_functions = mol.aoslice_by_atom()[list(atoms), 2]
    alike = {0}
    for irrep, basis in zip(mol.irrep_id, mol.symm_orb, strict=True):
        if basis[first_functions].any():
            alike |= {irrep ^ other for other in alike}
    return np.array([min(irrep ^ other for other in alike) for irrep in mol.irrep_id], np.int64)


def worst_subgroup(irreps: Integers, halvings: int) -> Integers:
    """The irreps in the subgroup with the largest blocks, numbered without gaps.

    >>> worst_subgroup(np.array([0, 0, 1, 2, 2, 3]), halvings=1).tolist()
    [0, 0, 1, 0, 0, 1]
    """
    for _ in range(halvings):
        options = [np.minimum(irreps, irreps ^ merged) for merged in range(1, 1 + irreps.max())]
        irreps = max(options, key=lambda each: np.sum(np.bincount(each) ** 2), default=irreps)
    return np.unique(irreps, return_inverse=True)[1]


def _irrep_weights(mol: Mole, orbitals: Array) -> Array:
    """[irrep in the order of `mol.irrep_id`, orbital]. Each column sums to one."""
    weights = np.array([((basis.T @ orbitals) ** 2).sum(axis=0) for basis in mol.symm_orb])
    return np.asarray(weights / weights.sum(axis=0))
