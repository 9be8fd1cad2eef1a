"""What the orbital stage hands on: a Hamiltonian, and a description of its orbitals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.pair_blocks import PairBlocks
from noecc_cli.machine.workspace import Workspace

JUMP_WARNING = "the state jumps"  # how the warning at such a point of a scan starts

# Raise this when the same input may lead to another state than before. Orbitals that were stored
# under earlier rules are still found, and are used once today's search has confirmed their state.
ORBITAL_RULES = 3
SAME_REFERENCE = 1e-7  # Eh; two references of one input this close in energy are the same state

# Shows progress on a named piece of work, for as long as `with activity(name):` lasts.
ShowActivity = Callable[[str], AbstractContextManager[None]]


class Orbital(NamedTuple):
    """One orbital as a user sees it. Files store these fields by position."""

    symmetry: str  # empty if it has no label
    energy: float | None  # its diagonal element of the spin-averaged Fock matrix, in Eh
    character: str  # the atomic orbitals that it is mostly made of
    irrep: int | None  # numbered so that a product is a bitwise exclusive or


@dataclass(frozen=True)
class DroppedVirtuals:
    """What frozen natural orbitals have left out. Checkpoints and the JSON have these fields."""

    threshold: float  # of the occupation
    kept: int  # virtual orbitals
    dropped: int
    correction: float  # in Eh; equation (40) of docs/theory.md


@dataclass(frozen=True, eq=False)
class Orbitals:
    """All the orbitals of a state, in this order:

        | frozen | core | active | virtual | dropped |
                 |<----- correlated ------>|

    The Hamiltonian and the amplitudes are over the correlated ones alone.
    """

    described: tuple[Orbital, ...]
    coefficients: Array  # [basis function, orbital]
    # The reference as (coupling, coefficient), where it was found along with the orbitals.
    csfs: tuple[tuple[str, float], ...] | None = None
    to_localised: Array | None = None  # a rotation, [active orbital, localised one]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # on choices that were made for the user
    rules: int = ORBITAL_RULES  # those under which they were chosen
    dropped: DroppedVirtuals | None = None  # with frozen natural orbitals


@dataclass(frozen=True, eq=False)
class Integrals:
    """What an `IntegralSource` makes, and the cache keeps."""

    hamiltonian: Hamiltonian  # without the frozen and the dropped orbitals
    orbitals: Orbitals  # with them


class Predecessor(NamedTuple):
    """The point before this one in a scan, whose orbitals this one starts from."""

    key: str  # the digest of its source's key
    coefficients: Array  # [basis function, orbital]
    is_close: bool = False  # its state is then continued as it is, and no lower one is sought


class IntegralSource(ABC):
    """A way to make integrals, such as from a molecule or an FCIDUMP file.

    Its attributes are known at once, so a job can be checked before it starts.
    """

    electrons: int  # frozen ones included
    orbitals: int  # likewise
    frozen: int  # orbitals
    description: str
    functions: int = 0  # of the basis, where integrals have to be transformed
    auxiliary_functions: int = 0  # with density fitting
    point_group: str = "C1"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cached: bool = True  # whether its integrals are kept in the cache
    key_settles_order: bool = True  # if not, `Orbital.character` says which orbital stands where
    predecessor: Predecessor | None = None  # set before the key or the integrals are asked for

    @abstractmethod
    def key(self) -> dict[str, Any]:
        """All that determines the integrals, as JSON values."""

    def system_key(self) -> dict[str, Any]:
        """A key that states share if they differ in no more than their choice of orbitals."""
        return self.key()

    @abstractmethod
    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        """Do the costly work, within the workspace's budget: find the orbitals, or read a file."""

    def confirmed(
        self, stored: Orbitals, activity: ShowActivity, workspace: Workspace
    ) -> Orbitals | None:
        """Cached orbitals of earlier rules with today's remarks; None for another state's."""
        return None

    def doubts(self, orbitals: Orbitals) -> list[str]:
        """Warnings about the orbitals that depend on more than the key, and so are not cached."""
        return []

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        """For each symmetry operation, 1 for the correlated orbitals that change sign, else 0."""
        return []

    @cached_property
    def basis_blocks(self) -> PairBlocks:
        """Those of the integrals over its `functions`, to forecast costs by."""
        return PairBlocks(np.zeros(self.functions, np.int64))

    def likely_irreps(self) -> Integers:
        """A guess at the irreps of all the orbitals, to forecast costs by."""
        return np.zeros(self.orbitals, dtype=np.int64)
