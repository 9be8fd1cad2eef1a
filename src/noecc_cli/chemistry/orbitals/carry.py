"""Take orbitals from one geometry of a scan to the next, and tell whether they stayed the same."""

import numpy as np
from pyscf.scf.hf import check_linear_dependency
from scipy.optimize import linear_sum_assignment

from noecc_cli.base.arrays import Array
from noecc_cli.integrals.source import JUMP

_SAME = 0.5  # the least squared overlap with the neighbouring point


def carried(orbitals: Array, overlap: Array, core: slice, active: slice) -> Array:
    """The same coefficients on the moved basis functions, made orthonormal with the least change to the core."""
    basis = check_linear_dependency(overlap)
    given, done = basis.T @ overlap @ orbitals, np.zeros((basis.shape[1], 0))
    for block in (given[:, core], given[:, active], given[:, active.stop :]):
        if block.size and done.shape[1] + block.shape[1] <= len(done):
            left, _, right = np.linalg.svd(block - done @ (done.T @ block), full_matrices=False)
            done = np.hstack([done, left @ right])
    # The number of independent functions can change with the geometry.
    return np.asarray(basis @ np.hstack([done, np.linalg.svd(done)[0][:, done.shape[1] :]]))


def matched(shells: Array, earlier: Array, overlap: Array) -> Array:
    """In the order and with the signs of the earlier ones."""
    overlaps = earlier.T @ overlap @ shells
    rows, columns = linear_sum_assignment(overlaps**2, maximize=True)
    return np.asarray(shells[:, columns] * np.where(overlaps[rows, columns] < 0, -1, 1))


def jump_warning(orbitals: Array, earlier: Array, overlap: Array, spaces: list[slice]) -> list[str]:
    """Each space may turn within itself."""
    overlaps = earlier.T @ overlap @ orbitals
    least = min(
        np.linalg.svd(overlaps[space, space], compute_uv=False).min(initial=1) ** 2
        for space in spaces
    )
    if least >= _SAME:
        return []
    return [
        f"{JUMP}: an occupied orbital keeps {least:.0%} of its form at the point before, so the curve may go on as "
        "another state; take smaller steps, or start the scan from its other end"
    ]
