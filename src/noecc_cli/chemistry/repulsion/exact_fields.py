"""Coulomb and exchange matrices from the stored integrals.

For a symmetric density D, with its diagonal halved, both are a symmetric matrix over pairs times D:

    J[p,q] = sum over r >= s of  2 (pq|rs) D[r,s]
    K[p,q] = sum over r >= s of  ((pr|qs) + (ps|qr)) D[r,s]

Each has a block for every irrep, and an SCF in the point group reads the first block alone.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from pyscf import ao2mo, scf

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE, Mole
from noecc_cli.chemistry.repulsion.adapted import AdaptedBasis
from noecc_cli.chemistry.repulsion.evaluation import evaluate
from noecc_cli.chemistry.repulsion.fields import PURPOSE, ROUNDING, Fields
from noecc_cli.chemistry.threads import each_in_threads
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.pair_blocks import mirror_square
from noecc_cli.integrals.repulsion import Triangle
from noecc_cli.machine.scratch import free_bytes
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.tensors.compile.streaming import Pairs

PANELS_AT_ONCE = 3  # in a thread, while those for the exchange matrices are made

_MOST_BUDGETS = 4  # that the integrals may take on disk, where each Fock matrix reads them all
_WORTH_THREADS = 1_000_000  # integrals
_CACHED_ROWS = 40_000  # elements of a matrix that stay in the cache from one product to the next
_EIGHTFOLD = 8  # PySCF's name for the packing of a `Triangle`


class ExactFields(Fields):
    """From the integrals, which are made when first needed. `given` stands in for them."""

    def __init__(self, mol: Mole, workspace: Workspace, given: Array | None = None) -> None:
        super().__init__(partial(scf.hf.SCF(mol).get_jk, mol))  # the base class stores nothing
        self._mol = mol
        self._workspace = workspace
        self._given = given

    @cached_property
    def stored(self) -> tuple[Blocked, Array]:
        """The integrals, and the `expansion` of an `AdaptedBasis` that they are over."""
        if self._given is None:
            return evaluate(self._basis, self._workspace), self._basis.expansion
        size = self._mol.nao
        triangle = Triangle(size, Vector.of(ao2mo.restore(_EIGHTFOLD, self._given, size)))
        return Blocked.copy_of(triangle, np.zeros(size, np.int64), self._workspace), np.eye(size)

    @cached_property
    def _is_direct(self) -> bool:
        """Whether the integrals are so far beyond the memory that they are better made anew."""
        if self._given is not None:
            return False
        workspace = self._workspace
        needed = 2 * BYTES_PER_VALUE * sum(self._basis.blocks.sizes) / workspace.ranks.size
        if needed <= workspace.available // 2:
            return False
        return needed > min(_MOST_BUDGETS * workspace.budget, free_bytes(workspace.scratch))

    @cached_property
    def _basis(self) -> AdaptedBasis:
        return AdaptedBasis(self._mol)

    def release(self) -> None:
        """Free all memory. A later call would start afresh."""
        for name in ("stored", "_exchange"):
            vars(self).pop(name, None)

    def matrices(self, densities: Array, with_k: bool) -> tuple[Array, Array | None]:
        if self._is_direct:
            return tuple(self._fallback(densities, 1, with_k=with_k))
        repulsion, expansion = self.stored
        blocks = repulsion.blocks
        adapted = expansion @ densities @ expansion.T
        adapted = (adapted + adapted.transpose(0, 2, 1)) / (2 + 2 * np.eye(len(expansion)))
        negligible = ROUNDING * np.abs(adapted).max()
        packed = {}
        for irrep, (high, low) in enumerate(zip(blocks.high, blocks.low, strict=True)):
            if np.abs(adapted[:, high, low]).max(initial=0) > negligible:
                packed[irrep] = np.ascontiguousarray(adapted[:, high, low])

        stores = [repulsion, self._exchange] if with_k else [repulsion]
        products = self._workspace.ranks.everywhere(
            _products, stores, packed, len(densities), self._workspace
        )
        fields = expansion.T @ products @ expansion
        return 2 * fields[0], fields[1] if with_k else None

    def over_orbitals(self, spaces: tuple[Array, ...]) -> Array:
        """(ia|jb) as [(i, a), (j, b)], for four sets of orbitals as [function, orbital]."""
        if self._is_direct:
            memory = self._workspace.free / 4 / PYSCF_MEGABYTE
            return np.asarray(ao2mo.general(self._mol, spaces, compact=False, max_memory=memory))
        repulsion, expansion = self.stored
        blocks = repulsion.blocks
        i, a, j, b = (expansion @ orbitals for orbitals in spaces)
        half = np.empty((i.shape[1], a.shape[1], *blocks.places.shape))
        for irrep, (high, low) in enumerate(zip(blocks.high, blocks.low, strict=True)):
            for run in repulsion.runs(irrep):
                pieces = [repulsion.values.read(*piece) for piece in repulsion.pieces(run)]
                square = np.zeros((*blocks.places.shape, run.stop - run.start))
                square[high, low] = square[low, high] = repulsion.whole_columns(run, pieces)
                r, s = high[run.start : run.stop], low[run.start : run.stop]
                half[:, :, r, s] = half[:, :, s, r] = a.T @ np.tensordot(i, square, (0, 0))
        return np.asarray(j.T @ half @ b).reshape(i.shape[1] * a.shape[1], -1)

    @cached_property
    def _exchange(self) -> Blocked:
        """(pr|qs) + (ps|qr), in the place of (pq|rs)."""
        repulsion, _ = self.stored
        exchange = Blocked.unwritten(repulsion.blocks, self._workspace)
        self._workspace.ranks.everywhere(_fill_exchange, repulsion, exchange, self._workspace)
        return exchange


def _products(
    stores: list[Blocked], packed: dict[int, Array], count: int, workspace: Workspace
) -> Array:
    """Each store times the densities [density, pair] of each irrep, as [store, density, p, q]."""
    blocks = stores[0].blocks
    panels = list(stores[0].values.own)
    total = np.zeros((len(stores), count, *blocks.places.shape))

    def share_of(some: list[int]) -> dict[int, Array]:
        shares = {irrep: np.zeros((len(stores), *each.shape)) for irrep, each in packed.items()}
        for irrep, densities in packed.items():
            for store, out in zip(stores, shares[irrep], strict=True):
                for panel in some:
                    _add_product(store.own_matrix(panel, irrep), densities, out)
        return shares

    sizes = stores[0].values.sizes
    most = None if sum(sizes) > _WORTH_THREADS else 1
    with each_in_threads(workspace, BYTES_PER_VALUE * max(sizes), PURPOSE, most) as in_threads:
        dealt = [panels[first :: in_threads.count] for first in range(in_threads.count)]
        for shares in in_threads(share_of, dealt):
            for irrep, share in shares.items():
                total[:, :, blocks.high[irrep], blocks.low[irrep]] += share
    workspace.ranks.add_up(total, leader_alone=True)
    return total + np.tril(total, -1).swapaxes(2, 3)


def _add_product(matrix: Array, densities: Array, out: Array) -> None:
    """A panel's matrix serves as columns, and above its square, by symmetry as rows too."""
    stop, width = matrix.shape
    start = stop - width
    own = np.ascontiguousarray(densities[:, start:stop])
    out[:, start:stop] += own @ matrix[start:]
    for rows in _row_ranges(start, width):
        out[:, start:stop] += densities[:, rows] @ matrix[rows]
        out[:, rows] += own @ matrix[rows].T


