"""The NOECC equations by brute force in the space of determinants, with no use of Wick's theorem.

The program evaluates the equations of docs/theory.md as sums of diagrams. Here the same operators
act on explicit vectors, so the two share no algebra. The cost is exponential: keep to a few
orbitals.

Vectors. A string is the rising tuple of the orbitals that the electrons of one spin occupy. A
vector is a matrix over (alpha string, beta string), with all alpha creators left of the beta ones.
Every operator is built from the spin-free generator E^p_q = sum over spin of a_p^+ a_q.

Normal order. A plain product T T lets one T annihilate an active electron that the other has
created; {T T} leaves out exactly those terms. To get it, the reference's active electrons are put
in a primed copy of the active orbitals. T annihilates in the core and the copy, and creates in the
true active and virtual orbitals. Nothing that is created can then be annihilated, so all
excitations commute. Renaming u' to u afterwards turns T^k|0'> into {T^k}|0>.

    orbitals:       | core | active | virtual | primed active |
    T annihilates:    ^^^^                      ^^^^^^^^^^^^^
    T creates:               ^^^^^^^^^^^^^^^^

Use. `Oracle.evaluate` gives the energy and an error vector, and `Oracle.project` turns that vector
into residuals of the shapes of t1 and t2.
"""

from functools import cache
from itertools import combinations
from math import factorial

import numpy as np
from models import whole_repulsion


@cache
def strings(orbitals, electrons):
    """The strings of one spin, each with its place along a vector's axis.

    >>> strings(3, 2)
    {(0, 1): 0, (0, 2): 1, (1, 2): 2}
    """
    occupations = combinations(range(orbitals), electrons)
    return {occupied: place for place, occupied in enumerate(occupations)}


@cache
def hop(orbitals, electrons, p, q):
    """a_p^+ a_q on the strings of one spin: the places of new and old strings, and the signs.

    Each electron that an operator passes gives a factor -1. So a_2^+ a_0 takes (0, 1) to -(1, 2):

    >>> hop(3, 2, 2, 0).tolist()
    [[2], [0], [-1]]
    """
    address = strings(orbitals, electrons)
    moves = []
    for occupied, old in address.items():
        rest = [r for r in occupied if r != q]
        if q in occupied and p not in rest:
            passed = occupied.index(q) + sum(1 for r in rest if r < p)
            new = address[tuple(sorted([*rest, p]))]
            moves.append((new, old, (-1) ** passed))
    return np.array(moves, int).reshape(-1, 3).T


class Space:
    """All determinants of `alpha` and `beta` electrons in these orbitals, and operators on them."""

    def __init__(self, orbitals, alpha, beta):
        self.orbitals = orbitals
        self.counts = (alpha, beta)
        self.strings = [strings(orbitals, count) for count in self.counts]

    def generator(self, p, q, vector):
        """E^p_q |vector>: the alpha hop acts on the rows, and the beta hop on the columns."""
        result = np.zeros_like(vector)
        new, old, signs = hop(self.orbitals, self.counts[0], p, q)
        result[new] = signs[:, None] * vector[old]
        new, old, signs = hop(self.orbitals, self.counts[1], p, q)
        result[:, new] += signs * vector[:, old]
        return result

    def apply(self, one, two, upper, lower, vector):
        """(sum one[p,q] E^p_q + 1/2 sum two[p,q,r,s] E^pq_rs) |vector>, as H and T both are.

        `upper` lists the orbitals of the creators' axes, and `lower` those of the annihilators'.
        Two-body operators are products of generators: E^pq_rs = E^p_r E^q_s - delta_qr E^p_s.
        """
        result = np.zeros_like(vector)
        if not len(upper) or not len(lower):
            return result
        once = np.array([[self.generator(p, q, vector) for q in lower] for p in upper])
        # The term with delta_qr is a one-body operator, so it joins `one`.
        half_delta = np.equal.outer(upper, lower) * 0.5
        one = one - np.einsum("pqrs,qr->ps", two, half_delta)
        inner = np.tensordot(two, once, ((1, 3), (0, 1))) / 2  # [p, r]: summed over E^q_s
        for m, p in enumerate(upper):
            for n, r in enumerate(lower):
                result += one[m, n] * once[m, n] + self.generator(p, r, inner[m, n])
        return result

    def state(self, determinants, core, places):
        """The vector of a reference, with the first `core` orbitals doubly occupied.

        `determinants` maps bits to coefficients. Bit 2u + spin stands for active orbital u, which
        goes to orbital `places[u]`. Its creators are in the order of the bits, so bringing the
        alpha ones to the left gives a sign. Here, beta in orbital 0 and alpha in orbital 1:

        >>> Space(2, 1, 1).state({0b0110: 1.0}, 0, [0, 1]).tolist()
        [[0.0, 0.0], [-1.0, 0.0]]
        """
        alpha_strings, beta_strings = self.strings
        vector = np.zeros((len(alpha_strings), len(beta_strings)))
        for bits, coefficient in determinants.items():
            up = [p for u, p in enumerate(places) if bits >> (2 * u) & 1]
            down = [p for u, p in enumerate(places) if bits >> (2 * u + 1) & 1]
            row = alpha_strings[(*range(core), *up)]
            column = beta_strings[(*range(core), *down)]
            swaps = sum(1 for u in up for d in down if d < u)
            vector[row, column] = coefficient * (-1) ** swaps
        return vector

    def spin_squared(self, orbitals, vector):
        """S^2 |vector> for the electrons in these orbitals: S^2 = n - n^2/4 - 1/2 sum E^pq_qp."""

        def number(state):
            return sum(self.generator(p, p, state) for p in orbitals)

        swaps = sum(
            self.generator(p, q, self.generator(q, p, vector)) for p in orbitals for q in orbitals
        )
        count = number(vector)
        return count - number(count) / 4 - (swaps - len(orbitals) * count) / 2


