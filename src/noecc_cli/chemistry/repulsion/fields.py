"""Coulomb and exchange matrices by NumPy's matrix products, for PySCF's SCF objects to use."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.molecule import MeanField, Mole

ROUNDING = 1e-14  # a part of a density that is this small, against its largest, is left out
PURPOSE = "the SCF"


class Fields(ABC):
    """J and K for symmetric densities. Any other request goes to `fallback`."""

    def __init__(self, fallback: Any) -> None:
        self._fallback = fallback

    def serve(self, field: MeanField) -> None:
        """Take the place of this SCF object's own routines."""
        field.get_jk = self._get_jk
        field.direct_scf = False  # so that it asks for whole densities, and not for their changes
        field.fields = self

    @abstractmethod
    def matrices(self, densities: Array, with_k: bool) -> tuple[Array, Array | None]:
        """J and K as [density, function, function]."""

    def _get_jk(
        self,
        mol: Mole,
        dm: Array,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> tuple[Array | None, Array | None]:
        if omega or hermi != 1:
            return tuple(self._fallback(dm, hermi, with_j=with_j, with_k=with_k, omega=omega))
        shape = np.shape(dm)
        coulomb, exchange = self.matrices(np.asarray(dm).reshape(-1, *shape[-2:]), with_k)
        return coulomb.reshape(shape), None if exchange is None else exchange.reshape(shape)
