"""The excitations from two core orbitals to two virtual ones: most of the unknowns, so each is stored once."""

from collections.abc import Sequence

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.solver.classes import Channel
from noecc_cli.solver.system import VIRTUAL, System
from noecc_cli.wick.names import ACTIVE, CORE


class PairClass:
    """For a >= b and i >= j, where symmetry allows: the symmetric channel, then the antisymmetric one."""

    def __init__(self, system: System, channels: Sequence[Channel]) -> None:
        self.channels = channels
        virtuals, cores = (system.irreps[system.orbitals[space]] for space in (VIRTUAL, CORE))
        (a, b), (i, j) = self._pairs = np.tril_indices(len(virtuals)), np.tril_indices(len(cores))
        self._allowed = np.equal.outer(virtuals[a] ^ virtuals[b], cores[i] ^ cores[j])
        shape, a, b = system.zeros(1).shape, a + system.sizes[ACTIVE], b + system.sizes[ACTIVE]
        self._abij, self._baij, self._baji, self._abji = (
            np.add.outer((p * shape[0] + q) * shape[1] ** 2, r * shape[1] + s)[self._allowed]
            for p, q, r, s in ((a, b, i, j), (b, a, i, j), (b, a, j, i), (a, b, j, i))
        )
        # An element with i > j stands for two, and the weight keeps the length of the vector.
        self._weights = np.broadcast_to(np.where(i == j, 1.0, 2**0.5), self._allowed.shape)[
            self._allowed
        ]
        self.size = 2 * len(self._weights)

    def excitation_energies(self, core: Array, virtual: Array) -> Array:
        (a, b), (i, j) = self._pairs
        gaps = np.subtract.outer(virtual[a] + virtual[b], core[i] + core[j])[self._allowed]
        return np.concatenate([gaps + channel.energies[0] for channel in self.channels])

    def gather(self, doubles: Array, factors: Sequence[float], out: Array) -> None:
        straight, crossed = doubles.take(self._abij), doubles.take(self._baij)
        for part, combine, factor in zip(
            np.split(out, 2), (np.add, np.subtract), factors, strict=True
        ):
            combine(straight, crossed, out=part)
            part *= self._weights
            part *= factor / 2

    def scatter(self, unknowns: Array, doubles: Array) -> None:
        plus, minus = (
            part / self._weights * channel.amplitudes.item()
            for part, channel in zip(np.split(unknowns, 2), self.channels, strict=True)
        )
        flat = doubles.reshape(-1)
        flat[self._abij] = flat[self._baji] = plus + minus
        flat[self._baij] = flat[self._abji] = plus - minus
