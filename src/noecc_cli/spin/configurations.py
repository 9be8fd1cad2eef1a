"""Every CSF of an active space with one spin: the complete active space."""

from functools import cache
from itertools import accumulate, product

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array
from noecc_cli.spin.csf import Reference, electron_count, twice_spin
from noecc_cli.spin.operators import operator_matrix
from noecc_cli.spin.vectors import Vectors

_NEGLIGIBLE = 1e-8  # coefficients that symmetry forbids come out as noise below this


class CompleteSpace:
    def __init__(self, orbitals: int, electrons: int, spin: int) -> None:
        """`spin` is 2S, and the CSFs have M = S."""
        self.csfs = [
            csf
            for csf in map("".join, product("2+-0", repeat=orbitals))
            if electron_count(csf) == electrons
            and twice_spin(csf) == spin
            and min(accumulate(map(twice_spin, csf)), default=0) >= 0
        ]
        family = Vectors.stack(
            [Vectors.of(Reference.single(csf).determinants()) for csf in self.csfs]
        )
        self.determinants = np.unique(family.bits)
        self.expansion: sparse.csr_array = family.matrix()  # [determinant, CSF]

    def vector(self, reference: Reference) -> Array:
        coefficients = dict(reference.csfs)
        return np.array([coefficients.get(csf, 0.0) for csf in self.csfs])

    def reference(self, vector: Array, twice_ms: int) -> Reference:
        vector = vector * np.sign(vector[np.argmax(np.abs(vector).round(6))])
        kept = [
            (csf, float(c))
            for csf, c in zip(self.csfs, vector, strict=True)
            if abs(c) > _NEGLIGIBLE
        ]
        return Reference(tuple(kept), twice_ms)

    def hamiltonian(self, one_body: Array, two_body: Array) -> Array:
        matrix = operator_matrix(self.determinants, one_body, two_body)
        return np.asarray((self.expansion.T @ matrix @ self.expansion).toarray())


@cache
def _complete_space(orbitals: int, electrons: int, spin: int) -> CompleteSpace:
    return CompleteSpace(orbitals, electrons, spin)


def complete_space(reference: Reference) -> CompleteSpace:
    return _complete_space(reference.orbitals, reference.electrons, reference.twice_spin)