class Oracle:
    """Equations (1) to (5) of docs/theory.md for one Hamiltonian and one reference.

    Amplitudes are t1[upper, lower] and t2[upper, upper, lower, lower], where `upper` is the active
    and virtual orbitals, and `lower` the core and active ones. `reference` is the vector |0>.
    `reference_energy` includes the Hamiltonian's constant, and `electronic_energy` does not.
    """

    def __init__(self, hamiltonian, reference):
        self.size = hamiltonian.orbitals
        self.active = reference.orbitals
        self.core = (hamiltonian.electrons - reference.electrons) // 2
        self.electrons = reference.electrons
        self.upper = list(range(self.core, self.size))
        self.lower = list(range(self.core + self.active))

        alpha = (hamiltonian.electrons + reference.twice_ms) // 2
        self.space = Space(self.size, alpha, hamiltonian.electrons - alpha)
        self.determinants = reference.determinants()
        self.reference = self.space.state(self.determinants, self.core, self.lower[self.core :])

        repulsion = whole_repulsion(hamiltonian).transpose(0, 2, 1, 3)  # <pq|rs> = (pr|qs)
        self.integrals = (hamiltonian.one_body, repulsion)
        self.electronic_energy = np.vdot(self.reference, self.hamiltonian(self.reference))
        self.reference_energy = self.electronic_energy + hamiltonian.constant

    def hamiltonian(self, vector):
        """H |vector>, without the constant."""
        return self.space.apply(*self.integrals, range(self.size), range(self.size), vector)

    def waves(self, t1, t2, order, normal_ordered=True):
        """W_k|0> of equation (2), for k = 0 ... order; T^k|0> / k! if not `normal_ordered`."""
        if not normal_ordered:
            return self._powers(self.space, t1, t2, self.lower, self.reference, order)
        extended = Space(self.size + self.active, *self.space.counts)
        primed = list(range(self.size, self.size + self.active))
        start = extended.state(self.determinants, self.core, primed)
        powers = self._powers(extended, t1, t2, [*range(self.core), *primed], start, order)
        return [self._rename(extended, vector) for vector in powers]

    def _powers(self, space, t1, t2, lower, start, order):
        """T^k |start> / k! for k = 0 ... order, with T annihilating in the orbitals `lower`."""
        powers = [start]
        for k in range(1, order + 1):
            powers.append(space.apply(t1, t2, self.upper, lower, powers[-1]) / k)
        return powers

    def _rename(self, extended, vector):
        """Move each electron of a primed orbital u' to u, and drop the primed orbitals.

        exp(sum E^u_u') replaces each creator of u' by that of u' plus that of u. The part with no
        primed electron is then the renamed vector, with the right signs and Pauli's exclusions.
        """
        total = vector.copy()
        term = vector
        for k in range(1, self.electrons + 1):
            term = sum(
                extended.generator(self.core + u, self.size + u, term) for u in range(self.active)
            )
            total += term / factorial(k)
        unprimed = []
        for places, kept in zip(extended.strings, self.space.strings, strict=True):
            unprimed.append([places[string] for string in kept])
        return total[np.ix_(*unprimed)]

    def evaluate(self, t1, t2, method):
        """E_corr of equation (3), <0|Omega|0> of (5), and the error vector of (4).

        The error vector is H_N Omega|0> - sum W_j|0> E_k, so R_I is its overlap with <I|.
        """
        order = method.order or 4 + self.electrons  # at full order, no later W_k contributes
        waves = self.waves(t1, t2, order, method.normal_ordered)
        images = [self.hamiltonian(wave) - self.electronic_energy * wave for wave in waves]
        energies = [np.vdot(self.reference, image) for image in images]

        whole = method.order is None or method.energy_term == "whole"
        energy_term = np.zeros_like(self.reference)
        for j, wave in enumerate(waves):
            for k, energy in enumerate(energies):
                if whole or j + k <= order:
                    energy_term += wave * energy
        overlap = np.vdot(self.reference, sum(waves))
        return sum(energies), overlap, sum(images) - energy_term

    def project(self, vector):
        """<0|(E^p_q)^+ |vector> and <0|(E^pq_rs)^+ |vector>, in the shapes of t1 and t2.

        A double is split between the two sides, so that no doubly excited state is formed:

            <0|(E^pq_rs)^+ |vector> = <E^q_s 0|E^r_p vector> - delta_qr <E^p_s 0|vector>
        """
        generator = self.space.generator
        shape = (len(self.upper), len(self.lower), vector.size)
        excited = [[generator(p, q, self.reference) for q in self.lower] for p in self.upper]
        excited = np.reshape(excited, shape)
        lowered = [[generator(q, p, vector) for q in self.lower] for p in self.upper]
        lowered = np.reshape(lowered, shape)

        singles = excited @ vector.ravel()
        products = np.tensordot(lowered, excited, (2, 2)).transpose(0, 2, 1, 3)
        delta = np.equal.outer(self.upper, self.lower)
        return singles, products - np.einsum("qr,ps->pqrs", delta, singles)
