"""The links of the chains that stand in for densities of high rank: (14) of docs/theory.md.

Lower case indices run over the active orbitals, and K and J over orthonormal states. Those are the
CSFs of `complete_space`, or else the *near* states: a basis of what one- and two-body operators
reach from the reference. Ten open shells have 19404 singlet CSFs, and at most 3400 near states.
"""

from functools import cached_property

from scipy import sparse

from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.vectors import Vectors
from noecc_cli.tensors.blocks import sparse_span
from noecc_cli.tensors.sparse import SparseTensor

# With no more orbitals than this, all CSFs count as near. They are few, and the sizes of the
# tensors then stay as they are when the coefficients of a combination change.
_ALL_NEAR = 6


class Transitions:
    """Those of one reference. All are spin-free, so none depends on M.

    >>> transitions = Transitions(Reference.single("+-+-+-+-"))
    >>> transitions.generators(left_near=True, right_near=False).shape
    (8, 675, 8, 1764)
    """

    def __init__(self, reference: Reference) -> None:
        # The CSFs of the space have M = S, so the reference must too.
        self._reference = Reference(reference.csfs, twice_ms=reference.twice_spin)
        self._space = complete_space(reference)
        self._orbitals = reference.orbitals

    @cached_property
    def near_states(self) -> sparse.sparray:
        """[CSF, near state]"""
        if self._orbitals <= _ALL_NEAR:
            return sparse.eye_array(len(self._space.csfs))
        return sparse_span(sparse.hstack([self._excited(rank) for rank in (1, 2)], "csr"))

    def from_reference(self, rank: int) -> SparseTensor:
        """C[u, ..., w, ..., K] = <K|E^{u...}_{w...}|0> for the near K, up to rank 2."""
        matrix = self._excited(rank).T @ self.near_states
        return SparseTensor.of(matrix, (self._orbitals,) * (2 * rank) + (matrix.shape[1],))

    def generators(self, left_near: bool, right_near: bool) -> SparseTensor:
        """E[u, K, v, J] = <K|E^u_v|J>, where K and J are each near states or CSFs."""
        matrix = self._generators
        to_near = sparse.kron(sparse.eye_array(self._orbitals), self.near_states, "csr")
        if left_near:
            matrix = to_near.T @ matrix
        if right_near:
            matrix = matrix @ to_near
        height, width = (length // self._orbitals for length in matrix.shape)
        return SparseTensor.of(matrix, (self._orbitals, height, self._orbitals, width))

    def _excited(self, rank: int) -> sparse.csr_array:
        """[CSF, (u, ..., w, ...)]"""
        active = [range(self._orbitals)] * rank
        excited = Vectors.of(self._reference.determinants()).excite(active, active)
        return self._space.expansion.T @ excited.matrix(self._space.determinants)

    @cached_property
    def _generators(self) -> sparse.csr_array:
        """[(u, K), (v, J)] between CSFs."""
        space = self._space
        basis = Vectors.basis(space.determinants)
        active = range(self._orbitals)
        blocks = {}
        for u in active:
            for v in range(u + 1):
                between_determinants = basis.excite([[u]], [[v]]).matrix(space.determinants)
                blocks[u, v] = space.expansion.T @ between_determinants @ space.expansion
                blocks[v, u] = blocks[u, v].T
        return sparse.block_array([[blocks[u, v] for v in active] for u in active], format="csr")
