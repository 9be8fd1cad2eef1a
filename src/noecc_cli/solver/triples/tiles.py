"""The upper indices in tiles, and the triples of tiles that are worked on one at a time.

The active orbitals are one tile. The virtual ones are sorted by irrep, and cut so that a tile has
one irrep and a triple of tiles fits the cache:

    upper indices:   | active | irrep 0 | irrep 0 | irrep 1 | irrep 2 | ...

Particles are always in falling order, a >= b >= c, so each choice of them is met once. Any active
upper indices follow them, and take every value.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.triples.model import RANK


class Tile(NamedTuple):
    """A range of upper indices."""

    start: int
    stop: int
    irrep: int | None  # None for the active orbitals, which may have several

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def where(self) -> slice:
        return slice(self.start, self.stop)


Tiles = tuple[Tile, ...]


def virtual_tiles(active: int, irreps: Integers, longest: int) -> Tiles:
    """For virtual orbitals with these irreps, which are sorted.

    >>> [tuple(tile) for tile in virtual_tiles(1, np.array([0, 0, 0, 0, 3]), longest=3)]
    [(1, 3, 0), (3, 5, 0), (5, 6, 3)]
    """
    tiles = []
    for irrep in np.unique(irreps):
        start = np.count_nonzero(irreps < irrep)
        count = np.count_nonzero(irreps == irrep)
        pieces = -(-count // longest)
        edges = active + start + np.arange(pieces + 1) * count // pieces
        tiles += [Tile(low, high, int(irrep)) for low, high in pairwise(edges.tolist())]
    return tuple(tiles)


def falling(tiles: Tiles, count: int) -> Iterator[Tiles]:
    """Every choice of `count` of these tiles, in falling order. A tile may be repeated."""
    return combinations_with_replacement(reversed(tiles), count)


def irrep_of(tiles: Tiles) -> int:
    """The product of the virtual tiles' irreps."""
    irrep = 0
    for tile in tiles:
        irrep ^= tile.irrep or 0
    return irrep


def members(tiles: Tiles) -> Integers:
    """Every choice of an upper index from each tile, as [tile, choice], particles falling.

    >>> tile = Tile(2, 4, irrep=0)
    >>> members((tile, tile)).tolist()
    [[2, 3, 3], [2, 2, 3]]
    """
    sizes = [tile.size for tile in tiles]
    local = np.indices(sizes).reshape(len(tiles), prod(sizes))
    for axis in range(len(tiles) - 1):
        if _is_triangle(tiles[axis : axis + 2]):
            local = local[:, local[axis] >= local[axis + 1]]
    return local + np.array([tile.start for tile in tiles], np.int64)[:, None]


def member_count(tiles: Tiles) -> int:
    """The number of `members` of at most two tiles."""
    if _is_triangle(tiles):
        return tiles[0].size * (tiles[0].size + 1) // 2
    return prod(tile.size for tile in tiles)


class Block:
    """A triple of tiles: one for each particle of a class, and then the active one.

    Both x and y are sums of products in which one upper index, the lone one, comes from the left
    factor, and the others from the right. A table of places picks each choice of the particles out
    of such a product.

    Attributes:
        energies: [choice]: the sum of the particles' orbital energies.
        weights: [choice]: its number of distinct orders, over p!.
        places: For each lone axis, [active upper indices, choice]: in the product over all three.
        particle_places: For each lone particle, [choice]: in that over the particles alone.
    """

    def __init__(self, virtual: Tiles, active: Tile, orbital_energies: Array) -> None:
        """`orbital_energies` are by upper index."""
        self.virtual = virtual
        self.tiles = virtual + (active,) * (RANK - len(virtual))
        self.irrep = irrep_of(virtual)
        choices = members(virtual)
        self.energies = orbital_energies[choices].sum(axis=0)
        self.weights = 1 / repetitions(choices)

        particles = list(choices[:, None, :])
        actives = list(members(self.tiles[len(virtual) :])[:, :, None])
        shape = (active.size ** len(actives), len(self.energies))
        self.places = [
            np.broadcast_to(_places(self.tiles, particles + actives, lone), shape).copy()
            for lone in range(RANK)
        ]
        self.particle_places = []
        for lone in range(len(virtual)):
            places = _places(virtual, particles, lone) if actives else self.places[lone]
            self.particle_places.append(places.ravel())


def without(tiles: Tiles, lone: int) -> Tiles:
    """The tiles of the right factor."""
    return tiles[:lone] + tiles[lone + 1 :]


def _is_triangle(tiles: Tiles) -> bool:
    return len(tiles) == 2 and tiles[0] == tiles[1] and tiles[0].irrep is not None


def _places(tiles: Tiles, indices: Sequence[Integers], lone: int) -> Integers:
    """In an array [lone index, `members` of the other tiles], flattened."""
    local = [index - tile.start for tile, index in zip(tiles, indices, strict=True)]
    lone_index = local.pop(lone)
    others = without(tiles, lone)
    if _is_triangle(others):
        member = local[0] * (local[0] + 1) // 2 + local[1]
    elif len(others) == 2:
        member = local[0] * others[1].size + local[1]
    else:
        member = local[0] if others else np.zeros_like(lone_index)
    return np.asarray(lone_index * member_count(others) + member)


def repetitions(indices: Integers) -> Array:
    """For each sorted column of indices, the number of permutations that leave it unchanged.

    >>> repetitions(np.array([[5, 5, 5], [4, 5, 5], [3, 3, 5]])).tolist()
    [1.0, 2.0, 6.0]
    """
    counts = np.ones(indices.shape[1])
    for axis in range(1, len(indices)):
        counts *= (indices[: axis + 1] == indices[axis]).sum(axis=0)
    return counts
