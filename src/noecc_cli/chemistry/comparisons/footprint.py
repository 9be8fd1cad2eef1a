"""The memory that the comparison methods take. A run and a forecast both read it here.

The numbers of arrays come from PySCF's source, and `benchmarks/comparisons.py` checks the sums.
"""

from collections.abc import Sequence
from math import comb, prod
from typing import NamedTuple

from noecc_cli.base.arrays import BYTES_PER_VALUE
from noecc_cli.chemistry.comparisons.blocks import FOR_AMPLITUDES, FOR_TRIPLES, block_shape
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.machine.heap import trim_heap
from noecc_cli.machine.workspace import Claim, Workspace

DIIS_VECTORS = 10
LARGEST_TILES = 0.5  # in (T), as a share of the sorted integrals
LARGEST_SUBSPACE = 40  # of Davidson's method in FCI
SMALLEST_SUBSPACE = 10

_DOUBLES_IN_AN_UPDATE = 7.5  # arrays like t2, with its three blocks
_THREE_VIRTUAL_COPIES = 3.5  # of the piece of (ia|bc) that PySCF has read
_OCCUPIED_AT_ONCE = 4  # in that piece, which is its least
_DOUBLES_IN_TRIPLES = 4
_TILES_IN_TRIPLES = 6  # each has one virtual orbital of the sorted integrals, at the least
_SQUARES_IN_TRANSFORMATION = 400  # matrices over the orbitals

_WHOLE_VECTORS = 5  # in FCI, over the determinants of every irrep
_OTHER_VECTORS = 8  # and over those of the state's, beside the subspace
_SUBSPACE_COPIES = 3  # the vectors, their images, and either of those while it grows
_BYTES_PER_LINK = 24  # in PySCF's tables of the single replacements of each string
_BYTES_PER_STRING = 1200  # its address, and PySCF's buffer for it


class Footprint(NamedTuple):
    """Bytes."""

    fixed: float  # that must be in memory
    optional: float = 0.0  # more, that are used if there is room


class SpinSizes(NamedTuple):
    """The correlated orbitals of each spin, in a determinant."""

    occupied_up: int
    virtual_up: int
    occupied_down: int
    virtual_down: int

    @property
    def orbitals(self) -> int:
        """Of either spin."""
        return self.occupied_up + self.virtual_up

    @property
    def singles(self) -> tuple[int, int]:
        """The amplitudes of each spin."""
        return self.occupied_up * self.virtual_up, self.occupied_down * self.virtual_down

    @property
    def doubles(self) -> int:
        """The elements of t2, with its three blocks."""
        up, down = self.singles
        return up**2 + up * down + down**2

    @property
    def sorted_bytes(self) -> int:
        """Of the copy of the integrals that PySCF's (T) makes."""
        virtual = self.virtual_up + self.virtual_down
        return BYTES_PER_VALUE * sum(self.singles) * virtual * self.orbitals

    def iterating(self) -> Footprint:
        """While the amplitudes are solved for. What is optional is otherwise on disk."""
        up, down = self.singles
        virtual = max(self.virtual_up, self.virtual_down)
        piece = min(_OCCUPIED_AT_ONCE, max(self.occupied_up, self.occupied_down)) * virtual**3
        updating = _DOUBLES_IN_AN_UPDATE * self.doubles + _THREE_VIRTUAL_COPIES * piece
        # Two vectors for each entry, in single precision. They are made after the blocks.
        history = DIIS_VECTORS * (up**2 / 4 + up * down + down**2 / 4)
        half = pair_count(virtual) * pair_count(self.orbitals)
        optional = self._elements(FOR_AMPLITUDES) + max(half, history)
        return self._footprint(max(updating, self._transforming), optional)

    def triples(self) -> Footprint:
        """As `iterating`, for (T)."""
        virtual = max(self.virtual_up, self.virtual_down)
        tile = max(self.singles) * self.orbitals
        working = max(_TILES_IN_TRIPLES * (tile + virtual**2), self._transforming)
        sorted_and_tiles = (1 + LARGEST_TILES) * self.sorted_bytes / BYTES_PER_VALUE
        optional = self._elements(FOR_TRIPLES) + sorted_and_tiles
        return self._footprint(_DOUBLES_IN_TRIPLES * self.doubles + working, optional)

    @property
    def _transforming(self) -> int:
        return _SQUARES_IN_TRANSFORMATION * self.orbitals**2

    def _elements(self, names: Sequence[str]) -> int:
        sizes = dict(zip("ovOV", self, strict=True))
        return sum(prod(block_shape(name, sizes)) for name in names)

    @staticmethod
    def _footprint(fixed: float, optional: float) -> Footprint:
        return Footprint(BYTES_PER_VALUE * fixed, BYTES_PER_VALUE * optional)


class FciSizes(NamedTuple):
    """The space of an FCI."""

    orbitals: int
    electrons: tuple[int, int]  # of each spin
    irreps: float = 1  # the determinants, over those of the state's symmetry

    @property
    def determinants(self) -> int:
        """Of every irrep."""
        return prod(comb(self.orbitals, count) for count in self.electrons)

    def memory(self, subspace: int) -> float:
        """Bytes, with this many vectors in Davidson's subspace. None of them can go to disk."""
        size = self.orbitals
        vectors = _WHOLE_VECTORS + (_OTHER_VECTORS + _SUBSPACE_COPIES * subspace) / self.irreps
        integrals = size**4 + 2 * pair_count(size) ** 2
        tables = sum(
            comb(size, count) * (_BYTES_PER_STRING + _BYTES_PER_LINK * count * (size - count + 1))
            for count in self.electrons
        )
        return BYTES_PER_VALUE * (vectors * self.determinants + integrals) + tables

    def subspace_within(self, room: float) -> int:
        """The most vectors that these bytes allow, or else the fewest that will do."""
        sizes = range(LARGEST_SUBSPACE, SMALLEST_SUBSPACE, -1)
        return next((size for size in sizes if self.memory(size) <= room), SMALLEST_SUBSPACE)


def reserved(needed: float, workspace: Workspace) -> Claim:
    """Set aside these bytes, or all there are. `workflow/` refuses or warns where they lack."""
    trim_heap()
    return workspace.claim(min(needed, workspace.available), "a comparison")
