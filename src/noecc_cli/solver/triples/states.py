"""The states of a class of triples: what its three-body operators reach, and no others do.

The point group splits a class into *sectors*, by the irrep of the change in the active orbitals.
That irrep is fixed once the holes and the particles have been chosen.
"""

from itertools import permutations
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.classes import diagonalise_hamiltonian
from noecc_cli.solver.redundancy import span
from noecc_cli.solver.system import System
from noecc_cli.solver.triples.couplings import Coupling, couplings
from noecc_cli.solver.triples.model import RANK, Basis, Model, TriplesClass


class Sector(NamedTuple):
    """Orthonormal states |mu> that diagonalise the active-space Hamiltonian."""

    energies: Array  # [mu]: eps_mu - E_act, in Eh
    lowers: Integers  # [n, 3]: the triples of labels that reach them, sorted by the last label
    overlaps: Array  # [mu, n, active upper indices, flattened]: takes X to x_mu
    couplings: tuple[Coupling, ...]  # these are sparse, because they are for other states
    rotation: Array  # [mu, state of the couplings]


def sectors(
    system: System, kind: TriplesClass, active_irreps: Integers, cutoff: float
) -> dict[int, Sector]:
    """Those that hold any state, by irrep. `cutoff` is as `ExcitationClass.channels` takes it."""
    model = Model(system.reference, kind)
    triples = model.uppers(model.virtuals, RANK)
    # No single has a class of this many holes and particles.
    doubles = [model.uppers(model.virtuals, 2)] if max(kind) < RANK else []
    reached = np.unique(np.concatenate([model.excite(each).bits for each in (triples, *doubles)]))
    irreps = model.irreps(reached, active_irreps)

    found = {}
    for irrep in np.unique(irreps).tolist():
        determinants = reached[irreps == irrep]
        excited = _nonzero_columns(model.matrix(triples, determinants))
        for uppers in doubles:
            lower_rank = span(_nonzero_columns(model.matrix(uppers, determinants)), cutoff)
            excited -= lower_rank @ (lower_rank.T @ excited)
        basis = Basis(determinants, span(excited, cutoff))
        if basis.vectors.size:
            found[irrep] = _sector(system, model, basis)
    return found


def _nonzero_columns(matrix: sparse.csr_array) -> Array:
    return np.asarray(matrix[:, np.unique(matrix.indices)].toarray())


def _sector(system: System, model: Model, basis: Basis) -> Sector:
    energies, eigenvectors = diagonalise_hamiltonian(system, *basis)
    rotation = eigenvectors.T @ basis.vectors
    lowers, overlaps = _overlaps_with_triples(model, basis)
    overlaps = np.tensordot(rotation, overlaps, 1)
    return Sector(energies, lowers, overlaps, couplings(model, basis), rotation)


def _overlaps_with_triples(model: Model, basis: Basis) -> tuple[Integers, Array]:
    """`Sector.lowers`, and `Sector.overlaps` for the states of the basis."""
    kind = model.kind
    states, uppers, labels, values = model.overlaps(basis, model.uppers(model.virtuals, RANK))
    reaching = np.stack(labels, axis=1)
    # X is a sum over the orders of its labels, so each order is needed if any is.
    every_order = np.vstack([reaching[:, order] for order in permutations(range(RANK))])
    reversed_lowers, places = np.unique(every_order[:, ::-1], axis=0, return_inverse=True)

    shape = (basis.vectors.shape[1], len(reversed_lowers))
    overlaps = np.zeros(shape + (len(model.active),) * kind.active_uppers)
    overlaps[states, places.ravel()[: len(states)], *uppers[kind.particles :]] = values
    # What is left of the 1/6 in equation (29), once the particles are in a fixed order.
    overlaps /= factorial(kind.active_uppers)
    return reversed_lowers[:, ::-1], overlaps.reshape(*shape, -1)
