"""Every CSF of an active space with one spin: the complete active space."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.spin.csf import Reference, electron_count, twice_spin
from noecc_cli.spin.operators import operator_matrix
from noecc_cli.spin.vectors import Vectors

_NEGLIGIBLE = 1e-8  # coefficients that symmetry forbids come out as noise below this
_TIE_DECIMALS = 6  # coefficients that agree to this many decimals are equally large


class CompleteSpace:
    """An orthonormal basis of CSFs with M = S, where `spin` is 2S.

    `csfs` lists them, `determinants` holds in order all that they contain, and the sparse matrix
    `expansion[determinant, CSF]` has the coefficients.

    >>> space = CompleteSpace(orbitals=2, electrons=2, spin=0)
    >>> space.csfs
    ['20', '+-', '02']
    >>> space.expansion.shape
    (4, 3)
    """

    def __init__(self, orbitals: int, electrons: int, spin: int) -> None:
        self.csfs = list(_csfs_from("", orbitals, electrons, spin))
        expansions = (Reference.single(csf).determinants() for csf in self.csfs)
        family = Vectors.stack([Vectors.of(expansion) for expansion in expansions])
        self.determinants = np.unique(family.bits)
        self.expansion: sparse.csr_array = family.matrix()

    def vector(self, reference: Reference) -> Array:
        """The reference's coefficient for each of `csfs`."""
        coefficients = dict(reference.csfs)
        return np.array([coefficients.get(csf, 0.0) for csf in self.csfs])

    def reference(self, vector: Array, twice_ms: int) -> Reference:
        """The inverse of `vector`, with the largest coefficient made positive.

        Of several that are equally large the first decides, so that noise cannot flip the sign.
        """
        largest = np.argmax(np.abs(vector).round(_TIE_DECIMALS))
        vector = vector * np.sign(vector[largest])
        kept = []
        for csf, coefficient in zip(self.csfs, vector, strict=True):
            if abs(coefficient) > _NEGLIGIBLE:
                kept.append((csf, float(coefficient)))
        return Reference(tuple(kept), twice_ms)

    def rotated(self, vector: Array, rotation: Array) -> Array:
        """The same state over other orbitals; `rotation` is [old orbital, new orbital].

        The overlap of two determinants is the determinant of their spin orbitals' overlaps. On the
        sum and the difference of two orbitals, the covalent singlet is (|20> - |02>) / sqrt(2):

        >>> mixing = np.array([[1.0, 1.0], [1.0, -1.0]]) / 2**0.5
        >>> space = CompleteSpace(orbitals=2, electrons=2, spin=0)
        >>> space.rotated(np.array([0.0, 1.0, 0.0]), mixing).round(4) + 0
        array([ 0.7071,  0.    , -0.7071])
        """
        is_filled = (self.determinants[:, None] >> np.arange(2 * len(rotation))) & 1
        up, down = is_filled[:, 0::2], is_filled[:, 1::2]
        # With the creators of spin up brought to the front, the overlap is a product of two.
        signs = (-1.0) ** np.sum(up * (np.cumsum(down, axis=1) - down), axis=1)
        rows, up_overlaps = _string_overlaps(up, rotation)
        columns, down_overlaps = _string_overlaps(down, rotation)
        table = np.zeros((len(up_overlaps), len(down_overlaps)))
        table[rows, columns] = signs * (self.expansion @ vector)
        table = up_overlaps.T @ table @ down_overlaps
        return np.asarray(self.expansion.T @ (signs * table[rows, columns]))

    def hamiltonian(self, one_body: Array, two_body: Array) -> Array:
        """The dense matrix <K|H|J> between CSFs, from h[u,v] and <uv|wx> over active orbitals."""
        matrix = operator_matrix(self.determinants, one_body, two_body)
        return np.asarray((self.expansion.T @ matrix @ self.expansion).toarray())


def complete_space(reference: Reference) -> CompleteSpace:
    """The space that holds this reference. It is built once and shared, so do not change it."""
    return _complete_space(reference.orbitals, reference.electrons, reference.twice_spin)


@cache
def _complete_space(orbitals: int, electrons: int, spin: int) -> CompleteSpace:
    return CompleteSpace(orbitals, electrons, spin)


def _string_overlaps(is_filled: Integers, rotation: Array) -> tuple[Integers, Array]:
    """For one spin: the number of each determinant's string of orbitals, and [old, new string]."""
    strings, numbers = np.unique(is_filled, axis=0, return_inverse=True)
    filled = np.nonzero(strings)[1].reshape(len(strings), -1)  # [string, electron]
    overlaps = np.linalg.det(rotation[filled[:, None, :, None], filled[None, :, None, :]])
    return numbers.ravel(), overlaps


def _csfs_from(start: str, orbitals: int, electrons: int, spin: int) -> Iterator[str]:
    """Those that go on from `start` to these totals, with a spin that is never negative."""
    left = orbitals - len(start)
    missing = electrons - electron_count(start)
    open_shells = abs(spin - twice_spin(start))  # at least so many are yet to come
    if twice_spin(start) < 0 or not open_shells <= missing <= 2 * left - open_shells:
        return
    if not left:
        yield start
        return
    for occupation in "2+-0":
        yield from _csfs_from(start + occupation, orbitals, electrons, spin)
