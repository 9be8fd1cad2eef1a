"""The energy of a reference as a function of its orbitals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.orbitals.character import irreps, same_symmetry
from noecc_cli.integrals.repulsion import pair_table
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density

MeanField = Any  # PySCF's SCF object, used for its integrals

_DEGENERATE = 1e-7  # Eh


class Point(NamedTuple):
    energy: float
    gradient: Array  # [p, q]: for adding orbital p to q, and taking q from p
    curvature: Array  # a rough diagonal of the Hessian
    fock: Array  # spin-averaged, in these orbitals
    reference: Reference


class OrbitalEnergy:
    """`relax`, if given, takes the active one- and two-body integrals to the reference for them."""

    def __init__(
        self,
        field: MeanField,
        reference: Reference,
        relax: Callable[[Array, Array], Reference] | None = None,
    ) -> None:
        self.mol, self._field, self._reference, self._relax = field.mol, field, reference, relax
        self._bare = field.get_hcore()
        core = (self.mol.nelectron - reference.electrons) // 2
        self.core, self.active = slice(0, core), slice(core, core + reference.orbitals)
        self.virtual = slice(self.active.stop, None)

    def __call__(self, orbitals: Array) -> Point:
        core, active = orbitals[:, self.core], orbitals[:, self.active]
        closed = self._bare + mean_field(self._field, 2 * core @ core.T)
        energy = self.mol.energy_nuc() + np.vdot(core, (self._bare + closed) @ core)
        closed = orbitals.T @ closed @ orbitals
        repulsion = self._repulsion(orbitals)  # <pv|wx>
        integrals = closed[self.active, self.active], repulsion[self.active]
        reference = self._relax(*integrals) if self._relax else self._reference
        one, two = density(reference, 1), density(reference, 2)
        energy += np.vdot(integrals[0], one) + np.vdot(integrals[1], two) / 2

        fock = closed + orbitals.T @ mean_field(self._field, active @ one @ active.T) @ orbitals
        general = np.zeros_like(fock)  # half the derivative by [what is added, to which orbital]
        general[:, self.core] = 2 * fock[:, self.core]
        general[:, self.active] = closed[:, self.active] @ one + np.tensordot(
            repulsion, two, ((1, 2, 3), (1, 2, 3))
        )
        occupations = np.zeros(len(fock))
        occupations[self.core], occupations[self.active] = 2, one.diagonal()
        half = np.outer(occupations, fock.diagonal()) - general.diagonal()
        return Point(float(energy), 2 * (general - general.T), 2 * (half + half.T), fock, reference)

    def _repulsion(self, orbitals: Array) -> Array:
        active = orbitals[:, self.active]
        size = active.shape[1]
        if not size:
            return np.zeros((orbitals.shape[1], 0, 0, 0))
        pairs = np.array(
            [
                np.outer(active[:, v], active[:, x])
                for v, x in zip(*np.tril_indices(size), strict=True)
            ]
        )
        coulomb = self._field.get_j(self.mol, (pairs + pairs.transpose(0, 2, 1)) / 2)
        return np.asarray((orbitals.T @ coulomb @ active)[pair_table(size)].transpose(2, 0, 3, 1))

    def independent_pairs(self, size: int) -> Array:
        """[p, q], below the diagonal, is 1 for each rotation that can change the energy."""
        spaces = np.searchsorted([self.active.start, self.active.stop], range(size), side="right")
        pairs = np.not_equal.outer(spaces, spaces)
        if self._relax is None:
            one, two = density(self._reference, 1), density(self._reference, 2)
            # |(E_uv - E_vu)|0>|^2
            change = np.add.outer(one.diagonal(), one.diagonal()) + 2 * np.einsum("uvvu->uv", two)
            pairs[self.active, self.active] = change - 2 * np.einsum("uuvv->uv", two) > 1e-10
        return np.tril(pairs, -1).astype(float)

    def canonical(self, orbitals: Array, spaces: tuple[slice, ...]) -> Array:
        """Diagonalise the Fock matrix in each space. Order by energy, and degenerate orbitals by symmetry."""
        fock, result = self(orbitals).fock, orbitals.copy()
        for space in spaces:
            block, inside = fock[space, space], orbitals[:, space]
            if not block.size:
                continue
            groups = np.argmax(same_symmetry(self.mol, orbitals)[space], axis=1)
            energies, rotation = np.empty(len(block)), np.zeros_like(block)
            for group in set(groups):
                (members,) = np.nonzero(groups == group)
                energies[members], rotation[np.ix_(members, members)] = np.linalg.eigh(
                    block[np.ix_(members, members)]
                )
            inside, by_energy = inside @ rotation, np.argsort(energies)
            levels = np.empty(len(block))
            levels[by_energy] = np.cumsum(
                np.diff(energies[by_energy], prepend=-np.inf) > _DEGENERATE
            )
            labels = [irrep or 0 for irrep in irreps(self.mol, inside)]
            result[:, space] = inside[:, np.lexsort(np.array([labels, levels]))]
        return result


def mean_field(field: MeanField, density: Array) -> Array:
    """J - K/2 for a spin-summed density over the basis functions."""
    if not density.any():
        return np.zeros_like(density)
    coulomb, exchange = field.get_jk(field.mol, density)
    return np.asarray(coulomb - exchange / 2)
