"""A cheap estimate of a high-spin determinant's correlation energy, to rank two close states by.

It is second-order perturbation theory on ROHF orbitals, made canonical for each spin (RMP2):

    E2 = - sum F[i,a]^2 / (e_a - e_i) - 1/4 sum |<ij||ab>|^2 / (e_a + e_b - e_i - e_j)
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE, MeanField
from noecc_cli.chemistry.orbitals.neighbours import spin_fock

_LEAST_GAP = 0.1  # Eh; an excited determinant can have an empty orbital below an occupied one
_MEMORY_SHARE = 0.1  # of the SCF's, for half-transformed integrals


class _Spin(NamedTuple):
    """The orbitals of one spin, as [basis function, orbital]."""

    occupied: Array
    virtual: Array
    gaps: Array  # [i, a]: e_a - e_i
    fock: Array  # [i, a]


def second_order_energy(field: MeanField, orbitals: Array) -> float:
    """In Eh, for orbitals that are ordered doubly occupied, open, then empty."""
    pairs = zip(spin_fock(field, orbitals), field.mol.nelec, strict=True)
    alpha, beta = (_canonical(orbitals, fock, electrons) for fock, electrons in pairs)
    gain = sum(np.sum(spin.fock**2 / spin.gaps) for spin in (alpha, beta))
    for left, right in ((alpha, alpha), (alpha, beta), (beta, beta)):
        for gaps, repulsion in _slabs(field, left, right):
            weights = repulsion / np.add.outer(gaps, right.gaps)
            if left is right:
                gain += np.vdot(weights, repulsion - repulsion.transpose(2, 1, 0)) / 2
            else:
                gain += np.vdot(weights, repulsion)
    return -float(gain)


def virtual_density(field: MeanField, occupied: Array, virtual: Array, fock: Array) -> Array:
    """[a, b] at second order, for the canonical orbitals of a closed shell and its Fock matrix."""
    below, above = (np.sum(space * (fock @ space), axis=0) for space in (occupied, virtual))
    gaps = np.maximum(above - below[:, None], _LEAST_GAP)
    spin = _Spin(occupied, virtual, gaps, fock=np.zeros_like(gaps))
    density = np.zeros((len(above), len(above)))
    for own_gaps, repulsion in _slabs(field, spin, spin):
        doubles = repulsion / np.add.outer(own_gaps, gaps)  # [a, j, b]
        weighted = 2 * doubles - doubles.transpose(2, 1, 0)
        density += 2 * np.tensordot(doubles, weighted, ((1, 2), (1, 2)))
    return density


def _canonical(orbitals: Array, fock: Array, electrons: int) -> _Spin:
    filled = slice(electrons)
    empty = slice(electrons, None)
    occupied_energies, occupied = np.linalg.eigh(fock[filled, filled])
    virtual_energies, virtual = np.linalg.eigh(fock[empty, empty])
    return _Spin(
        occupied=orbitals[:, filled] @ occupied,
        virtual=orbitals[:, empty] @ virtual,
        gaps=np.maximum(virtual_energies - occupied_energies[:, None], _LEAST_GAP),
        fock=occupied.T @ fock[filled, empty] @ virtual,
    )


def _slabs(field: MeanField, left: _Spin, right: _Spin) -> Iterator[tuple[Array, Array]]:
    """For each occupied orbital i of `left`: its gaps [a], and (ia|jb) as [a, j, b]."""
    if not left.gaps.size or not right.gaps.size:
        return
    occupied_count, virtual_count = left.gaps.shape
    bytes_each = BYTES_PER_VALUE * virtual_count * field.mol.nao**2
    batch = max(1, int(_MEMORY_SHARE * field.max_memory * PYSCF_MEGABYTE / bytes_each))
    for start in range(0, occupied_count, batch):
        some = slice(start, start + batch)
        spaces = (left.occupied[:, some], left.virtual, right.occupied, right.virtual)
        repulsion = _repulsion(field, spaces).reshape(-1, virtual_count, *right.gaps.shape)
        yield from zip(left.gaps[some], repulsion, strict=True)


def _repulsion(field: MeanField, spaces: tuple[Array, ...]) -> Array:
    """From the integrals that the SCF holds, fitted or exact."""
    if hasattr(field, "with_df"):
        return np.asarray(field.with_df.ao2mo(spaces, compact=False))
    return np.asarray(field.fields.over_orbitals(spaces))
