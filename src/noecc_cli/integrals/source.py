"""What the orbital stage hands on: a Hamiltonian, and a description of its orbitals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.machine.workspace import Workspace

JUMP = "the state jumps"  # how the warning at such a point of a scan starts

ShowActivity = Callable[
    [str], AbstractContextManager[None]
]  # shows progress on a named piece of work


class Orbital(NamedTuple):
    symmetry: str  # empty if it has no label
    energy: float | None  # its diagonal element of the spin-averaged Fock matrix
    character: str
    irrep: int | None  # numbered so that a product is a bitwise exclusive or


@dataclass(frozen=True, eq=False)
class Orbitals:
    """All of them: frozen, core, active, virtual."""

    described: tuple[Orbital, ...]
    coefficients: Array  # [basis function, orbital]
    csfs: tuple[tuple[str, float], ...] | None = (
        None  # the reference, where it was found along with them
    )
    to_localised: Array | None = None  # a rotation of the active ones
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Integrals:
    hamiltonian: Hamiltonian  # without the frozen orbitals
    orbitals: Orbitals


class Predecessor(NamedTuple):
    """The point before this one in a scan."""

    key: str
    coefficients: Array


class IntegralSource(ABC):
    """A way to make integrals. Its attributes are known at once, so a job can be checked before it starts."""

    electrons: int  # frozen ones included
    orbitals: int  # likewise
    frozen: int
    description: str
    functions: int = 0  # of the basis, where integrals have to be transformed
    auxiliary_functions: int = 0
    point_group: str = "C1"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cached: bool = True
    predecessor: Predecessor | None = None  # set before the key or the integrals are asked for

    @abstractmethod
    def key(self) -> dict[str, Any]:
        """All that determines the integrals, as JSON values."""

    @abstractmethod
    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals: ...

    def parities(self, orbitals: Orbitals) -> list[Integers]:
        """For each symmetry operation, 1 for the correlated orbitals that change sign."""
        return []

    def likely_irreps(self) -> Integers:
        """A guess for all the orbitals, to forecast costs by."""
        return np.zeros(self.orbitals, dtype=np.int64)
