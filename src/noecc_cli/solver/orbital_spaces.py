"""How a reference divides the correlated orbitals."""

from dataclasses import dataclass

from noecc_cli.base.arrays import Integers
from noecc_cli.spin.csf import Reference, csf_count
from noecc_cli.wick.names import ACTIVE, CORE, OCCUPIED, PARTICLE, VIRTUAL


@dataclass(frozen=True)
class OrbitalSpaces:
    """The sizes of the spaces. Frozen orbitals are gone by now, and the rest are in this order:

        | core i, j | active u, v | virtual a, b |
        |         occupied        |                lower indices of the amplitudes
                    |          particle          | upper indices of the amplitudes

    >>> spaces = OrbitalSpaces.of(Reference.single("+"), electrons=5, orbitals=6)
    >>> spaces.slices[PARTICLE]
    slice(2, 6, None)
    """

    core: int
    active: int
    virtual: int
    states: int  # the CSFs of the active space that have the reference's spin

    @classmethod
    def of(cls, reference: Reference, electrons: int, orbitals: int) -> "OrbitalSpaces":
        """For this many correlated electrons and orbitals."""
        core = (electrons - reference.electrons) // 2
        states = csf_count(reference.orbitals, reference.electrons, reference.twice_spin)
        return cls(core, reference.orbitals, orbitals - core - reference.orbitals, states)

    @property
    def slices(self) -> dict[str, slice]:
        """Where each space lies among the orbitals."""
        occupied = self.core + self.active
        everything = occupied + self.virtual
        return {
            CORE: slice(0, self.core),
            ACTIVE: slice(self.core, occupied),
            VIRTUAL: slice(occupied, everything),
            OCCUPIED: slice(0, occupied),
            PARTICLE: slice(self.core, everything),
        }

    @property
    def sizes(self) -> dict[str, int]:
        """The length of an index of each space."""
        return {space: where.stop - where.start for space, where in self.slices.items()}

    @property
    def near_states(self) -> int:
        """About how many of the `states` the one- and two-body operators reach from one."""
        return min(self.states, self.active**4 // 3)

    @property
    def doubles(self) -> int:
        """The number of elements in t2."""
        return (self.sizes[PARTICLE] * self.sizes[OCCUPIED]) ** 2

    def irreps_by_space(self, irreps: Integers) -> dict[str, list[int]]:
        """From the irrep of each orbital."""
        return {space: irreps[where].tolist() for space, where in self.slices.items()}
