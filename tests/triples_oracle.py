"""The triples correction by brute force over determinants, straight from its definition.

It takes nothing from the program but the Hamiltonian, the reference and the amplitudes. There is no
model of a class, no list of the terms of H T, and no use of any symmetry: H and T act on whole
vectors, as in `oracle.py`, and the states of a class are found among all its determinants.
"""

from itertools import combinations_with_replacement, product

import numpy as np
from models import rotated, whole_repulsion
from oracle import Oracle
from scipy.linalg import block_diag


def triples_by_class(hamiltonian, reference, t1, t2):
    """Equation (32) of docs/theory.md, by the name of each class that has a state."""
    hamiltonian, t1, t2, fock = _semicanonical(hamiltonian, reference, t1, t2)
    oracle = Oracle(hamiltonian, reference)
    h_t = oracle.hamiltonian(oracle.waves(t1, t2, order=1)[1]).ravel()
    x = _connected_triples(oracle, whole_repulsion(hamiltonian), fock, t2).ravel()
    dyall = _dyall(oracle, fock)
    reference_energy = np.vdot(oracle.reference, dyall(oracle.reference))

    energies = {}
    for kind, states in _states(oracle).items():
        images = [dyall(state.reshape(oracle.reference.shape)).ravel() for state in states]
        levels, rotation = np.linalg.eigh(states @ np.transpose(images))
        states = rotation.T @ states
        energies[kind] = -np.sum((states @ h_t) * (states @ x) / (levels - reference_energy))
    return energies


def _mean_field(hamiltonian, density):
    eri = whole_repulsion(hamiltonian)
    coulomb = np.einsum("pqrs,rs->pq", eri, density)
    return hamiltonian.one_body + coulomb - np.einsum("prsq,rs->pq", eri, density) / 2


def _semicanonical(hamiltonian, reference, t1, t2):
    """The Hamiltonian and the amplitudes in such orbitals, and F."""
    oracle = Oracle(hamiltonian, reference)
    every = range(oracle.size)
    hops = [[oracle.space.generator(p, q, oracle.reference) for q in every] for p in every]
    fock = _mean_field(hamiltonian, np.tensordot(hops, oracle.reference, 2))
    core, occupied = oracle.core, len(oracle.lower)
    core_energies, new_core = np.linalg.eigh(fock[:core, :core])
    virtual_energies, new_virtual = np.linalg.eigh(fock[occupied:, occupied:])
    turn = block_diag(new_core, np.eye(oracle.active), new_virtual)
    upper, lower = turn[core:, core:], turn[:occupied, :occupied]
    t2 = np.einsum("pqrs,pa,qb,ri,sj->abij", t2, upper, upper, lower, lower, optimize=True)
    active = fock[core:occupied, core:occupied]
    fock = block_diag(np.diag(core_energies), active, np.diag(virtual_energies))
    return rotated(hamiltonian, turn), upper.T @ t1 @ lower, t2, fock


def _connected_triples(oracle, eri, fock, t2):
    """X|0>. The sum of w over the six orders cancels the 1/6."""
    upper, lower = slice(oracle.core, None), slice(0, len(oracle.lower))
    core = slice(0, oracle.core)
    v = eri[upper, lower, upper, lower].transpose(0, 2, 1, 3)
    m = np.einsum("px,xqrs->pqrs", fock[upper, upper], t2)
    m -= np.einsum("pqys,yr->pqrs", t2, fock[lower, lower])
    residual = v + m + m.transpose(1, 0, 3, 2)

    w = np.einsum("bdck,adij->abcijk", eri[upper, upper, upper, lower], t2)
    w -= np.einsum("cklj,abil->abcijk", eri[upper, lower, core, lower], t2[..., core])
    w -= np.einsum("cukj,abiu->abcijk", residual[:, : oracle.active], t2[..., oracle.core :])

    excited = _Excited(oracle)
    total = np.zeros_like(oracle.reference)
    for place in np.ndindex(w.shape):
        columns = [(oracle.core + a, i) for a, i in zip(place[:3], place[3:], strict=True)]
        total += w[place] * excited[tuple(sorted(columns))]
    return total


class _Excited(dict):
    """E|0> by the sorted columns (upper, lower) of a normal-ordered E.

    E^p_q E^{rs..}_{tu..} is normal-ordered but for its contractions, of q with r, s, and so on.
    """

    def __init__(self, oracle):
        super().__init__({(): oracle.reference})
        self._space = oracle.space

    def __missing__(self, columns):
        (p, q), *others = columns
        vector = self._space.generator(p, q, self[tuple(others)])
        for n, (r, t) in enumerate(others):
            if r == q:
                vector -= self[tuple(sorted([*others[:n], (p, t), *others[n + 1 :]]))]
        self[columns] = vector
        return vector


def _states(oracle):
    """For each class, an orthonormal basis as [state, determinant]."""
    excited = _Excited(oracle)
    spans = {}
    for rank in (1, 2, 3):
        for columns in combinations_with_replacement(product(oracle.upper, oracle.lower), rank):
            holes = sum(q < oracle.core for _, q in columns)
            particles = sum(p >= len(oracle.lower) for p, _ in columns)
            if holes + particles >= 3:
                spans.setdefault((holes, particles, rank == 3), []).append(excited[columns].ravel())

    states = {}
    for (holes, particles, is_triple), vectors in spans.items():
        if is_triple:
            nothing = np.zeros((1, oracle.reference.size))
            reached = _orthonormal(np.array(spans.get((holes, particles, False), nothing)))
            basis = _orthonormal(vectors - (vectors @ reached.T) @ reached)
            if len(basis):
                states[f"{holes},{particles}"] = basis
    return states


def _orthonormal(rows):
    used = np.flatnonzero(rows.any(axis=0))
    _, values, right = np.linalg.svd(rows[:, used], full_matrices=False)
    basis = np.zeros((np.count_nonzero(values > 1e-7), rows.shape[1]))
    basis[:, used] = right[: len(basis)]
    return basis


def _dyall(oracle, fock):
    """Orbital energies for the core and the virtuals, and the whole Hamiltonian in between."""
    one_body, repulsion = oracle.integrals
    core, active = slice(0, oracle.core), slice(oracle.core, len(oracle.lower))
    field = 2 * np.einsum("piqi->pq", repulsion[active, core, active, core])
    field -= np.einsum("piiq->pq", repulsion[active, core, core, active])
    integrals = one_body[active, active] + field, repulsion[active, active, active, active]
    orbitals = oracle.lower[active]

    outer = np.diag(fock).copy()
    outer[active] = 0
    by_spin = [[outer[list(string)].sum() for string in each] for each in oracle.space.strings]
    diagonal = np.add.outer(*by_spin)
    return lambda vector: (
        diagonal * vector + oracle.space.apply(*integrals, orbitals, orbitals, vector)
    )
