"""How many orbitals of each kind a state has."""

from typing import NamedTuple

from noecc_cli.integrals.source import IntegralSource
from noecc_cli.spin.csf import Reference


class OrbitalCounts(NamedTuple):
    frozen: int
    core: int
    active: int
    virtual: int

    @classmethod
    def of(cls, source: IntegralSource, reference: Reference) -> "OrbitalCounts":
        closed, active = (source.electrons - reference.electrons) // 2, reference.orbitals
        return cls(source.frozen, closed - source.frozen, active, source.orbitals - closed - active)
