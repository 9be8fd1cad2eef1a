"""Spin-free reduced densities of a reference."""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy import sparse

from noecc_cli.arrays import Array
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.vectors import Vectors


@lru_cache(maxsize=12)
def density(reference: Reference, rank: int) -> Array:
    """D[u, v, ..., w, x, ...] = <0|E^{uv...}_{wx...}|0> over the active orbitals. Shared: do not change it."""
    state = Vectors.of(reference.determinants())
    active = [range(reference.orbitals)] * rank
    remains = sparse.vstack([state.annihilate(active, spins).matrix() for spins in product((0, 1), repeat=rank)])
    return np.asarray((remains.T @ remains).toarray()).reshape((reference.orbitals,) * (2 * rank))
