"""A molecule's basis, combined into functions that each have an irrep.

The shells that the group takes into each other form an *orbit*, and an adapted function is a
combination within one orbit. Both the shells and the adapted functions are put in the order of the
orbits, so the first n of either span the same space wherever an orbit ends.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.integrals.pair_blocks import PairBlocks

_D2H_IRREPS = 8  # in larger groups, PySCF's numbers of irreps do not multiply as D2h's do
_ROUNDING = 1e-14  # in a coefficient
# In Eh. PySCF finds a group where the nuclei have it roughly, but here integrals stand in for
# their images, which is right to first order in the nuclei's positions alone.
_EXACTLY_FORBIDDEN = 1e-11


class Orbit(NamedTuple):
    """Its earliest shell stands for all of them."""

    shells: range
    functions: range


class AdaptedBasis:
    """Without exact symmetry, each shell is an orbit and each function stays as it is.

    Attributes:
        mol: A copy of the molecule, with its shells in the order of the orbits.
        combinations: [function of that copy, adapted function]
        expansion: [adapted function, function of the given molecule]; it takes the coefficients
            of an orbital to the adapted functions.
        blocks: The pairs of adapted functions. Its panels end where orbits do.
    """

    def __init__(self, mol: Mole) -> None:
        adapted, irreps = _adapted_functions(mol)
        lengths = np.diff(mol.ao_loc_nr())
        shell_of = np.repeat(np.arange(mol.nbas), lengths)
        takes_part = np.zeros((mol.nbas, mol.nao))  # [shell, adapted function]
        np.add.at(takes_part, shell_of, adapted != 0)
        count, orbit_of = connected_components(takes_part @ takes_part.T)

        # A late panel is long, so the large orbits go first.
        ranks = np.argsort(np.argsort(-np.bincount(orbit_of, lengths), kind="stable"))[orbit_of]
        shells = np.argsort(ranks, kind="stable")
        functions = np.argsort(ranks[shell_of], kind="stable")
        columns = np.argsort(ranks[takes_part.argmax(axis=0)], kind="stable")
        self.mol = copy(mol)
        self.mol._bas = np.ascontiguousarray(mol._bas[shells])
        self.combinations = adapted[np.ix_(functions, columns)]
        self.expansion = np.asarray(np.linalg.inv(adapted[:, columns]), np.float64)

        shell_ends = np.searchsorted(ranks[shells], range(count + 1)).tolist()
        function_ends = self.mol.ao_loc_nr()[shell_ends].tolist()
        self.orbits = [
            Orbit(range(*shell_ends[k : k + 2]), range(*function_ends[k : k + 2]))
            for k in range(count)
        ]
        edges = PairBlocks(irreps[columns]).wide_enough(function_ends[1:])
        self.blocks = PairBlocks(irreps[columns], edges)


def has_exact_symmetry(mol: Mole) -> bool:
    """Whether the integrals can be stored in the blocks of its point group."""
    if not mol.symmetry or max(mol.irrep_id) >= _D2H_IRREPS:
        return False
    adapted, irreps = _from_pyscf(mol)
    attraction = adapted.T @ mol.intor_symmetric("int1e_nuc") @ adapted
    forbidden = attraction[np.not_equal.outer(irreps, irreps)]
    return bool(np.abs(forbidden).max(initial=0) < _EXACTLY_FORBIDDEN)


def _adapted_functions(mol: Mole) -> tuple[Array, Integers]:
    """[function, adapted function], and the irrep of each."""
    if has_exact_symmetry(mol):
        return _from_pyscf(mol)
    return np.eye(mol.nao), np.zeros(mol.nao, np.int64)


def _from_pyscf(mol: Mole) -> tuple[Array, Integers]:
    adapted = np.hstack(mol.symm_orb)
    irreps = np.repeat(mol.irrep_id, [basis.shape[1] for basis in mol.symm_orb])
    return np.where(np.abs(adapted) > _ROUNDING, adapted, 0), irreps.astype(np.int64)
