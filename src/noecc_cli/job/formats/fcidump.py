"""A Hamiltonian from an FCIDUMP file.

Each line after the header is a value and four orbital numbers, which count from 1:

    value  p q r s      the repulsion integral (pq|rs)
    value  p q 0 0      the one-electron integral h[p,q]
    value  p 0 0 0      an orbital energy, which is not needed
    value  0 0 0 0      the core energy
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError
from noecc_cli.base.text import file_digest
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Triangle, pair_count, pair_table
from noecc_cli.integrals.source import Integrals, IntegralSource, Orbital, Orbitals, ShowActivity
from noecc_cli.job.formats.fcidump_text import read_header, read_integrals
from noecc_cli.job.numerals import whole_number
from noecc_cli.machine.workspace import Workspace

_MAX_ORBITALS = 2000
_BYTES_PER_VALUE = 8
_SYMMETRY_TOLERANCE = 1e-8  # Eh, between two lines that give the same integral
_USE_RESTRICTED = "write it from real RHF or ROHF orbitals"

# Flags of the header that mark integrals that we cannot use, and the ways to leave them unset.
_REFUSED_FLAGS = {
    "UHF": "unrestricted",
    "IUHF": "unrestricted",
    "TREL": "complex",
    "COMPLEX": "complex",
}
_FALSE = ("0", "F", "FALSE")


@dataclass(frozen=True)
class Fcidump:
    """The header of a file, and the order in which its orbitals are to be taken."""

    path: Path
    orbitals: int
    electrons: int
    twice_spin: int
    order: tuple[int, ...]  # the file's orbitals, counted from 0, as core, active, virtual

    @classmethod
    def open(cls, path: Path) -> "Fcidump":
        """Read the header, or raise InputError. The integrals are read by `hamiltonian`."""
        header = read_header(path)
        for flag, kind in _REFUSED_FLAGS.items():
            if header.get(flag, "0").strip(".").upper() not in _FALSE:
                raise InputError(f"{path} holds {kind} integrals; {_USE_RESTRICTED}")
        try:
            orbitals = whole_number(header["NORB"])
            electrons = whole_number(header["NELEC"])
            twice_spin = abs(whole_number(header["MS2"])) if "MS2" in header else electrons % 2
        except (KeyError, ValueError):
            raise InputError(
                f"the header of {path} needs whole numbers for NORB, NELEC and MS2"
            ) from None
        if not 0 < electrons <= 2 * orbitals or orbitals > _MAX_ORBITALS:
            raise InputError(
                f"{path} has {electrons} electrons in {orbitals} orbitals; "
                f"check NELEC, and NORB, which can be at most {_MAX_ORBITALS}"
            )
        # An absurd MS2 stays impossible, without making a coupling of a billion signs.
        twice_spin = min(twice_spin, 2 * orbitals + 2)
        return cls(path, orbitals, electrons, twice_spin, order=tuple(range(orbitals)))

    def assigned(
        self,
        core: Sequence[int],
        shells: Sequence[int],
        active_orbitals: int,
        active_electrons: int,
    ) -> "Fcidump":
        """A copy with these orbitals, numbered from 1, as the core and the open shells.

        Where either is empty, the earliest other orbitals fill in. Raises InputError if they do
        not suit a reference with this active space.

        >>> file = Fcidump(Path("FCIDUMP"), orbitals=4, electrons=3, twice_spin=1, order=())
        >>> file.assigned(core=[], shells=[4], active_orbitals=1, active_electrons=1).order
        (0, 3, 1, 2)
        """
        core_size = (self.electrons - active_electrons) // 2
        named = [*core, *shells]
        self._check_numbers("doubly_occupied", core, core_size, named)
        self._check_numbers("open_shells", shells, active_orbitals, named)
        rest = [orbital for orbital in range(1, self.orbitals + 1) if orbital not in named]
        if not core:
            core = rest[:core_size]
            rest = rest[core_size:]
        return replace(self, order=tuple(orbital - 1 for orbital in (*core, *shells, *rest)))

    def _check_numbers(
        self, key: str, numbers: Sequence[int], needed: int, all_named: list[int]
    ) -> None:
        if numbers and len(numbers) != needed:
            raise InputError(
                f"{len(numbers)} are named and the reference has {needed}; name each one", key
            )
        for orbital in numbers:
            if not 1 <= orbital <= self.orbitals or all_named.count(orbital) > 1:
                raise InputError(
                    f"orbital {orbital} is named twice or absent; "
                    f"they count from 1 to {self.orbitals}",
                    key,
                )

    def hamiltonian(self, workspace: Workspace | None = None) -> Hamiltonian:
        """Read the integrals, with the orbitals in `order`. One that is left out is zero.

        Raises InputError if the file is cut off, or is not of real, restricted orbitals.
        """
        workspace = workspace or Workspace()
        pair_total = pair_count(self.orbitals)
        # pairs[p, q] is the packed place, after reordering, of the file's orbitals p and q.
        new_places = np.argsort(self.order)
        pairs = pair_table(self.orbitals)[np.ix_(new_places, new_places)]
        core_energies: list[float] = []
        has_one_body = False
        with workspace.claim(_BYTES_PER_VALUE * pair_count(pair_total), "reading the file"):
            one_body = np.zeros(pair_total)
            two_body = np.zeros(pair_count(pair_total))
            for values, indices in read_integrals(self.path, self.orbitals):
                index_count = (indices > 0).sum(axis=1)
                p, q, r, s = (indices[index_count == 4] - 1).T
                places = _packed_places(pairs[p, q], pairs[r, s])
                self._fill(two_body, places, values[index_count == 4])
                p, q = (indices[index_count == 2, :2] - 1).T
                self._fill(one_body, pairs[p, q], values[index_count == 2])
                has_one_body |= len(p) > 0
                core_energies.extend(values[index_count == 0])
        self._check_complete(core_energies, has_one_body)
        repulsion = Triangle(self.orbitals, workspace.adopt(two_body))
        square_one_body = one_body[pair_table(self.orbitals)]
        return Hamiltonian(float(core_energies[0]), square_one_body, repulsion, self.electrons)

    def _fill(self, packed: Array, places: Integers, values: Array) -> None:
        """Store the values. Lines that share a place must agree, in this batch or across two."""
        earlier = packed[places]
        packed[places] = values
        rivals = np.where(earlier != 0, earlier, packed[places])
        if np.any(np.abs(rivals - values) > _SYMMETRY_TOLERANCE):
            raise InputError(
                f"{self.path} gives different values to integrals that are equal for real, "
                f"restricted orbitals; {_USE_RESTRICTED}"
            )

    def _check_complete(self, core_energies: list[float], has_one_body: bool) -> None:
        """The one-electron integrals and the core energy end a file, and show that it is whole."""
        if len(core_energies) > 1:
            raise InputError(
                f"{self.path} has several core energies, as unrestricted files do; "
                f"{_USE_RESTRICTED}"
            )
        if not core_energies or not has_one_body:
            missing = "core energy (indices 0 0 0 0)" if has_one_body else "one-electron integrals"
            raise InputError(f"{self.path} has no {missing}; it may be cut off, so write it again")


def _packed_places(rows: Integers, columns: Integers) -> Integers:
    """Where these elements of a symmetric matrix lie in its packed lower triangle."""
    high = np.maximum(rows, columns)
    low = np.minimum(rows, columns)
    return np.asarray(high * (high + 1) // 2 + low)


class FcidumpSource(IntegralSource):
    """Integrals from a file, with the `frozen` leading orbitals folded into the core energy."""

    cached = False  # the file is its own cache

    def __init__(self, file: Fcidump, frozen: int) -> None:
        self._file = file
        self.frozen = int(frozen)  # `frozen_core: false` must give the same key as 0
        self.electrons = file.electrons
        self.orbitals = file.orbitals
        self.description = str(file.path)

    def key(self) -> dict[str, Any]:
        return {
            "fcidump": file_digest(self._file.path),
            "order": self._file.order,
            "frozen": self.frozen,
        }

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        with activity("Reading the integrals"):
            hamiltonian = self._file.hamiltonian(workspace).with_frozen_core(self.frozen, workspace)
        return Integrals(hamiltonian, Orbitals(self._described(), np.eye(self.orbitals)))

    def _described(self) -> tuple[Orbital, ...]:
        """All that is known of an orbital is its number in the file, shown if any has moved."""
        order = self._file.order
        reordered = order != tuple(sorted(order))
        described = []
        for index in order:
            character = f"orbital {index + 1} of the file" if reordered else ""
            described.append(Orbital(symmetry="", energy=None, character=character, irrep=None))
        return tuple(described)
