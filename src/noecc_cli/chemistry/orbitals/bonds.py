"""Active orbitals for a coupling such as `222000`: the bonds and antibonds that correlate most.

1. Find the closed shell, roughly.
2. Its virtual natural orbitals of the highest second-order occupation are the antibonds.
3. Each antibond's bond is the occupied orbital with which it has the largest exchange integral.
"""

import numpy as np

from noecc_cli.base.arrays import Array, diagonalise_by_group
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.objective import mean_field
from noecc_cli.chemistry.orbitals.second_order import virtual_density
from noecc_cli.chemistry.orbitals.symmetry import same_symmetry
from noecc_cli.spin.csf import Reference

_ROOTHAAN_STEPS = 5  # enough to fill the right orbitals; CASSCF does the rest


def bonds_and_antibonds(field: MeanField, reference: Reference, orbitals: Array) -> Array:
    """Ordered core, active, virtual. The closed shell starts from the leading `orbitals`."""
    count = field.mol.nelectron // 2
    bare = field.get_hcore()
    for _ in range(_ROOTHAAN_STEPS):
        filled = orbitals[:, :count]
        fock = bare + mean_field(field, 2 * filled @ filled.T)
        orbitals = _diagonalising(field, orbitals, orbitals.T @ fock @ orbitals)
    filled, empty = np.hsplit(orbitals, [count])
    empty = _diagonalising(field, empty, -virtual_density(field, filled, empty, fock))

    bonds = reference.electrons // 2
    antibonds = reference.orbitals - bonds
    for place in range(bonds):
        antibond = empty[:, place % antibonds]
        _, exchange = field.get_jk(field.mol, np.outer(antibond, antibond))
        unpaired = filled[:, : count - place]  # the bond comes out last among these
        unpaired[:] = _diagonalising(field, unpaired, unpaired.T @ exchange @ unpaired)
    return np.hstack([filled, empty])


def _diagonalising(field: MeanField, orbitals: Array, matrix: Array) -> Array:
    """The orbitals that diagonalise a matrix over these, by rising eigenvalue; irreps stay."""
    groups = np.argmax(same_symmetry(field.mol, orbitals), axis=1)
    values, rotation = diagonalise_by_group(matrix, groups)
    return np.asarray((orbitals @ rotation)[:, np.argsort(values)])
