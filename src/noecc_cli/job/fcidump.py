"""Read FCIDUMP files: a Fortran namelist, then one integral a line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from noecc_cli.arrays import Array, Integers
from noecc_cli.errors import InputError
from noecc_cli.hamiltonian import Hamiltonian
from noecc_cli.repulsion import Triangle, pair_count, pair_table
from noecc_cli.workspace import Vector, Workspace
from noecc_cli.integrals import Integrals, IntegralSource, Orbital, Orbitals, Step
from noecc_cli.job.text import number, read_text, whole_number

_HEADER = re.compile(r"\s*[&$]FCI\b(.*?)(?:[&$]END\b|/)[^\n]*", re.IGNORECASE | re.DOTALL)
_MAX_BYTES = 4 * 10**9
_LINES_AT_ONCE = 100_000


@dataclass(frozen=True)
class Fcidump:
    path: Path
    orbitals: int
    electrons: int
    twice_spin: int

    @classmethod
    def open(cls, path: Path) -> "Fcidump":
        """Check the header; the integrals are read by `hamiltonian`."""
        entries, _, _ = _split(path)
        if any(entries.get(flag, "0").strip(".").upper() not in ("0", "F", "FALSE") for flag in ("UHF", "IUHF")):
            raise InputError(f"{path} holds unrestricted integrals; write it from RHF or ROHF orbitals")
        try:
            orbitals, electrons = whole_number(entries["NORB"]), whole_number(entries["NELEC"])
            spin = abs(whole_number(entries.get("MS2", str(electrons % 2))))
        except (KeyError, ValueError):
            raise InputError(f"the header of {path} needs whole numbers for NORB, NELEC and MS2") from None
        if not 0 < electrons <= 2 * orbitals:
            raise InputError(f"{path} has {electrons} electrons in {orbitals} orbitals; check NORB and NELEC")
        return cls(path, orbitals, electrons, spin)

    def hamiltonian(self) -> Hamiltonian:
        one_body = np.zeros(pair_count(self.orbitals))
        two_body = np.zeros(pair_count(pair_count(self.orbitals)))
        pairs = pair_table(self.orbitals)
        constants: list[float] = []
        has_one_body = False
        for values, indices in self._chunks():
            given = (indices > 0).sum(axis=1)
            p, q, r, s = (indices[given == 4] - 1).T
            self._fill(two_body, pairs[p, q], pairs[r, s], values[given == 4])
            p, q = (indices[given == 2, :2] - 1).T
            self._fill(one_body, p, q, values[given == 2])
            has_one_body |= len(p) > 0
            constants += list(values[given == 0])  # lines with one index hold orbital energies: not needed
        if len(constants) > 1:
            raise InputError(f"{self.path} has several core energies, as unrestricted files do; use RHF or ROHF")
        if not constants or not has_one_body:
            missing = "core energy (indices 0 0 0 0)" if has_one_body else "one-electron integrals"
            raise InputError(f"{self.path} has no {missing}; it may be cut off, so write it again")
        return Hamiltonian(float(constants[0]), one_body[pairs], Triangle(self.orbitals, Vector.of(two_body)), self.electrons)

    def _fill(self, matrix: Array, rows: Integers, columns: Integers, values: Array) -> None:
        high, low = np.maximum(rows, columns), np.minimum(rows, columns)
        places = high * (high + 1) // 2 + low
        earlier = matrix[places]
        matrix[places] = values
        stored = matrix[places]
        if np.any(np.abs(np.where(earlier != 0, earlier, stored) - values) > 1e-8):
            raise InputError(
                f"{self.path} gives different values to integrals that are equal for real, restricted "
                "orbitals; write it from RHF or ROHF orbitals"
            )

    def _chunks(self) -> Iterator[tuple[Array, Integers]]:
        _, body, first = _split(self.path)
        lines = body.split("\n")
        for start in range(0, len(lines), _LINES_AT_ONCE):
            rows = [
                self._row(line, first + offset)
                for offset, line in enumerate(lines[start : start + _LINES_AT_ONCE], start)
                if line.strip()
            ]
            table = np.array(rows, dtype=float).reshape(-1, 5)
            yield table[:, 0], table[:, 1:].astype(np.int64)

    def _row(self, line: str, line_number: int) -> tuple[float, ...]:
        try:
            value, *rest = line.replace(",", " ").split()
            p, q, r, s = map(int, rest)
            # Zeros may stand at the end alone, and three indices mean nothing.
            if min(p, q, r, s) < 0 or max(p, q, r, s) > self.orbitals or (q and not p) or (r and not q):
                raise ValueError
            if bool(r) != bool(s):
                raise ValueError
            return number(value), p, q, r, s
        except ValueError:
            raise InputError(
                f"{self.path}, line {line_number}: '{line.strip()[:80]}' is not an integral; it needs one "
                f"real number and four indices from 0 to {self.orbitals}"
            ) from None


class FcidumpSource(IntegralSource):
    cached = False  # the file is its own cache

    def __init__(self, file: Fcidump, frozen: int) -> None:
        self._file, self.frozen = file, int(frozen)
        self.electrons, self.orbitals, self.description = file.electrons, file.orbitals, str(file.path)

    def key(self) -> dict[str, Any]:
        return {"fcidump": str(self._file.path), "frozen": self.frozen}

    def integrals(self, step: Step, workspace: Workspace) -> Integrals:
        with step("Reading the integrals"):
            hamiltonian = self._file.hamiltonian().frozen(self.frozen, workspace)
        return Integrals(hamiltonian, Orbitals((Orbital("", None, "", None),) * self.orbitals, np.eye(self.orbitals)))


def _split(path: Path) -> tuple[dict[str, str], str, int]:
    """The first value of each header entry, the text after the header, and the line where that starts."""
    text = read_text(path, _MAX_BYTES)
    header = _HEADER.match(text)
    if not header:
        raise InputError(f"{path} is not an FCIDUMP file; it must start with a header from &FCI to &END or /")
    entries = {key.upper(): value for key, value in re.findall(r"(\w+)\s*=\s*([^\s,]*)", header[1])}
    return entries, text[header.end() :], header[0].count("\n") + 1
