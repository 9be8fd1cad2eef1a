"""Small systems for the tests."""

from itertools import accumulate, product
from pathlib import Path

import numpy as np

from noecc_cli.hamiltonian import Hamiltonian, pair_count
from noecc_cli.job.fcidump import Fcidump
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
    return Hamiltonian(rng.normal(), symmetric(size), symmetric(pair_count(size)), 2 * core + reference.electrons)


def random_amplitudes(rng, system, singles=True):
    t1, t2 = (0.1 * rng.normal(size=system.zeros(rank).shape) for rank in (1, 2))
    return Excitations(t1 * singles, t2 + t2.transpose(1, 0, 3, 2))


def rotated(hamiltonian, rotation):
    everything = slice(None)
    g = hamiltonian.repulsion(*[everything] * 4)
    g = np.einsum("pqrs,pi,qk,rj,sl->ijkl", g, *[rotation] * 4, optimize=True)
    p, q = np.tril_indices(len(rotation))
    one_body = rotation.T @ hamiltonian.one_body @ rotation
    return Hamiltonian(hamiltonian.constant, one_body, np.ascontiguousarray(g[p, q][:, p, q]), hamiltonian.electrons)
