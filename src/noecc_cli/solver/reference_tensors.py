"""The tensors through which a reference enters the equations."""

from functools import cached_property

from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import sparse_density
from noecc_cli.spin.transitions import Transitions
from noecc_cli.tensors.sparse import SparseTensor
from noecc_cli.wick.names import DENSITY, GENERATOR, NEAR_STATE, STATE, TRANSITION


class ReferenceTensors:
    """The densities, equation (10) of docs/theory.md, and the links of chains, equation (14).

    Each is made when it is asked for, and kept.

    >>> ReferenceTensors(Reference.single("+-")).sparse(DENSITY, "aa").values
    array([1., 1.])
    """

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._made: dict[tuple[str, str], SparseTensor] = {}

    def sparse(self, name: str, spaces: str) -> SparseTensor:
        """The tensor that the equations call `name`, with indices over these spaces."""
        if (name, spaces) not in self._made:
            self._made[name, spaces] = self._make(name, spaces)
        return self._made[name, spaces]

    def matrix_bytes(self, name: str, spaces: str) -> int:
        """Counted, since a combination of CSFs can have many times the elements of a single one."""
        return self.sparse(name, spaces).matrix_bytes

    @property
    def state_counts(self) -> dict[str, int]:
        """The sizes of the spaces that chains pass through."""
        csfs, near = self._transitions.near_states.shape
        return {STATE: csfs, NEAR_STATE: near}

    @property
    def resident_bytes(self) -> int:
        """Of those that have been made."""
        return sum(each.places.nbytes + each.values.nbytes for each in self._made.values())

    @cached_property
    def _transitions(self) -> Transitions:
        return Transitions(self._reference)

    def _make(self, name: str, spaces: str) -> SparseTensor:
        rank = len(spaces) // 2
        if name == DENSITY:
            return sparse_density(self._reference, rank)
        if name == TRANSITION:
            return self._transitions.from_reference(rank)
        if name == GENERATOR:
            return self._transitions.generators(spaces[1] == NEAR_STATE, spaces[3] == NEAR_STATE)
        raise KeyError(name)
