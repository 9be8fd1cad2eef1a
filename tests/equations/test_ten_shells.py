"""The residuals of nine and ten open shells, for which the oracle's primed copy is too large."""

from itertools import product

import numpy as np
import pytest
from models import random_amplitudes, random_hamiltonian
from oracle import Oracle, Space, strings

from noecc_cli.equations.method import Method
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference

SPINS = (0, 1)


def annihilator(space, orbital, spin):
    """The space with an electron less, and a_orbital as a matrix on the strings of that spin."""
    counts = list(space.counts)
    counts[spin] -= 1
    fewer = strings(space.orbitals, counts[spin])
    matrix = np.zeros((len(fewer), len(space.strings[spin])))
    for occupied, old in space.strings[spin].items():
        if orbital in occupied:
            passed = occupied.index(orbital) + spin * space.counts[0]
            matrix[fewer[tuple(r for r in occupied if r != orbital)], old] = (-1) ** passed
    return Space(space.orbitals, *counts), matrix


def on_spin(matrix, spin, vector):
    return vector @ matrix.T if spin else matrix @ vector


class NestingOracle(Oracle):
    """To quadratic order. {T T} is one T between the creators and the annihilators of the other."""

    def waves(self, t1, t2, order, normal_ordered=True):
        def cluster(space, vector):
            return space.apply(t1, t2, self.upper, self.lower, vector)

        def created(space, spin, vectors):
            """The sum of a_p^+ vectors[p], which lies in `space`."""
            matrices = (annihilator(space, p, spin)[1].T for p in self.upper)
            return sum(on_spin(m, spin, v) for m, v in zip(matrices, vectors, strict=True))

        square = 0
        for r, outer in product(self.lower, SPINS):
            less_one, remove_r = annihilator(self.space, r, outer)
            without_r = on_spin(remove_r, outer, self.reference)
            by_p = np.multiply.outer(t1[:, r], cluster(less_one, without_r))
            for s, inner in product(self.lower, SPINS):
                if t2[:, :, r, s].any() and less_one.counts[inner]:
                    less_two, remove_s = annihilator(less_one, s, inner)
                    middle = cluster(less_two, on_spin(remove_s, inner, without_r))
                    by_q = [np.multiply.outer(column, middle) for column in t2[:, :, r, s].T]
                    by_p += created(less_one, inner, by_q) / 2
            square = square + created(self.space, outer, by_p)
        return [self.reference, cluster(self.space, self.reference), square / 2]


def sample(reference, core, virtual):
    """The doubles empty a few pairs of orbitals alone, since each costs an application of T."""
    rng = np.random.default_rng([core, virtual, *reference.label.encode()])
    hamiltonian = random_hamiltonian(rng, reference, core, virtual)
    system = System(hamiltonian, reference)
    _, doubles = amplitudes = random_amplitudes(rng, system)
    occupied = doubles.shape[-1]
    emptied = rng.random((occupied, occupied)) < 1 / occupied
    doubles *= emptied | emptied.T
    return hamiltonian, system, amplitudes


def test_the_two_oracles_agree():
    reference = Reference.single("+-+-")
    hamiltonian, _, amplitudes = sample(reference, core=1, virtual=1)
    nested, primed = (
        kind(hamiltonian, reference).waves(*amplitudes, 2) for kind in (NestingOracle, Oracle)
    )
    np.testing.assert_allclose(nested, primed, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coupling", "twice_ms", "core", "virtual"),
    [("+++++-----", 0, 0, 1), ("+-+-+-+-+-", 0, 1, 0), ("++-++-+-+", -1, 1, 1)],
)
def test_against_determinants(equations, coupling, twice_ms, core, virtual):
    reference = Reference.single(coupling, twice_ms)
    hamiltonian, system, amplitudes = sample(reference, core, virtual)
    ours = Residual(system, equations.compiler(Method(), reference), "a test")(amplitudes)
    oracle = NestingOracle(hamiltonian, reference)
    energy, overlap, error = oracle.evaluate(*amplitudes, Method())
    assert (ours.energy, ours.normalisation) == pytest.approx((energy, overlap - 1), abs=1e-9)
    for own, theirs in zip(ours.residuals, oracle.project(error), strict=True):
        np.testing.assert_allclose(own, theirs, atol=1e-9, rtol=0)
