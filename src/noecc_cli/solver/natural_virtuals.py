"""Frozen natural orbitals: which virtual orbitals matter, and what the others would have added.

Both come from second-order perturbation theory for a high-spin determinant, equations (38) to (40)
of docs/theory.md. Each spin has its own occupied and empty orbitals, and its own Fock matrix:

                  | core | active | virtual |
    spin up       |   occupied    |  empty  |
    spin down     | occ. |      empty       |

Nothing here changes when the active orbitals are rotated among themselves, so every coupling of
their spins gets the same answer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array, diagonalise_by_group, rotate_axes
from noecc_cli.base.errors import InputError
from noecc_cli.solver.system import System
from noecc_cli.wick.names import ACTIVE, CORE, OCCUPIED, PARTICLE, REPULSION, VIRTUAL

PURPOSE = "finding the natural orbitals"

_DOUBLES_HELD = 3  # arrays of the size of t2, while one is rotated
_DEGENERATE = 1e-3  # the relative difference of occupations that are kept or dropped together
_LEAST_GAP = 0.02  # Eh, between the occupied and the empty orbitals of one spin


class NaturalVirtuals(NamedTuple):
    """New virtual orbitals. The kept ones lead, and each set is in order of rising energy."""

    rotation: Array  # [old virtual orbital, new one]
    energies: Array  # of the new ones, in Eh
    kept: int
    correction: float  # in Eh; equation (40)


def natural_virtuals(system: System, threshold: float) -> NaturalVirtuals:
    """Keep those whose occupation, over both spins, is at least `threshold`.

    The system's reference must be the high-spin determinant. Raises InputError if the memory does
    not suffice, or if perturbation theory does not apply.
    """
    virtual = system.orbitals[VIRTUAL]
    fock = system.averaged_fock[virtual, virtual]
    irreps = system.irreps[virtual]
    every_orbital = np.eye(len(fock))
    unchanged = NaturalVirtuals(every_orbital, fock.diagonal(), len(fock), 0.0)
    if not len(fock) or not threshold:
        return unchanged

    with system.workspace.claim(working_bytes(system.spaces.doubles), PURPOSE):
        whole = second_order(system, every_orbital)
        occupations, natural = diagonalise_by_group(whole.density, irreps)
        is_kept = kept_occupations(occupations, threshold)
        if is_kept.all():
            return unchanged

        # Each set is made semicanonical, as the preconditioner works best in such orbitals.
        orbitals = []
        for members in (is_kept, ~is_kept):
            chosen = natural[:, members]
            energies, vectors = diagonalise_by_group(chosen.T @ fock @ chosen, irreps[members])
            orbitals.append(chosen @ vectors[:, np.argsort(energies, kind="stable")])
        kept, _ = orbitals
        correction = whole.energy - second_order(system, kept).energy
    rotation = np.hstack(orbitals)
    energies = (rotation.T @ fock @ rotation).diagonal()
    return NaturalVirtuals(rotation, energies, kept.shape[1], correction)


def working_bytes(doubles: int) -> int:
    """What `natural_virtuals` claims, if t2 over all the virtual orbitals has so many elements."""
    return BYTES_PER_VALUE * _DOUBLES_HELD * doubles


def kept_occupations(occupations: Array, threshold: float) -> NDArray[np.bool_]:
    """Which reach the threshold, or are degenerate with one that is kept.

    To split a degenerate set would break a symmetry, and leave the energy to rounding errors.

    >>> kept_occupations(np.array([1e-3, 0.99999e-5, 1.00001e-5, 0.9e-5]), 1e-5).tolist()
    [True, True, True, False]
    """
    least = np.inf  # of those that are kept
    for occupation in np.sort(occupations)[::-1]:
        if occupation < min(threshold, (1 - _DEGENERATE) * least):
            break
        least = occupation
    return occupations >= least


class SecondOrder(NamedTuple):
    """What the first-order amplitudes (38) give."""

    energy: float  # in Eh
    density: Array  # (39), over the system's virtual orbitals and summed over spin


def second_order(system: System, virtuals: Array) -> SecondOrder:
    """With these virtual orbitals alone: orthonormal ones, as [the system's, chosen one]."""
    exchange = _open_shell_exchange(system)
    with_active = block_diag(np.eye(system.sizes[ACTIVE]), virtuals)
    up = _Spin(system, system.averaged_fock - exchange / 2, OCCUPIED, VIRTUAL, virtuals)
    down = _Spin(system, system.averaged_fock + exchange / 2, CORE, PARTICLE, with_active)

    energy = _singles(up) + _singles(down)
    for one, other in ((up, up), (down, down), (up, down)):
        energy += _doubles(system, one, other)

    down_virtuals = down.empty[system.sizes[ACTIVE] :]
    density = up.empty @ up.density @ up.empty.T
    density += down_virtuals @ down.density @ down_virtuals.T
    return SecondOrder(energy, density)


class _Spin:
    """The semicanonical orbitals of one spin, and the density that is gathered over its empty ones.

    Attributes:
        spaces: The letters of its occupied and its empty space.
        occupied, empty: [orbital of that space, semicanonical one]
        gaps: [i, a], the differences of their energies.
        coupling: [i, a], the Fock matrix between them.
    """

    def __init__(
        self, system: System, fock: Array, occupied: str, empty: str, allowed: Array
    ) -> None:
        """`allowed` spans the part of the `empty` space that may be excited into."""
        self.spaces = occupied, empty
        holes = system.orbitals[occupied]
        particles = system.orbitals[empty]
        hole_energies, self.occupied = np.linalg.eigh(fock[holes, holes])
        energies, vectors = np.linalg.eigh(allowed.T @ fock[particles, particles] @ allowed)
        self.empty = allowed @ vectors
        self.gaps = energies - hole_energies[:, None]
        self.coupling = self.occupied.T @ fock[holes, particles] @ self.empty
        self.density = np.zeros((len(energies), len(energies)))
        if self.gaps.min(initial=np.inf) < _LEAST_GAP:
            raise InputError(
                "the high-spin determinant of these orbitals has an empty orbital "
                f"{self.gaps.min():.3f} Eh above an occupied one of the same spin, and second "
                f"order needs {_LEAST_GAP} to choose the orbitals; remove this key for this state",
                "frozen_natural_orbitals",
            )


def _open_shell_exchange(system: System) -> Array:
    """K[p,q] = sum_u (up|uq), by which the Fock matrices of the two spins differ."""
    exchange = np.zeros_like(system.core_fock)
    for rows in (OCCUPIED, VIRTUAL):
        for columns in (OCCUPIED, VIRTUAL):
            block = exchange[system.orbitals[rows], system.orbitals[columns]]
            for u in range(system.sizes[ACTIVE]):
                block += system.slab(REPULSION, 2 * ACTIVE + rows + columns, u)[u]
    return exchange


def _singles(spin: _Spin) -> float:
    """Their energy. Their density is added to the spin's."""
    amplitudes = -spin.coupling / spin.gaps
    spin.density += amplitudes.T @ amplitudes
    return float(np.vdot(amplitudes, spin.coupling))


def _doubles(system: System, one: _Spin, other: _Spin) -> float:
    """The energy of i -> a in `one` with j -> b in `other`. Their densities are added to."""
    if not one.gaps.size or not other.gaps.size:
        return 0.0
    spaces = one.spaces[0] + other.spaces[0] + one.spaces[1] + other.spaces[1]
    rotations = [one.occupied, other.occupied, one.empty, other.empty]
    repulsion = rotate_axes(system.constant(REPULSION, spaces), rotations)

    # With like spins each excitation occurs four times, and both its particles add to one density.
    weight = 1 / 4 if one is other else 1
    energy = 0.0
    for integrals, gaps in zip(repulsion, one.gaps, strict=True):  # [j, a, b] and [a], for each i
        if one is other:
            integrals = integrals - integrals.transpose(0, 2, 1)
        amplitudes = -integrals / (gaps[:, None] + other.gaps[:, None, :])
        energy += weight * float(np.vdot(amplitudes, integrals))
        one.density += weight * np.tensordot(amplitudes, amplitudes, ((0, 2), (0, 2)))
        other.density += weight * np.tensordot(amplitudes, amplitudes, ((0, 1), (0, 1)))
    return energy
