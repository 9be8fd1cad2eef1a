"""Small systems for the tests."""

from itertools import accumulate, product
from pathlib import Path

import numpy as np

from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Triangle, pair_count, pair_table
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.machine.workspace import Vector
from noecc_cli.solver.system import Excitations

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]


def couplings(shells):
    return [
        "".join(c)
        for c in product("+-", repeat=shells)
        if min(accumulate(1 if s == "+" else -1 for s in c), default=0) >= 0
    ]


def small(name):
    return Fcidump.open(DATA / "small" / f"{name}.fcidump").hamiltonian()


def random_hamiltonian(rng, reference, core, virtual):
    def symmetric(size):
        matrix = rng.normal(size=(size, size))
        return (matrix + matrix.T) / 4

    size = core + reference.orbitals + virtual
    constant, one_body, two_body = rng.normal(), symmetric(size), symmetric(pair_count(size))
    pairs = pair_table(size)
    return from_arrays(
        constant, one_body, two_body[pairs][:, :, pairs], 2 * core + reference.electrons
    )


def from_arrays(constant, one_body, two_body, electrons):
    """`two_body` is (pq|rs), whole."""
    p, q = np.tril_indices(len(one_body))
    packed = two_body[p, q][:, p, q][np.tril_indices(len(p))]
    return Hamiltonian(constant, one_body, Triangle(len(one_body), Vector.of(packed)), electrons)


def whole_repulsion(hamiltonian):
    """(pq|rs)"""
    pairs = pair_table(hamiltonian.orbitals)
    return hamiltonian.two_body.packed()[pair_table(pairs.max() + 1)][pairs][:, :, pairs]


def random_amplitudes(rng, system, singles=True):
    t1, t2 = (0.1 * rng.normal(size=system.zeros(rank).shape) for rank in (1, 2))
    return Excitations(t1 * singles, t2 + t2.transpose(1, 0, 3, 2))


def rotated(hamiltonian, rotation):
    g = np.einsum(
        "pqrs,pi,qj,rk,sl->ijkl", whole_repulsion(hamiltonian), *[rotation] * 4, optimize=True
    )
    return from_arrays(
        hamiltonian.constant, rotation.T @ hamiltonian.one_body @ rotation, g, hamiltonian.electrons
    )
