"""A Hamiltonian from an FCIDUMP file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import InputError
from noecc_cli.base.text import file_digest, whole_number
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.integrals.repulsion import Triangle, pair_count, pair_table
from noecc_cli.integrals.source import Integrals, IntegralSource, Orbital, Orbitals, ShowActivity
from noecc_cli.job.formats.fcidump_text import read_header, read_integrals
from noecc_cli.machine.workspace import Workspace

_MAX_ORBITALS = 2000
_RESTRICTED = "write it from real RHF or ROHF orbitals"


@dataclass(frozen=True)
class Fcidump:
    path: Path
    orbitals: int
    electrons: int
    twice_spin: int
    order: tuple[int, ...]  # the file's orbitals as core, active, virtual

    @classmethod
    def open(cls, path: Path) -> "Fcidump":
        """Check the header; the integrals are read by `hamiltonian`."""
        entries = read_header(path)
        for kind, flags in (("unrestricted", ("UHF", "IUHF")), ("complex", ("TREL", "COMPLEX"))):
            if any(
                entries.get(flag, "0").strip(".").upper() not in ("0", "F", "FALSE")
                for flag in flags
            ):
                raise InputError(f"{path} holds {kind} integrals; {_RESTRICTED}")
        try:
            orbitals, electrons = whole_number(entries["NORB"]), whole_number(entries["NELEC"])
            spin = abs(whole_number(entries.get("MS2", str(electrons % 2))))
        except (KeyError, ValueError):
            raise InputError(
                f"the header of {path} needs whole numbers for NORB, NELEC and MS2"
            ) from None
        if not 0 < electrons <= 2 * orbitals <= 2 * _MAX_ORBITALS:
            raise InputError(
                f"{path} has {electrons} electrons in {orbitals} orbitals; check NELEC, and NORB, which "
                f"can be at most {_MAX_ORBITALS}"
            )
        return cls(path, orbitals, electrons, min(spin, 2 * orbitals + 2), tuple(range(orbitals)))

    def assigned(
        self, core: Sequence[int], shells: Sequence[int], active: int, electrons: int
    ) -> "Fcidump":
        """With the orbitals of these numbers as the core and the open shells. The earliest others fill in."""
        closed = (self.electrons - electrons) // 2
        for key, numbers, count in (
            ("doubly_occupied", core, closed),
            ("open_shells", shells, active),
        ):
            if numbers and len(numbers) != count:
                raise InputError(
                    f"{len(numbers)} are named and the reference has {count}; name each one", key
                )
            for each in numbers:
                if not 1 <= each <= self.orbitals or [*core, *shells].count(each) > 1:
                    raise InputError(
                        f"orbital {each} is named twice or absent; they count from 1 to {self.orbitals}",
                        key,
                    )
        rest = [
            each for each in range(1, self.orbitals + 1) if each not in core and each not in shells
        ]
        if not core:
            core, rest = rest[:closed], rest[closed:]
        return replace(self, order=tuple(each - 1 for each in (*core, *shells, *rest)))

    def hamiltonian(self, workspace: Workspace | None = None) -> Hamiltonian:
        workspace, size = workspace or Workspace(), pair_count(self.orbitals)
        places = np.argsort(self.order)
        pairs = pair_table(self.orbitals)[np.ix_(places, places)]
        constants: list[float] = []
        has_one_body = False
        with workspace.claim(8 * pair_count(size), "reading the file"):
            one_body, two_body = np.zeros(size), np.zeros(pair_count(size))
            for values, indices in read_integrals(self.path, self.orbitals):
                given = (indices > 0).sum(axis=1)
                p, q, r, s = (indices[given == 4] - 1).T
                high, low = (
                    np.maximum(pairs[p, q], pairs[r, s]),
                    np.minimum(pairs[p, q], pairs[r, s]),
                )
                self._fill(two_body, high * (high + 1) // 2 + low, values[given == 4])
                p, q = (indices[given == 2, :2] - 1).T
                self._fill(one_body, pairs[p, q], values[given == 2])
                has_one_body |= len(p) > 0
                constants += list(
                    values[given == 0]
                )  # lines with one index hold orbital energies: not needed
        if len(constants) > 1:
            raise InputError(
                f"{self.path} has several core energies, as unrestricted files do; {_RESTRICTED}"
            )
        if not constants or not has_one_body:
            missing = "core energy (indices 0 0 0 0)" if has_one_body else "one-electron integrals"
            raise InputError(f"{self.path} has no {missing}; it may be cut off, so write it again")
        repulsion = Triangle(self.orbitals, workspace.adopt(two_body))
        return Hamiltonian(
            float(constants[0]), one_body[pair_table(self.orbitals)], repulsion, self.electrons
        )

    def _fill(self, packed: Array, places: Integers, values: Array) -> None:
        earlier = packed[places]
        packed[places] = values
        if np.any(np.abs(np.where(earlier != 0, earlier, packed[places]) - values) > 1e-8):
            raise InputError(
                f"{self.path} gives different values to integrals that are equal for real, restricted orbitals; "
                f"{_RESTRICTED}"
            )


class FcidumpSource(IntegralSource):
    cached = False  # the file is its own cache

    def __init__(self, file: Fcidump, frozen: int) -> None:
        self._file, self.frozen = file, int(frozen)
        self.electrons, self.orbitals, self.description = (
            file.electrons,
            file.orbitals,
            str(file.path),
        )

    def key(self) -> dict[str, Any]:
        return {
            "fcidump": file_digest(self._file.path),
            "order": self._file.order,
            "frozen": self.frozen,
        }

    def integrals(self, activity: ShowActivity, workspace: Workspace) -> Integrals:
        with activity("Reading the integrals"):
            hamiltonian = self._file.hamiltonian(workspace).frozen(self.frozen, workspace)
        order = self._file.order
        origins = (
            f"orbital {old + 1} of the file" * (order != tuple(sorted(order))) for old in order
        )
        described = tuple(Orbital("", None, origin, None) for origin in origins)
        return Integrals(hamiltonian, Orbitals(described, np.eye(self.orbitals)))
