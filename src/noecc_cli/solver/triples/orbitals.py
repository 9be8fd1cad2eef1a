"""The orbitals of the triples: semicanonical, and with the virtual ones sorted by irrep.

The solver's own frame (`solver/frame.py`) need be no more than nearly diagonal. Here the orbital
energies enter the result, so the rotation is always made.
"""

import numpy as np
from scipy.linalg import block_diag

from noecc_cli.base.arrays import Array, Integers, diagonalise_by_group
from noecc_cli.solver.system import System
from noecc_cli.wick.names import ACTIVE, CORE, VIRTUAL

_LEAST_PER_IRREP = 10  # virtual orbitals, on average; smaller blocks cost more than they save
_SAME_ORBITALS = 1e-6  # what an earlier run's core orbitals may miss of being semicanonical


def worthwhile_irreps(irreps: Integers, virtual: slice) -> Integers:
    """The irreps in the largest subgroup that leaves the blocks of virtual orbitals large enough.

    Each bit of an irrep is an operation. Those that halve the virtual orbitals best are kept.

    >>> worthwhile_irreps(np.array([0, 1, 3, 0] * 6), slice(None))[:4].tolist()
    [0, 1, 1, 0]
    """
    of_virtuals = irreps[virtual]
    bits = [1 << n for n in range(int(irreps.max(initial=0)).bit_length())]
    bits.sort(key=lambda bit: abs(2 * np.count_nonzero(of_virtuals & bit) - len(of_virtuals)))
    affordable = max(0, (len(of_virtuals) // _LEAST_PER_IRREP).bit_length() - 1)
    return irreps & sum(bits[:affordable])


class TriplesOrbitals:
    """The rotations from a system's orbitals, as [old, new], and what the new orbitals are.

    Attributes:
        core: The rotation of the core orbitals. Each keeps the irrep of its place.
        upper: That of the upper indices, (active, virtual).
        lower: That of the lower indices, (core, active).
        upper_fock: F of equation (28) of docs/theory.md, over the upper indices.
        lower_fock: Over the lower ones.
        upper_irreps: By upper index.
        lower_irreps: By lower index.
    """

    def __init__(self, system: System, irreps: Integers, core: Array | None = None) -> None:
        """`core` is the rotation to take, if `is_semicanonical` holds for it."""
        where = system.orbitals
        fock = {space: system.averaged_fock[where[space], where[space]] for space in where}
        core_irreps = irreps[where[CORE]]
        if core is None:
            _, core = diagonalise_by_group(fock[CORE], core_irreps)
        core_energies = np.einsum("ik,ij,jk->k", core, fock[CORE], core)

        virtual_irreps = irreps[where[VIRTUAL]]
        virtual_energies, virtual = diagonalise_by_group(fock[VIRTUAL], virtual_irreps)
        by_irrep = np.argsort(virtual_irreps, kind="stable")

        same_active = np.eye(system.sizes[ACTIVE])
        active_irreps = irreps[where[ACTIVE]]
        self.core = core
        self.upper = _diagonal_blocks(same_active, virtual[:, by_irrep])
        self.lower = _diagonal_blocks(core, same_active)
        self.upper_fock = _diagonal_blocks(fock[ACTIVE], np.diag(virtual_energies[by_irrep]))
        self.lower_fock = _diagonal_blocks(np.diag(core_energies), fock[ACTIVE])
        self.upper_irreps = np.concatenate([active_irreps, virtual_irreps[by_irrep]])
        self.lower_irreps = np.concatenate([core_irreps, active_irreps])


def is_semicanonical(system: System, irreps: Integers, core: Array) -> bool:
    """Whether this rotation of the core diagonalises F there, and leaves each place its irrep."""
    where = system.orbitals[CORE]
    fock = core.T @ system.averaged_fock[where, where] @ core
    mixing = core[np.not_equal.outer(irreps[where], irreps[where])]
    faults = np.concatenate([np.triu(fock, 1).ravel(), mixing])
    return bool(np.all(np.abs(faults) < _SAME_ORBITALS))


def _diagonal_blocks(first: Array, second: Array) -> Array:
    return np.asarray(block_diag(first, second))
