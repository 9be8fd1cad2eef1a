"""The NOECC equations by brute force in the space of determinants, with no use of Wick's theorem.

A vector is a matrix over (alpha string, beta string). For normal ordering, the reference's electrons sit in a
primed copy of the active orbitals, and T annihilates there: all excitations then commute. Renaming the primed
orbitals afterwards gives {T^k}|0>.
"""

from functools import cache
from itertools import combinations
from math import factorial

import numpy as np
from models import whole_repulsion
from scipy import sparse


@cache
def strings(orbitals, electrons):
    return {occupied: n for n, occupied in enumerate(combinations(range(orbitals), electrons))}


@cache
def hop(orbitals, electrons, p, q):
    """a_p^+ a_q on the strings of one spin."""
    address = strings(orbitals, electrons)
    matrix = sparse.lil_array((len(address), len(address)))
    for occupied, column in address.items():
        rest = [r for r in occupied if r != q]
        if q in occupied and p not in rest:
            sign = (-1) ** (occupied.index(q) + sum(r < p for r in rest))
            matrix[address[tuple(sorted([*rest, p]))], column] = sign
    return matrix.tocsr()


class Space:
    def __init__(self, orbitals, alpha, beta):
        self.orbitals, self.counts = orbitals, (alpha, beta)
        self.strings = [strings(orbitals, count) for count in self.counts]

    def generator(self, p, q, vector):
        alpha, beta = (hop(self.orbitals, count, p, q) for count in self.counts)
        return alpha @ vector + (beta @ vector.T).T

    def apply(self, one, two, upper, lower, vector):
        """sum one[p,q] E^p_q + 1/2 sum two[p,q,r,s] E^pq_rs, with E^pq_rs = E^p_r E^q_s - delta_qr E^p_s."""
        result = np.zeros_like(vector)
        if not len(upper) or not len(lower):
            return result
        once = np.array([[self.generator(p, q, vector) for q in lower] for p in upper])
        one = one - np.einsum("pqrs,qr->ps", two, np.equal.outer(upper, lower) * 0.5)
        inner = np.tensordot(two, once, ((1, 3), (0, 1))) / 2
        for m, p in enumerate(upper):
            for n, r in enumerate(lower):
                result += one[m, n] * once[m, n] + self.generator(p, r, inner[m, n])
        return result

    def state(self, determinants, core, places):
        """Determinants given as bits (2u + spin, creators in rising order), with orbital u at places[u]."""
        vector = np.zeros([len(each) for each in self.strings])
        for bits, coefficient in determinants.items():
            up, down = (
                [p for u, p in enumerate(places) if bits >> (2 * u + spin) & 1] for spin in (0, 1)
            )
            index = tuple(
                each[(*range(core), *open_)]
                for each, open_ in zip(self.strings, (up, down), strict=True)
            )
            vector[index] = coefficient * (-1) ** sum(d < u for u in up for d in down)
        return vector

    def spin_squared(self, orbitals, vector):
        """S^2 of the electrons in these orbitals: n - n^2/4 - 1/2 sum E^pq_qp."""

        def number(v):
            return sum(self.generator(p, p, v) for p in orbitals)

        swaps = sum(
            self.generator(p, q, self.generator(q, p, vector)) for p in orbitals for q in orbitals
        )
        count = number(vector)
        return count - number(count) / 4 - (swaps - len(orbitals) * count) / 2


class Oracle:
    def __init__(self, hamiltonian, reference):
        self.size, self.active = hamiltonian.orbitals, reference.orbitals
        self.core = (hamiltonian.electrons - reference.electrons) // 2
        self.electrons = reference.electrons
        alpha = (hamiltonian.electrons + reference.twice_ms) // 2
        self.space = Space(self.size, alpha, hamiltonian.electrons - alpha)
        self.determinants = reference.determinants()
        self.upper, self.lower = (
            list(range(self.core, self.size)),
            list(range(self.core + self.active)),
        )
        self.reference = self.space.state(self.determinants, self.core, self.lower[self.core :])
        self.integrals = hamiltonian.one_body, whole_repulsion(hamiltonian).transpose(0, 2, 1, 3)
        electronic = np.vdot(self.reference, self.hamiltonian(self.reference))
        self.electronic_energy, self.reference_energy = (
            electronic,
            electronic + hamiltonian.constant,
        )

    def hamiltonian(self, vector):
        return self.space.apply(*self.integrals, range(self.size), range(self.size), vector)

    def waves(self, t1, t2, order, normal_ordered=True):
        """W_k|0> for k = 0 ... order."""
        if not normal_ordered:
            powers = [self.reference]
            for k in range(1, order + 1):
                powers.append(self.space.apply(t1, t2, self.upper, self.lower, powers[-1]) / k)
            return powers
        big = Space(self.size + self.active, *self.space.counts)
        primed = list(range(self.size, self.size + self.active))
        powers = [big.state(self.determinants, self.core, primed)]
        for k in range(1, order + 1):
            powers.append(
                big.apply(t1, t2, self.upper, [*range(self.core), *primed], powers[-1]) / k
            )
        return [self._rename(big, vector) for vector in powers]

    def _rename(self, big, vector):
        """exp(sum E^u_u'), then keep what has no primed electron."""
        total, term = vector.copy(), vector
        for k in range(1, self.electrons + 1):
            term = sum(
                big.generator(self.core + u, self.size + u, term) for u in range(self.active)
            )
            total += term / factorial(k)
        kept = [
            [large[s] for s in small]
            for large, small in zip(big.strings, self.space.strings, strict=True)
        ]
        return total[np.ix_(*kept)]

    def evaluate(self, t1, t2, method):
        """The correlation energy, <0|Omega|0>, and the vector whose projections are the residuals."""
        order = method.order or 4 + self.electrons
        waves = self.waves(t1, t2, order, method.normal_ordered)
        images = [self.hamiltonian(wave) - self.electronic_energy * wave for wave in waves]
        energies = [np.vdot(self.reference, image) for image in images]
        whole = method.order is None or method.energy_term == "whole"
        error = sum(images) - sum(
            wave * energy
            for j, wave in enumerate(waves)
            for k, energy in enumerate(energies)
            if whole or j + k <= order
        )
        return sum(energies), np.vdot(self.reference, sum(waves)), error

    def project(self, vector):
        """<0|(E^p_q)^+ |vector> and <0|(E^pq_rs)^+ |vector>."""
        generator, shape = self.space.generator, (len(self.upper), len(self.lower), vector.size)
        excited = np.reshape(
            [[generator(p, q, self.reference) for q in self.lower] for p in self.upper], shape
        )
        lowered = np.reshape(
            [[generator(q, p, vector) for q in self.lower] for p in self.upper], shape
        )
        singles = excited @ vector.ravel()
        doubles = np.tensordot(lowered, excited, (2, 2)).transpose(0, 2, 1, 3)
        return singles, doubles - np.einsum(
            "qr,ps->pqrs", np.equal.outer(self.upper, self.lower), singles
        )
