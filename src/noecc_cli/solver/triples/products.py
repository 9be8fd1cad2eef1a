"""What H T has beyond X, equation (31) of docs/theory.md, projected onto a sector's states.

`couplings.py` names the factors. Each coupling takes two products, here with the lone particle a:

    half_done[state, a, m]   = sum_n coupling[state, m, n] partner[n, a]
    (y - x)[state, a, b, c] += sum_m half_done[state, a, m] pair factor[m, b, c]

The sums are over the holes and the active orbitals alone, so they are short.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.triples.couplings import layer_count
from noecc_cli.solver.triples.operands import Operands
from noecc_cli.solver.triples.states import Sector
from noecc_cli.solver.triples.tiles import Block, Tile, Tiles, falling, members, without

_FACTORS = 2  # the pair factor is t2, or v


class ProductFactors(NamedTuple):
    """The operands, arranged so that the elements which a coupling names are quick to pick."""

    # By the tiles of its particles: [active upper indices, lower, lower, factor, member of those].
    pairs: dict[Tiles, Array]
    partners: Array  # [layer, lower, lower, factor, leading upper index]

    @classmethod
    def of(cls, operands: Operands, virtual: Tiles, active: Tile) -> "ProductFactors":
        """For these tiles. `couplings.layer_count` describes the layers."""
        t1, t2, f, v, hole_vertex = operands
        particles, lowers = t1.shape
        pairs = {}
        for count in range(3):
            actives = members((active,) * (2 - count))[:, :, None]
            for tiles in falling(virtual, count):
                uppers = np.broadcast_arrays(*members(tiles)[:, None, :], *actives)
                both = np.stack([t2[*uppers], v[*uppers]])
                pairs[tiles] = np.ascontiguousarray(both.transpose(1, 3, 4, 0, 2))

        partners = np.zeros((layer_count(active.size), lowers, lowers, _FACTORS, particles))
        by_factor = partners.transpose(3, 4, 0, 1, 2)  # a view, with upper indices in front
        by_factor[:, :, active.where] = v[:, active.where], t2[:, active.where]
        by_factor[0, :, active.size : -1] = hole_vertex[:, lowers - active.size :]
        by_factor[:, :, -1] = f[:, :, None], t1[:, :, None]
        return cls(pairs, partners)


def project_products(
    factors: ProductFactors, sector: Sector, lowers: Integers, block: Block
) -> Array:
    """y - x as [mu, choice of the particles]. `lowers` has the lower index of each label."""
    states = len(sector.energies)
    terms = np.empty((sector.rotations.shape[1] // states, states, len(block.energies)))
    product = np.empty(0)
    for lone, tile in enumerate(block.virtual):
        if not lone or tile != block.virtual[lone - 1]:  # else it is the same product again
            product = _product(factors, sector, lowers, tile, without(block.virtual, lone))
        np.take(product, block.particle_places[lone], axis=1, out=terms[lone], mode="clip")
    if sector.without_lone:
        terms[-1] = _product(factors, sector, lowers, None, block.virtual)
    return sector.rotations @ terms.reshape(-1, terms.shape[-1])


def _product(
    factors: ProductFactors, sector: Sector, lowers: Integers, lone: Tile | None, others: Tiles
) -> Array:
    """[state, (lone particle if there is one, member of the other tiles)]"""
    coupling = sector.with_lone if lone else sector.without_lone
    assert coupling
    leading, layer, k, j = coupling.partner_elements
    if lone is None:
        partners = factors.partners[layer, lowers[k], lowers[j], :, leading][:, :, None]
    else:
        partners = factors.partners[layer, lowers[k], lowers[j], :, lone.where]
    uppers, r, s = coupling.pair_elements
    pairs = factors.pairs[others][uppers, lowers[r], lowers[s]]

    states = len(sector.energies)
    half_done = coupling.matrix @ partners.reshape(len(partners), -1)
    half_done = half_done.reshape(states, -1, partners.shape[-1]).transpose(0, 2, 1)
    product = half_done.reshape(-1, half_done.shape[-1]) @ pairs.reshape(-1, pairs.shape[-1])
    return np.asarray(product.reshape(states, -1))
