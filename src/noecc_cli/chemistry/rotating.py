"""A Hamiltonian in rotated orbitals, from its own integrals. None over the basis is computed."""

from dataclasses import replace
from functools import partial

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.transform import (
    from_stored,
    in_orbitals,
    stored_rows,
    transformed_slabs,
)
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import TRANSFORMING_SLABS, Fitted, Triangle, pair_count
from noecc_cli.machine.workspace import Vector, Workspace

_PURPOSE = "rotating the orbitals"
_FUNCTIONS_AT_ONCE = 32  # auxiliary ones
_FEW_PASSES = 4  # over the integrals; to need no more is worth sending others to disk


def rotated(hamiltonian: Hamiltonian, rotation: Array, workspace: Workspace) -> Hamiltonian:
    """`rotation` is [old orbital, new orbital], of which there may be fewer.

    Raises InputError for too little memory.
    """
    size = rotation.shape[1]
    old = hamiltonian.two_body
    new: Fitted | Triangle
    with workspace.claim(BYTES_PER_VALUE * TRANSFORMING_SLABS * size**3, _PURPOSE):
        if isinstance(old, Fitted):
            new = Fitted(size, _rotated_factors(old.factors, rotation, workspace))
        else:
            assert isinstance(old, Triangle)
            workspace.make_room(BYTES_PER_VALUE * pair_count(len(rotation)) ** 2 / _FEW_PASSES)
            first_half = partial(from_stored, partial(_rows, old.values, pair_count(len(rotation))))
            new = Triangle.of_slabs(
                size, transformed_slabs(first_half, rotation, workspace), workspace
            )
    return replace(hamiltonian, one_body=rotation.T @ hamiltonian.one_body @ rotation, two_body=new)


def _rotated_factors(factors: Vector, rotation: Array, workspace: Workspace) -> Vector:
    old_pairs, new_pairs = map(pair_count, rotation.shape)
    with workspace.claim(BYTES_PER_VALUE * factors.size, _PURPOSE):
        old = factors.read(0, factors.size).reshape(old_pairs, -1)
        new = np.empty((new_pairs, old.shape[1]))
        for first in range(0, old.shape[1], _FUNCTIONS_AT_ONCE):
            some = slice(first, first + _FUNCTIONS_AT_ONCE)
            new[:, some] = in_orbitals(np.ascontiguousarray(old[:, some].T), rotation).T
    return workspace.adopt(new.ravel())


def _rows(triangle: Vector, size: int, start: int, stop: int) -> Array:
    """As `stored_rows`, for a triangle that may be on disk."""
    if triangle.resident_bytes:
        return stored_rows(triangle.read(0, triangle.size), size, start, stop)
    rows = np.empty((stop - start, size))
    for later in range(start, size):
        offset = pair_count(later)
        if later < stop:
            rows[later - start, : later + 1] = triangle.read(offset, offset + later + 1)
        reach = min(stop, later)
        rows[: reach - start, later] = triangle.read(offset + start, offset + reach)
    return rows