def _row_ranges(count: int, width: int) -> Iterator[slice]:
    step = max(1, _CACHED_ROWS // max(1, width))
    return (slice(top, min(count, top + step)) for top in range(0, count, step))


def _fill_exchange(repulsion: Blocked, exchange: Blocked, workspace: Workspace) -> None:
    """Both have the same highest orbital p, so a panel is made from the same panel alone."""
    blocks = repulsion.blocks

    def fill(panel: int) -> None:
        slabs = repulsion.slabs_of_panel(panel)
        filled = np.empty(repulsion.values.sizes[panel])
        for irrep, matrix in enumerate(blocks.matrices(panel, filled)):
            pairs = Pairs(blocks.high[irrep], blocks.low[irrep])
            first = blocks.columns(panel, irrep).start
            for p, slab in zip(blocks.panels[panel], slabs, strict=True):
                start, stop = blocks.below[irrep, p : p + 2]
                columns = np.empty((stop - start, stop))
                slab.fill(pairs, columns)
                matrix[:stop, start - first : stop - first] = columns.T
            mirror_square(matrix)
        exchange.values.write(panel, 0, filled)

    bytes_each = PANELS_AT_ONCE * BYTES_PER_VALUE * max(repulsion.values.sizes)
    with each_in_threads(workspace, bytes_each, PURPOSE) as in_threads:
        in_threads(fill, sorted(repulsion.values.own, reverse=True))
