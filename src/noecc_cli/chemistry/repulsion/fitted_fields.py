"""Coulomb and exchange matrices with density fitting."""

from itertools import islice
from typing import Any

import numpy as np

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.repulsion.fields import PURPOSE, ROUNDING, Fields
from noecc_cli.chemistry.threads import each_in_threads
from noecc_cli.integrals.repulsion import pair_table
from noecc_cli.machine.workspace import Workspace

_FITTED_BLOCK = 400_000  # elements of the factors that are unpacked at once


class FittedFields(Fields):
    """From PySCF's three-index factors B[L,p,q].

    With D = sum_k w[k] v[k] v[k]^T, exchange is sum over L and k of w[k] (B[L] v[k]) (B[L] v[k])^T.
    A density has about as many such terms as there are occupied orbitals.
    """

    def __init__(self, fitting: Any, workspace: Workspace) -> None:
        super().__init__(fitting.get_jk)
        self._fitting = fitting
        self._workspace = workspace

    def matrices(self, densities: Array, with_k: bool) -> tuple[Array, Array | None]:
        size = densities.shape[1]
        pairs = pair_table(size)
        both_ways = (densities + densities.transpose(0, 2, 1)) / (1 + np.eye(size))
        packed = both_ways[:, *np.tril_indices(size)]
        terms = [_eigenvectors(density) for density in densities] if with_k else []

        def share_of(factors: Array) -> tuple[Array, Array]:
            exchange = np.empty((len(terms), size, size))
            square = factors.take(pairs, axis=1, mode="wrap") if terms else factors
            for out, (weights, vectors) in zip(exchange, terms, strict=True):
                half = vectors.T @ square  # [L, k, p]
                out[...] = (half * weights[:, None]).reshape(-1, size).T @ half.reshape(-1, size)
            return (packed @ factors.T) @ factors, exchange

        coulomb = np.zeros_like(packed)
        exchange = np.zeros((len(terms), size, size))
        count = max(8, _FITTED_BLOCK // size**2)
        bytes_each = 4 * BYTES_PER_VALUE * count * size**2
        with each_in_threads(self._workspace, bytes_each, PURPOSE) as in_threads:
            blocks = self._fitting.loop(count)
            while some := list(islice(blocks, 4 * in_threads.count)):
                for own_coulomb, own_exchange in in_threads(share_of, some):
                    coulomb += own_coulomb
                    exchange += own_exchange
        return coulomb[:, pairs], exchange if with_k else None


def _eigenvectors(density: Array) -> tuple[Array, Array]:
    weights, vectors = np.linalg.eigh(density)
    kept = np.abs(weights) > ROUNDING * np.abs(weights).max()
    return weights[kept], vectors[:, kept]
