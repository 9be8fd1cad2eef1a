"""Spin-free densities of a reference, and the pieces that stand in for those of high rank.

The densities are equation (10) of docs/theory.md, and the pieces are those of equation (14). Lower
case indices run over the active orbitals, and K and J over the CSFs of `complete_space`. All are
spin-free, so none depends on M.
"""

from itertools import product

from scipy import sparse

from noecc_cli.base.arrays import Array
from noecc_cli.spin.configurations import complete_space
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


def transition_density(reference: Reference, rank: int) -> SparseTensor:
    """C[u, ..., w, ..., K] = <K|E^{u...}_{w...}|0>, with 2 * rank + 1 axes."""
    space = complete_space(reference)
    # The CSFs of the space have M = S, so the reference must too.
    aligned = Reference(reference.csfs, twice_ms=reference.twice_spin)
    active = [range(reference.orbitals)] * rank
    excited = Vectors.of(aligned.determinants()).excite(active, active)
    shape = (reference.orbitals,) * (2 * rank) + (len(space.csfs),)
    return SparseTensor.of(excited.matrix(space.determinants).T @ space.expansion, shape)


def generators(reference: Reference) -> SparseTensor:
    """E[u, K, v, J] = <K|E^u_v|J>. The reference serves only to say which space is meant."""
    space = complete_space(reference)
    basis = Vectors.basis(space.determinants)

    def between_csfs(u: int, v: int) -> sparse.sparray:
        between_determinants = basis.excite([[u]], [[v]]).matrix(space.determinants)
        return space.expansion.T @ between_determinants @ space.expansion

    active = range(reference.orbitals)
    blocks = []
    for u in active:
        blocks.append([between_csfs(u, v) for v in active])
    shape = (reference.orbitals, len(space.csfs), reference.orbitals, len(space.csfs))
    return SparseTensor.of(sparse.block_array(blocks), shape)
