"""The large factor of the connected triples, right[k,e,b,c] of `connected.py`.

It is as large as the integrals with three particles, so it may lie on disk. Each lower index k has
a *slab*, and in that each pair of tiles has a matrix

    [e, (order, member bc of the pair)]        order 0 holds right[k,e,b,c], and 1 right[k,e,c,b]

The indices e are sorted by irrep. For two virtual tiles, a matrix has those of one irrep alone.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers, rotate_axes
from noecc_cli.machine.spread import Spread
from noecc_cli.solver.system import System
from noecc_cli.solver.triples.orbitals import TriplesOrbitals
from noecc_cli.solver.triples.tiles import Tiles, falling, irrep_of, member_count, members
from noecc_cli.wick.names import OCCUPIED, PARTICLE, REPULSION


class _Place(NamedTuple):
    """Of one matrix."""

    summed: slice  # its e
    where: slice  # in the slab
    shape: tuple[int, int]


class SlabLayout:
    """Where the matrices lie, in the slab of a lower index with the irrep `irrep`."""

    def __init__(self, irrep: int, tiles: Tiles, summed_irreps: Integers) -> None:
        """`tiles` are all of them, and `summed_irreps` is sorted."""
        self.places: dict[Tiles, _Place] = {}
        self.size = 0
        for pair in falling(tiles, 2):
            low, high = 0, len(summed_irreps)
            if all(tile.irrep is not None for tile in pair):
                wanted = irrep ^ irrep_of(pair)
                low, high = np.searchsorted(summed_irreps, [wanted, wanted + 1]).tolist()
            shape = (high - low, 2 * member_count(pair))
            where = slice(self.size, self.size + shape[0] * shape[1])
            self.places[pair] = _Place(slice(low, high), where, shape)
            self.size = where.stop


class RightFactors:
    """The slabs, in the system's workspace.

    Attributes:
        slabs: A vector for each k.
        order: Sorts the upper indices, followed by the lower ones, into the order of e.
    """

    def __init__(self, system: System, orbitals: TriplesOrbitals, t2: Array, tiles: Tiles) -> None:
        """`t2` is in the triples' orbitals, and `tiles` are all of them, in rising order."""
        irreps = np.concatenate([orbitals.upper_irreps, orbitals.lower_irreps])
        self.order = np.argsort(irreps, kind="stable")
        lower_irreps = orbitals.lower_irreps.tolist()
        by_irrep = {each: SlabLayout(each, tiles, irreps[self.order]) for each in set(lower_irreps)}
        self._layouts = [by_irrep[irrep] for irrep in lower_irreps]
        self.slabs = Spread.of([layout.size for layout in self._layouts], system.workspace)

        # The integrals come by the system's own k, so that index is the last to be rotated.
        for k, to_own_orbital in enumerate(orbitals.lower):
            # <kd|cb> as [d, c, b]. The slab gets no name here, so it is freed once it is turned.
            integrals = rotate_axes(
                system.slab(REPULSION, OCCUPIED + 3 * PARTICLE, k), [orbitals.upper] * 3
            )
            amplitudes = (to_own_orbital @ t2).transpose(2, 0, 1)
            self._write(k, np.concatenate([integrals, amplitudes]))
            del integrals  # the next slab needs its memory
        self._rotate_core(orbitals)

    def matrix(self, k: int, slab: Array, pair: Tiles) -> tuple[slice, Array]:
        """The e of a pair of tiles, and its matrix in the slab of k."""
        summed, where, shape = self._layouts[k].places[pair]
        return summed, slab[where].reshape(shape)

    def _write(self, k: int, whole: Array) -> None:
        """`whole` is right[k] as [e, c, b], with e not yet sorted."""
        particles = whole.shape[1]
        by_pairs = whole.reshape(len(whole), -1)
        slab = np.empty(self._layouts[k].size)
        for pair, place in self._layouts[k].places.items():
            b, c = members(pair)
            both_orders = np.concatenate([c * particles + b, b * particles + c])
            slab[place.where] = by_pairs[self.order[place.summed, None], both_orders].ravel()
        self.slabs.write(k, 0, slab)

    def _rotate_core(self, orbitals: TriplesOrbitals) -> None:
        """Slabs of one irrep are laid out alike, so they can be combined piece by piece."""
        irreps = orbitals.lower_irreps[: len(orbitals.core)]
        for irrep in set(irreps.tolist()):
            alike = np.flatnonzero(irreps == irrep).tolist()
            rotation = orbitals.core[np.ix_(alike, alike)]
            size = self._layouts[alike[0]].size
            step = max(1, size // len(alike))  # the pieces together are as large as one slab
            for start in range(0, size, step):
                pieces = np.array(
                    [self.slabs.read(k, start, min(size, start + step)) for k in alike]
                )
                for k, piece in zip(alike, rotation.T @ pieces, strict=True):
                    self.slabs.write(k, start, piece)
