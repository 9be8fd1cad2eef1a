"""The repulsion integrals that symmetry allows, in panels that are spread over the ranks."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.integrals.repulsion import Repulsion, pair_count
from noecc_cli.machine.spread import Piece, Spread
from noecc_cli.machine.workspace import Workspace
from noecc_cli.tensors.run.pair_matrices import TriangularSlab

_RUN_COLUMNS = 128  # at most


class Run(NamedTuple):
    """Some consecutive columns of one panel's matrix."""

    irrep: int
    panel: int
    start: int
    stop: int


class Blocked(Repulsion):
    """One vector for each panel of `blocks`."""

    def __init__(self, blocks: PairBlocks, values: Spread) -> None:
        self.orbitals = len(blocks.irreps)
        self.blocks = blocks
        self.values = values
        self._offsets = [blocks.offsets(panel) for panel in range(len(blocks.panels))]
        self._widths = np.diff(blocks.below[:, [0, *blocks.edges]]).tolist()  # [irrep, panel]

    @classmethod
    def unwritten(cls, blocks: PairBlocks, workspace: Workspace) -> "Blocked":
        """With room for the panels, which go to disk if memory is short."""
        return cls(blocks, Spread.of(blocks.sizes, workspace, evictable=True))

    @classmethod
    def copy_of(cls, repulsion: Repulsion, irreps: Integers, workspace: Workspace) -> "Blocked":
        """In the blocks of these irreps. What they forbid is dropped."""
        copy = cls.unwritten(PairBlocks(irreps), workspace)
        slabs = repulsion.slabs()
        for panel in range(len(copy.blocks.panels)):
            copy.values.write(panel, 0, copy.blocks_of_slabs(panel, slabs))
        return copy

    def panels(self) -> Iterator[list[Array]]:
        for panel in range(len(self.blocks.panels)):
            yield self.blocks.matrices(panel, self.values.read(panel))

    def slab(self, p: int) -> Array:
        return next(self.slabs(p))

    def slabs(self, start: int = 0) -> Iterator[Array]:
        for panel, orbitals in enumerate(self.blocks.panels):
            if orbitals.stop > start:
                matrices = self.blocks.matrices(panel, self.values.read(panel))
                for p in range(max(start, orbitals.start), orbitals.stop):
                    yield self._slab_from(matrices, panel, p)

    def triangular_slabs(self, start: int, irreps: Integers) -> Iterator[TriangularSlab]:
        readers = np.bitwise_xor.outer(irreps, irreps)
        with_ours = readers * self.blocks.order + self.blocks.pair_irreps[start:, start:]
        if len(np.unique(with_ours)) > len(np.unique(readers)):  # it would read between the blocks
            yield from super().triangular_slabs(start, irreps)
            return
        for panel, orbitals in enumerate(self.blocks.panels):
            if orbitals.stop > start:
                yield from self.slabs_of_panel(panel)[max(0, start - orbitals.start) :]

    def slabs_of_panel(self, panel: int) -> list[TriangularSlab]:
        """One for each of its orbitals. They share its values."""
        blocks = self.blocks
        values = self.values.read(panel)
        widths = np.array(self._widths)[:, panel]
        rows = np.take(self._offsets[panel], blocks.pair_irreps)
        rows += blocks.places * widths[blocks.pair_irreps]
        orbitals = blocks.panels[panel]
        columns = blocks.places - blocks.below[blocks.pair_irreps, orbitals.start]
        return [TriangularSlab(values, columns[p], rows) for p in orbitals]

    def own_matrix(self, panel: int, irrep: int) -> Array:
        """[rs, pq], from a panel that this rank holds."""
        start, stop = self._offsets[panel][irrep : irrep + 2]
        shape = self.blocks.columns(panel, irrep).stop, self._widths[irrep][panel]
        return self.values.own[panel].read(start, stop).reshape(shape)

    def runs(self, irrep: int) -> list[Run]:
        """All the columns of this irrep's matrix, a few at a time."""
        runs = []
        for panel in range(len(self.blocks.panels)):
            columns = self.blocks.columns(panel, irrep)
            count = -((columns.start - columns.stop) // _RUN_COLUMNS)
            ends = np.linspace(columns.start, columns.stop, count + 1).round().astype(int).tolist()
            runs += [Run(irrep, panel, *ends[k : k + 2]) for k in range(count)]
        return runs

    def pieces(self, run: Run) -> list[Piece]:
        """What has to be read for these columns: their own matrix, and rows of the later ones."""
        irrep, own, start, stop = run
        pieces = [(own, self._offsets[own][irrep], self._offsets[own][irrep + 1])]
        for panel in range(own + 1, len(self._offsets)):
            offset = self._offsets[panel][irrep]
            width = self._widths[irrep][panel]
            pieces.append((panel, offset + start * width, offset + stop * width))
        return pieces

    def whole_columns(self, run: Run, pieces: Sequence[Array]) -> Array:
        """[every pair rs of the irrep, pq of the run], from what its `pieces` hold."""
        columns = self.blocks.columns(run.panel, run.irrep)
        own = pieces[0].reshape(columns.stop, -1)
        width = run.stop - run.start
        parts = [own[:, run.start - columns.start : run.stop - columns.start]]
        parts += [piece.reshape(width, -1).T for piece in pieces[1:]]
        return np.concatenate(parts, out=np.empty((sum(map(len, parts)), width)))

    @cached_property
    def _packed_places(self) -> list[Integers]:
        return [self.blocks.packed_places(irrep) for irrep in range(self.blocks.order)]

    def _slab_from(self, matrices: list[Array], panel: int, p: int) -> Array:
        blocks = self.blocks
        slab = np.zeros((p + 1, pair_count(p + 1)))
        for irrep, matrix in enumerate(matrices):
            start, stop = blocks.below[irrep, p : p + 2]
            first = blocks.columns(panel, irrep).start
            rows = matrix[:stop, start - first : stop - first].T
            if blocks.order == 1:
                slab[...] = rows
                continue
            places = self._packed_places[irrep][:stop]
            for q, row in zip(blocks.low[irrep][start:stop], rows.copy(), strict=True):
                slab[q][places] = row
        return slab
