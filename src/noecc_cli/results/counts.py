"""How many orbitals of each kind a state has."""

from typing import NamedTuple

from noecc_cli.integrals.source import IntegralSource
from noecc_cli.spin.csf import Reference


class OrbitalCounts(NamedTuple):
    """In the order of the orbitals. A count is negative where the reference does not fit them."""

    frozen: int
    core: int
    active: int
    virtual: int

    @classmethod
    def of(cls, source: IntegralSource, reference: Reference) -> "OrbitalCounts":
        """The electrons that are not active fill the frozen and the core orbitals."""
        closed = (source.electrons - reference.electrons) // 2
        virtual = source.orbitals - closed - reference.orbitals
        return cls(source.frozen, closed - source.frozen, reference.orbitals, virtual)

    @property
    def correlated(self) -> int:
        """All but the frozen ones."""
        return self.core + self.active + self.virtual
