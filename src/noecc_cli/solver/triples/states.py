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
from noecc_cli.solver.system import System
from noecc_cli.solver.triples.couplings import Coupling, coupling
from noecc_cli.solver.triples.model import (
    RANK,
    Basis,
    Model,
    Overlaps,
    TriplesClass,
    nonzero_columns,
)
from noecc_cli.spin.vectors import Vectors
from noecc_cli.tensors.blocks import span


class Sector(NamedTuple):
    """Orthonormal states |mu> that diagonalise the active-space Hamiltonian."""

    energies: Array  # [mu]: eps_mu - E_act, in Eh
    lowers: Integers  # [n, 3]: the triples of labels that reach them, in every order
    overlaps: Array  # [mu, n, active upper indices, flattened]: takes X to x_mu
    # The couplings are for the sector's basis before the Hamiltonian mixes it, which keeps them
    # sparse. Each is None if the class has no such term.
    with_lone: Coupling | None
    without_lone: Coupling | None
    # [mu, (term, state of that basis)]. The terms: each particle as the lone one, and then none.
    rotations: Array


def sectors(
    system: System, kind: TriplesClass, active_irreps: Integers, cutoff: float
) -> dict[int, Sector]:
    """Those that hold any state, by irrep. `cutoff` is as `ExcitationClass.channels` takes it."""
    model = Model(system.reference, kind)
    basis = _basis(model, cutoff)
    if not basis.vectors.size:
        return {}
    leading = basis.determinants[np.abs(basis.vectors).argmax(axis=0)]
    irreps = model.irreps(leading, active_irreps)
    with_triples = model.overlaps(basis, model.uppers(model.virtuals, RANK))
    with_lone = coupling(model, basis, has_lone=True) if kind.particles else None
    without_lone = coupling(model, basis, has_lone=False) if kind.active_uppers else None
    terms = [model.with_particle_moved(basis, place) for place in range(kind.particles)]
    if without_lone:
        terms.append(basis.vectors)

    found = {}
    for irrep in np.unique(irreps).tolist():
        states = np.flatnonzero(irreps == irrep)
        vectors = basis.vectors[:, states]
        energies, rotation = diagonalise_hamiltonian(
            system, basis.determinants, sparse.csc_array(vectors)
        )
        eigenvectors = vectors @ rotation
        lowers, overlaps = _by_lowers(model, with_triples, states)
        found[irrep] = Sector(
            energies=energies,
            lowers=lowers,
            overlaps=np.tensordot(rotation.T, overlaps, 1),
            with_lone=with_lone.for_states(states) if with_lone else None,
            without_lone=without_lone.for_states(states) if without_lone else None,
            rotations=np.hstack([eigenvectors.T @ term[:, states] for term in terms]),
        )
    return found


def _basis(model: Model, cutoff: float) -> Basis:
    """Each of its states has one irrep, since `span` mixes no states that do not overlap.

    Two holes and three particles empty the open shell of a radical. Their five spins can be coupled
    to a doublet in five ways:

    >>> from noecc_cli.spin.csf import Reference
    >>> model = Model(Reference.single("+"), TriplesClass(holes=2, particles=3))
    >>> _basis(model, cutoff=1e-7).vectors.shape[1]
    5
    """
    triples = model.excite(model.uppers(model.virtuals, RANK))
    if RANK in model.kind:  # three holes or three particles take a triple
        determinants = np.unique(triples.bits)
        return Basis(determinants, span(_dense(triples, determinants), cutoff))

    doubles = model.excite(model.uppers(model.virtuals, 2))  # no single is in these classes
    determinants = np.union1d(triples.bits, doubles.bits)
    reached = span(_dense(doubles, determinants), cutoff)
    excited = _dense(triples, determinants)
    excited -= reached @ (reached.T @ excited)
    return Basis(determinants, span(excited, cutoff))


def _dense(vectors: Vectors, determinants: Integers) -> Array:
    _, matrix = nonzero_columns(vectors, determinants)
    return np.asarray(matrix.toarray())


def _by_lowers(model: Model, overlaps: Overlaps, states: Integers) -> tuple[Integers, Array]:
    """`Sector.lowers`, and `Sector.overlaps` for these states of the basis."""
    kind = model.kind
    kept = np.isin(overlaps.states, states)
    reaching = np.stack(overlaps.lowers, axis=1)[kept]
    # X is a sum over the orders of its labels, so each order is needed if any is.
    every_order = np.vstack([reaching[:, order] for order in permutations(range(RANK))])
    lowers, places = np.unique(every_order, axis=0, return_inverse=True)

    shape = (len(states), len(lowers))
    table = np.zeros(shape + (len(model.active),) * kind.active_uppers)
    rows = np.searchsorted(states, overlaps.states[kept])
    actives = [upper[kept] for upper in overlaps.uppers[kind.particles :]]
    table[rows, places.ravel()[: len(rows)], *actives] = overlaps.values[kept]
    # What is left of the 1/6 in equation (30), once the particles are in a fixed order.
    table /= factorial(kind.active_uppers)
    return lowers, table.reshape(*shape, -1)
