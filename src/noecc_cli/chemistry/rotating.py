"""A Hamiltonian in rotated orbitals, from its own integrals. None over the basis is computed."""

from dataclasses import replace

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.fitting import FUNCTIONS_AT_ONCE, in_orbitals
from noecc_cli.chemistry.repulsion.rotation import turned
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Fitted, Repulsion, pair_count
from noecc_cli.machine.workspace import Vector, Workspace


def rotated(hamiltonian: Hamiltonian, rotation: Array, workspace: Workspace) -> Hamiltonian:
    """`rotation` is [old orbital, new orbital], of which there may be fewer.

    Raises InputError for too little memory.
    """
    old = hamiltonian.two_body
    new: Repulsion
    if isinstance(old, Fitted):
        new = Fitted(rotation.shape[1], _rotated_factors(old.factors, rotation, workspace))
    elif isinstance(old, Blocked):
        new = turned(old, rotation, workspace)
    else:
        new = turned(Blocked.copy_of(old, old.blocks.irreps, workspace), rotation, workspace)
    return replace(hamiltonian, one_body=rotation.T @ hamiltonian.one_body @ rotation, two_body=new)


def _rotated_factors(factors: Vector, rotation: Array, workspace: Workspace) -> Vector:
    old_pairs, new_pairs = map(pair_count, rotation.shape)
    with workspace.claim(2 * BYTES_PER_VALUE * factors.size, "rotating the orbitals"):
        old = factors.read(0, factors.size).reshape(old_pairs, -1)
        new = np.empty((new_pairs, old.shape[1]))
        for first in range(0, old.shape[1], FUNCTIONS_AT_ONCE):
            some = slice(first, first + FUNCTIONS_AT_ONCE)
            new[:, some] = in_orbitals(np.ascontiguousarray(old[:, some].T), rotation).T
    return workspace.adopt(new.ravel())
