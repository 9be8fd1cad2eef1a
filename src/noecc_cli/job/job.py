"""A validated job."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import file_digest
from noecc_cli.equations.method import Method
from noecc_cli.job.document import Document, Place
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.job.geometry import Atom
from noecc_cli.job.scan import Point
from noecc_cli.job.settings import COMPARISONS, Settings
from noecc_cli.job.table import Table
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class Molecule:
    atoms: tuple[Atom, ...]
    basis: tuple[tuple[str, str | Path], ...]  # (element, basis set or its file)
    charge: int
    symmetry: bool
    cartesian: bool
    orbital_file: Path | None
    doubts: tuple[str, ...] = ()  # about how it was written

    @property
    def formula(self) -> str:
        symbols = [atom.symbol for atom in self.atoms if not atom.ghost]
        counts = {symbol: symbols.count(symbol) for symbol in symbols}
        formula = "".join(
            f"{symbol}{count if count > 1 else ''}" for symbol, count in counts.items()
        )
        return formula if len(symbols) == len(self.atoms) else f"{formula} with ghost atoms"

    @property
    def coordinates(self) -> str:
        """In bohr, with every digit."""
        return "\n".join(
            " ".join([atom.spelling, *map(repr, atom.position)]) for atom in self.atoms
        )

    @property
    def atom_names(self) -> list[str]:
        """The user's labels, or else the element and the place in the geometry."""
        return [atom.label or f"{atom.symbol}{place}" for place, atom in enumerate(self.atoms, 1)]

    @property
    def basis_name(self) -> str:
        names = {
            symbol: name.name if isinstance(name, Path) else name for symbol, name in self.basis
        }
        if len(set(names.values())) == 1:
            return names.popitem()[1]
        return " ".join(f"{symbol}:{name}" for symbol, name in names.items())


@dataclass(frozen=True)
class Origin:
    """Where a state's keys were written, for error messages."""

    document: Document
    place: Place
    own_keys: frozenset[str]  # the others are inherited from the top level

    def error(self, place: Place, message: str) -> InputError:
        inherited = (
            bool(place) and place[0] not in self.own_keys and place[:1] in self.document.lines
        )
        return self.document.error(place if inherited else self.place + place, message)

    @contextmanager
    def locating_errors(self, key: str) -> Iterator[None]:
        """Add the file, line and key to a refusal from within; `key` unless it names its own."""
        try:
            yield
        except InputError as error:
            raise self.error((error.key or key,), str(error)) from None


@dataclass(frozen=True)
class State:
    name: str
    source: Molecule | Fcidump
    reference: Reference
    methods: tuple[Method, ...]
    settings: Settings
    origin: Origin
    point: Point | None = None  # of a scan
    follows: str | None = (
        None  # the state, at the point before, whose orbitals are carried to this one
    )

    @property
    def source_key(self) -> str:
        return "fcidump" if isinstance(self.source, Fcidump) else "geometry"

    @property
    def convergence(self) -> Convergence:
        return self.settings.convergence

    @property
    def comparisons(self) -> list[str]:
        return [COMPARISONS[name] for name in dict.fromkeys(self.settings.compare)]

    def resolved(self) -> dict[str, Any]:
        """The state with every default filled in, as an entry of `states` that gives the same results."""
        entry = self.settings.model_dump(mode="json", exclude_none=True)
        entry |= {
            "name": self.name,
            "coupling": dict(self.reference.csfs),
            "multiplicity": self.reference.twice_spin + 1,
            "ms": self.reference.twice_ms / 2,
            "truncation": [
                {
                    "order": m.order or "full",
                    "excitations": m.excitations,
                    "normal_ordered": m.normal_ordered,
                }
                for m in self.methods
            ],
        }
        if self.settings.memory is not None:
            entry["memory"] = f"{self.settings.memory / 1e6:f} MB"
        if isinstance(self.source, Fcidump):
            kept = {
                key: value
                for key, value in entry.items()
                if key not in MOLECULE_KEYS or key == "open_shells"
            }
            return kept | {"fcidump": str(self.source.path.resolve())}
        molecule = self.source
        entry["basis"] = {symbol: str(name) for symbol, name in molecule.basis}
        entry["orbitals"] = str(molecule.orbital_file or self.settings.orbitals)
        if self.point and self.point.variables:
            return entry | {"name": self.point.state}
        return entry | {"geometry": molecule.coordinates, "units": "bohr", "variables": {}}

    @property
    def files(self) -> list[Path]:
        """Those whose contents the resolved state does not hold."""
        if isinstance(self.source, Fcidump):
            return [self.source.path]
        return [
            name
            for _, name in (*self.source.basis, ("", self.source.orbital_file))
            if isinstance(name, Path)
        ]

    @property
    def energy_scale(self) -> object:
        """Equal for states whose total energies can be subtracted."""
        source, frozen = self.source, repr(self.settings.frozen_core or 0)
        if isinstance(source, Fcidump):
            return source.path, frozen
        atoms = sorted((atom.symbol, atom.ghost) for atom in source.atoms)
        return (
            tuple(atoms),
            source.basis_name.lower(),
            source.cartesian,
            self.settings.x2c,
            self.settings.density_fitting,
            frozen,
        )


# These have no meaning for an FCIDUMP file.
MOLECULE_KEYS = (
    *(
        "geometry",
        "variables",
        "scan",
        "units",
        "basis",
        "charge",
        "symmetry",
        "cartesian",
        "x2c",
        "density_fitting",
    ),
    *("orbitals", "open_shells", "occupation", "localise", "stability"),
)


@dataclass(frozen=True)
class Job:
    title: str
    states: tuple[State, ...]
    table: Table

    @property
    def method_names(self) -> list[str]:
        names = [method.name for state in self.states for method in state.methods]
        return list(
            dict.fromkeys(names + [name for state in self.states for name in state.comparisons])
        )

    def resolved(self) -> dict[str, Any]:
        """An input that gives the same results. A scan stays one entry, as its points depend on each other."""
        entries: list[dict[str, Any]] = []
        for state in self.states:
            if state.follows:
                continue
            entry = state.resolved()
            if (
                state.point
                and state.point.variables
                and entries
                and entries[-1]["name"] == entry["name"]
            ):
                earlier = entries[-1]["basis"]
                entries[-1]["basis"] = [
                    *(earlier if isinstance(earlier, list) else [earlier]),
                    entry["basis"],
                ]
            else:
                entries.append(entry)
        return {"title": self.title, "states": entries}

    def fingerprint(self) -> str:
        """It changes with anything that could change the results or their table, but not with the folder."""
        text = json.dumps([self.resolved(), self.table.model_dump(mode="json")], sort_keys=True)
        for path in sorted({path for state in self.states for path in state.files}):
            for spelling in (path.resolve(), path):
                text = text.replace(json.dumps(str(spelling)), file_digest(path))
        return hashlib.sha256(text.encode()).hexdigest()
