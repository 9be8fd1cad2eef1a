"""Spin-free reduced densities of a reference, and the pieces that stand in for those of high rank."""

from itertools import product

from scipy import sparse

from noecc_cli.base.arrays import Array
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.vectors import Vectors
from noecc_cli.tensors.sparse import SparseTensor


def sparse_density(reference: Reference, rank: int) -> SparseTensor:
    """D[u, v, ..., w, x, ...] = <0|E^{uv...}_{wx...}|0> over the active orbitals."""
    state, active = Vectors.of(reference.determinants()), [range(reference.orbitals)] * rank
    remains = sparse.vstack(
        [state.annihilate(active, spins).matrix() for spins in product((0, 1), repeat=rank)]
    )
    return SparseTensor.of(remains.T @ remains, (reference.orbitals,) * (2 * rank))


def density(reference: Reference, rank: int) -> Array:
    return sparse_density(reference, rank).dense()


def transition_density(reference: Reference, rank: int) -> SparseTensor:
    """C[u, ..., w, ..., K] = <K|E^{u...}_{w...}|0>"""
    space, active = complete_space(reference), [range(reference.orbitals)] * rank
    excited = Vectors.of(Reference(reference.csfs, reference.twice_spin).determinants()).excite(
        active, active
    )
    shape = (*[reference.orbitals] * (2 * rank), len(space.csfs))
    return SparseTensor.of(excited.matrix(space.determinants).T @ space.expansion, shape)


def generators(reference: Reference) -> SparseTensor:
    """E[u, K, v, J] = <K|E^u_v|J>"""
    space, active = complete_space(reference), range(reference.orbitals)
    basis, rows = Vectors.basis(space.determinants), space.determinants
    blocks = [
        [
            space.expansion.T @ basis.excite([[u]], [[v]]).matrix(rows) @ space.expansion
            for v in active
        ]
        for u in active
    ]
    return SparseTensor.of(sparse.block_array(blocks), (len(active), len(space.csfs)) * 2)
