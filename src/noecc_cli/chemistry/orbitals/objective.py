"""The energy of a reference as a function of its orbitals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, diagonalise_by_group
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.symmetry import irreps, same_symmetry
from noecc_cli.integrals.repulsion import pair_table
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density

_DEGENERATE = 1e-7  # Eh
_UNCHANGED = 1e-10  # a squared norm of the reference's change below which a rotation does nothing


class EnergyExpansion(NamedTuple):
    """The energy at one set of orbitals, in Eh, and how it changes as they are rotated."""

    energy: float
    gradient: Array  # [p, q]: for adding orbital p to q, and taking q from p
    curvature: Array  # [p, q]: a rough diagonal of the Hessian
    fock: Array  # spin-averaged, in these orbitals: equation (22) of docs/theory.md
    reference: Reference  # the state that has this energy


class OrbitalEnergy:
    """E_core + E_act, equations (8) and (11) of docs/theory.md, for any orbitals of a molecule.

    The slices `core`, `active` and `virtual` pick the columns of each space:

        | core: 2 electrons each | active: the reference's CSFs | virtual: empty |

    `relax`, if given, takes the active integrals f[u,v] and g[u,v,w,x] to the reference for them.
    That makes this the CASSCF energy.
    """

    def __init__(
        self,
        field: MeanField,
        reference: Reference,
        relax: Callable[[Array, Array], Reference] | None = None,
    ) -> None:
        self.mol = field.mol
        self._field = field
        self._reference = reference
        self._relax = relax
        self._bare = field.get_hcore()
        core_count = (self.mol.nelectron - reference.electrons) // 2
        self.core = slice(0, core_count)
        self.active = slice(core_count, core_count + reference.orbitals)
        self.virtual = slice(self.active.stop, None)

    def __call__(self, orbitals: Array) -> EnergyExpansion:
        """The energy and its derivatives, for orthonormal orbitals [basis function, orbital].

        With f, g, D and F as in docs/theory.md, the gradient is 2 (G - G^T), where

            G[p,i] = 2 F[p,i]
            G[p,u] = sum f[p,v] D[v,u] + sum g[p,v,w,x] D[u,v,w,x]
            G[p,a] = 0

        is the generalised Fock matrix: half the derivative for adding orbital p to another.
        """
        core = self.core
        active = self.active
        coulomb, fields = self._fields(orbitals)
        core_energy, core_fock = self._closed_core(orbitals, fields[0])
        pairs = pair_table(active.stop - active.start)
        by_pair = orbitals.T @ coulomb[1:] @ orbitals[:, active]  # [pair vx, p, w]
        repulsion = by_pair[pairs].transpose(2, 0, 3, 1)  # g[p,v,w,x] = (pw|vx)
        one_body = core_fock[active, active]
        two_body = repulsion[active]
        reference = self._relax(one_body, two_body) if self._relax else self._reference
        one = density(reference, 1)
        two = density(reference, 2)
        active_energy = np.vdot(one_body, one) + np.vdot(two_body, two) / 2

        pair_weights = np.bincount(pairs.ravel(), one.ravel())
        active_field = np.tensordot(pair_weights, fields[1:], 1)
        fock = core_fock + orbitals.T @ active_field @ orbitals
        generalised = np.zeros_like(fock)
        generalised[:, core] = 2 * fock[:, core]
        generalised[:, active] = core_fock[:, active] @ one
        generalised[:, active] += np.tensordot(repulsion, two, ((1, 2, 3), (1, 2, 3)))

        occupations = np.zeros(len(fock))
        occupations[core] = 2
        occupations[active] = one.diagonal()
        one_way = np.outer(occupations, fock.diagonal()) - generalised.diagonal()
        return EnergyExpansion(
            energy=float(core_energy + active_energy),
            gradient=2 * (generalised - generalised.T),
            curvature=2 * (one_way + one_way.T),
            fock=fock,
            reference=reference,
        )

    def independent_pairs(self, size: int) -> Array:
        """[p, q], below the diagonal, is 1 for each rotation that can change the energy.

        Those are the rotations between two spaces, and those between active orbitals that change
        a fixed reference. `size` counts all the orbitals.
        """
        spaces = np.searchsorted([self.active.start, self.active.stop], range(size), side="right")
        pairs = np.not_equal.outer(spaces, spaces)
        if self._relax is None:
            occupations = density(self._reference, 1).diagonal()
            two = density(self._reference, 2)
            # |(E_uv - E_vu)|0>|^2
            change = np.add.outer(occupations, occupations)
            change += 2 * np.einsum("uvvu->uv", two)
            change -= 2 * np.einsum("uuvv->uv", two)
            pairs[self.active, self.active] = change > _UNCHANGED
        return np.tril(pairs, -1).astype(float)

    def canonical(self, orbitals: Array, spaces: tuple[slice, ...]) -> Array:
        """A copy in which the Fock matrix is diagonal within each of the spaces.

        Each is ordered by energy, and its degenerate orbitals by symmetry.
        """
        fock = self(orbitals).fock
        result = orbitals.copy()
        for space in spaces:
            block = fock[space, space]
            if not block.size:
                continue
            # Each orbital's group is named by the earliest orbital that it may mix with.
            groups = np.argmax(same_symmetry(self.mol, orbitals)[space], axis=1)
            energies, rotation = diagonalise_by_group(block, groups)
            rotated = orbitals[:, space] @ rotation
            labels = [irrep or 0 for irrep in irreps(self.mol, rotated)]
            order = np.lexsort(np.array([labels, _levels(energies)]))
            result[:, space] = rotated[:, order]
        return result

    def _fields(self, orbitals: Array) -> tuple[Array, Array]:
        """J and J - K/2 of the core's density, and then of each product of active orbitals v >= x.

        They come from one pass over the integrals.
        """
        core = orbitals[:, self.core]
        shells = orbitals[:, self.active].T
        v, x = np.tril_indices(len(shells))
        products = shells[v, :, None] * shells[x, None, :]
        densities = [2 * core @ core.T, *(products + products.transpose(0, 2, 1)) / 2]
        coulomb, exchange = self._field.get_jk(self.mol, np.array(densities))
        return coulomb, coulomb - exchange / 2

    def _closed_core(self, orbitals: Array, core_field: Array) -> tuple[float, Array]:
        """E_core, and f[p,q] over all the orbitals: equation (8) of docs/theory.md."""
        core = orbitals[:, self.core]
        fock = self._bare + core_field
        energy = self._field.energy_nuc() + np.vdot(core, (self._bare + fock) @ core)
        return energy, orbitals.T @ fock @ orbitals


def mean_field(field: MeanField, density: Array) -> Array:
    """J - K/2 for a spin-summed density over the basis functions."""
    coulomb, exchange = field.get_jk(field.mol, density)
    return np.asarray(coulomb - exchange / 2)


def _levels(energies: Array) -> Array:
    """The rank of each energy, counting degenerate ones as one level.

    >>> _levels(np.array([0.5, -1.0, 0.5 + 1e-9, 2.0]))
    array([2., 1., 2., 3.])
    """
    by_energy = np.argsort(energies)
    starts_a_level = np.diff(energies[by_energy], prepend=-np.inf) > _DEGENERATE
    levels = np.empty(len(energies))
    levels[by_energy] = np.cumsum(starts_a_level)
    return levels
