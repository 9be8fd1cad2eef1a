"""Small Hamiltonians, couplings and amplitudes for the tests."""

from itertools import accumulate, product
from pathlib import Path

import numpy as np

from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Triangle, pair_count, pair_table
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.tensors.compile.compiler import Compiler

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]


def couplings(shells):
    """Every coupling of this many open shells: those whose spin never falls below zero.

    >>> couplings(3)
    ['+++', '++-', '+-+']
    """
    found = []
    for signs in product("+-", repeat=shells):
        twice_spins = accumulate(1 if sign == "+" else -1 for sign in signs)
        if min(twice_spins, default=0) >= 0:
            found.append("".join(signs))
    return found


def small(name):
    """The Hamiltonian of an FCIDUMP file in data/small."""
    return Fcidump.open(DATA / "small" / f"{name}.fcidump").hamiltonian()


def random_hamiltonian(rng, reference, core, virtual):
    """Integrals with the symmetry of real orbitals and no other structure to hide a wrong term."""

    def symmetric(size):
        matrix = rng.normal(size=(size, size))
        return (matrix + matrix.T) / 4

    size = core + reference.orbitals + virtual
    constant = rng.normal()
    one_body = symmetric(size)
    by_pairs = symmetric(pair_count(size))
    pairs = pair_table(size)
    two_body = by_pairs[pairs][:, :, pairs]
    return from_arrays(constant, one_body, two_body, 2 * core + reference.electrons)


def from_arrays(constant, one_body, two_body, electrons):
    """A Hamiltonian from plain arrays; `two_body` is (pq|rs), whole."""
    p, q = np.tril_indices(len(one_body))
    by_pairs = two_body[p, q][:, p, q]
    packed = by_pairs[np.tril_indices(len(p))]
    return Hamiltonian(constant, one_body, Triangle(len(one_body), Vector.of(packed)), electrons)


def whole_repulsion(hamiltonian):
    """(pq|rs) as an array [p, q, r, s]."""
    pairs = pair_table(hamiltonian.orbitals)
    by_pairs = hamiltonian.two_body.packed()[pair_table(pairs.max() + 1)]
    return by_pairs[pairs][:, :, pairs]


def random_amplitudes(rng, system, singles=True):
    """Amplitudes of about 0.1, with the symmetry of equation (1) of docs/theory.md."""
    t1 = 0.1 * rng.normal(size=system.zeros(1).shape)
    t2 = 0.1 * rng.normal(size=system.zeros(2).shape)
    if not singles:
        t1 = np.zeros_like(t1)
    return Excitations(t1, t2 + t2.transpose(1, 0, 3, 2))


def rotated(hamiltonian, rotation):
    """The Hamiltonian in other orbitals, which are the columns of `rotation`."""
    one_body = rotation.T @ hamiltonian.one_body @ rotation
    two_body = np.einsum(
        "pqrs,pi,qj,rk,sl->ijkl", whole_repulsion(hamiltonian), *[rotation] * 4, optimize=True
    )
    return from_arrays(hamiltonian.constant, one_body, two_body, hamiltonian.electrons)


class OnDisk(Workspace):
    """Keeps every vector in a scratch file."""

    def vectors(self, sizes, evictable=False, precision=np.float64):
        vectors = super().vectors(sizes, evictable, precision)
        for vector in vectors:
            if vector.resident_bytes:
                vector.move_to_disk(None)
        return vectors


def symmetric_system(rng, reference, core, virtual, bits, workspace):
    plain = random_hamiltonian(rng, reference, core, virtual)
    parities = list(rng.integers(2, size=(bits, plain.orbitals)))
    irreps = sum((odd << n for n, odd in enumerate(parities)), np.zeros(plain.orbitals, int))
    pairs = np.bitwise_xor.outer(irreps, irreps)
    two_body = whole_repulsion(plain) * np.equal.outer(pairs, pairs)
    hamiltonian = from_arrays(
        plain.constant, plain.one_body * (pairs == 0), two_body, plain.electrons
    )
    system = System(hamiltonian, reference, parities, workspace)
    moves = pairs[core:, : core + reference.orbitals]
    singles, doubles = random_amplitudes(rng, system)
    allowed = np.equal.outer(moves, moves).transpose(0, 2, 1, 3)
    return system, Excitations(singles * (moves == 0), doubles * allowed)


class Smallest(Compiler):
    """As under a tight budget."""

    def programs(self, *arguments):
        *_, smallest = super().programs(*arguments)
        yield smallest
