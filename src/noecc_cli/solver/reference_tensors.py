"""The tensors through which a reference enters the equations."""

from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import generators, sparse_density, transition_density
from noecc_cli.tensors.sparse import SparseTensor
from noecc_cli.wick.names import DENSITY, GENERATOR, TRANSITION


class ReferenceTensors:
    """The densities, equation (10) of docs/theory.md, and the links of chains, equation (14).

    Each is made when it is asked for, and kept.

    >>> ReferenceTensors(Reference.single("+-")).nonzeros(DENSITY, "aa")
    2
    """

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._made: dict[tuple[str, int], SparseTensor] = {}

    def sparse(self, name: str, spaces: str) -> SparseTensor:
        """The tensor that the equations call `name`, with indices over these spaces."""
        rank = len(spaces) // 2
        if (name, rank) not in self._made:
            self._made[name, rank] = self._make(name, rank)
        return self._made[name, rank]

    def nonzeros(self, name: str, spaces: str) -> int:
        """Counted, since a combination of CSFs can have many times as many as a single one."""
        return len(self.sparse(name, spaces).values)

    @property
    def resident_bytes(self) -> int:
        """Of those that have been made."""
        return sum(each.places.nbytes + each.values.nbytes for each in self._made.values())

    def _make(self, name: str, rank: int) -> SparseTensor:
        if name == DENSITY:
            return sparse_density(self._reference, rank)
        if name == TRANSITION:
            return transition_density(self._reference, rank)
        if name == GENERATOR:
            return generators(self._reference)
        raise KeyError(name)
