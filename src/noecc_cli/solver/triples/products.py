"""What H T has beyond X, equation (31) of docs/theory.md, projected onto a sector's states.

`couplings.py` names the factors. For one choice of the holes, the partners are contracted with a
coupling once, for all lone particles a. A triple of tiles then takes one matrix product:

    (y - x)[state, a, b, c] = sum_m half_done[state, a, m] pair factor[m, b, c]

The sum is over the holes and the active orbitals alone, so it is short.
"""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.triples.couplings import Coupling, layer_count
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


class Products:
    """y_mu - x_mu for one sector and one choice of the holes."""

    def __init__(self, factors: ProductFactors, sector: Sector, lowers: Integers) -> None:
        """`lowers` has the lower index of each label."""
        self._factors = factors
        self._sector = sector
        self._lowers = lowers
        self._half_done = [self._with_partners(coupling) for coupling in sector.couplings]

    def project(self, block: Block) -> Array:
        """As [mu, choice of the particles]."""
        states = len(self._sector.energies)
        total = np.zeros((states, len(block.energies)))
        for coupling, half_done in zip(self._sector.couplings, self._half_done, strict=True):
            lone = coupling.lone
            left = half_done if lone is None else half_done[:, block.virtual[lone].where]
            uppers, r, s = coupling.pair_elements
            pairs = self._factors.pairs[without(block.virtual, lone)]
            right = pairs[uppers, self._lowers[r], self._lowers[s]]
            depth = left.shape[-1]
            product = left.reshape(-1, depth) @ right.reshape(depth, -1)
            total += product.reshape(states, -1).take(block.particle_places[lone], 1, mode="clip")
        return self._sector.rotation @ total

    def _with_partners(self, coupling: Coupling) -> Array:
        """[state, lone particle if there is one, (element of the pair factor, factor)]"""
        leading, layer, k, j = coupling.partner_elements
        where = (layer, self._lowers[k], self._lowers[j])
        if coupling.lone is None:
            partners = self._factors.partners[*where, :, leading][:, :, None]
        else:
            partners = self._factors.partners[where]
        lone_count = partners.shape[-1]
        contracted = coupling.matrix @ partners.reshape(len(partners), -1)
        by_state = contracted.reshape(len(self._sector.energies), -1, lone_count)
        return np.ascontiguousarray(by_state.transpose(0, 2, 1))
