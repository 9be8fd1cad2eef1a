"""Spin-free densities of a reference: equation (10) of docs/theory.md. None depends on M."""

from itertools import product

from scipy import sparse

from noecc_cli.base.arrays import Array
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.vectors import SPINS, Vectors
from noecc_cli.tensors.sparse import SparseTensor


def sparse_density(reference: Reference, rank: int) -> SparseTensor:
    """D[u, v, ..., w, x, ...] = <0|E^{uv...}_{wx...}|0>, with 2 * rank axes.

    The creators act to the left as annihilators. So D is the overlap of what remains of |0> without
    u, v, ... and what remains without w, x, ..., summed over the spins of those electrons.
    """
    state = Vectors.of(reference.determinants())
    active = [range(reference.orbitals)] * rank
    spin_cases = product(SPINS, repeat=rank)
    remains = sparse.vstack([state.annihilate(active, spins).matrix() for spins in spin_cases])
    return SparseTensor.of(remains.T @ remains, (reference.orbitals,) * (2 * rank))


def density(reference: Reference, rank: int) -> Array:
    """`sparse_density` as a dense array, which is for low ranks: it has orbitals^(2 rank) elements.

    The exchange element tells a triplet from an open-shell singlet:

    >>> for csf in ("++", "+-"):
    ...     print(csf, density(Reference.single(csf), 2)[0, 1, 1, 0].round(12))
    ++ -1.0
    +- 1.0
    """
    return sparse_density(reference, rank).dense()
