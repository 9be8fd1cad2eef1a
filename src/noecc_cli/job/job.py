"""A validated job."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from noecc_cli.errors import InputError
from noecc_cli.job.document import Document, Place
from noecc_cli.job.fcidump import Fcidump
from noecc_cli.job.geometry import Atom
from noecc_cli.job.settings import COMPARISONS, Settings
from noecc_cli.job.table import Table
from noecc_cli.solver.method import Convergence, Method
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class Molecule:
    atoms: tuple[Atom, ...]
    basis: tuple[tuple[str, str], ...]  # (element, basis set)
    charge: int
    symmetry: bool

    @property
    def formula(self) -> str:
        symbols = [atom.symbol for atom in self.atoms]
        counts = {symbol: symbols.count(symbol) for symbol in symbols}
        return "".join(f"{symbol}{count if count > 1 else ''}" for symbol, count in counts.items())

    @property
    def basis_name(self) -> str:
        names = {name for _, name in self.basis}
        return names.pop() if len(names) == 1 else " ".join(f"{symbol}:{name}" for symbol, name in self.basis)


@dataclass(frozen=True)
class Origin:
    """Where a state's keys were written, for error messages."""

    document: Document
    place: Place
    own_keys: frozenset[str]  # the others are inherited from the top level

    def error(self, place: Place, message: str) -> InputError:
        inherited = bool(place) and place[0] not in self.own_keys and place[:1] in self.document.lines
        return self.document.error(place if inherited else self.place + place, message)

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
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

    @property
    def source_key(self) -> str:
        return "fcidump" if isinstance(self.source, Fcidump) else "geometry"

    @property
    def convergence(self) -> Convergence:
        return Convergence(**self.settings.solver.model_dump())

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
                {"order": m.order or "full", "excitations": m.excitations, "normal_ordered": m.normal_ordered}
                for m in self.methods
            ],
        }
        if self.settings.memory is not None:
            entry["memory"] = f"{self.settings.memory / 1e6:f} MB"
        if isinstance(self.source, Fcidump):
            kept = {key: value for key, value in entry.items() if key not in MOLECULE_KEYS}
            return kept | {"fcidump": str(self.source.path.resolve())}
        lines = [" ".join([atom.symbol, *map(repr, atom.position)]) for atom in self.source.atoms]
        return entry | {"geometry": "\n".join(lines), "units": "bohr", "basis": dict(self.source.basis)}


# These have no meaning for an FCIDUMP file.
MOLECULE_KEYS = ("geometry", "units", "basis", "charge", "symmetry", "orbitals")


@dataclass(frozen=True)
class Job:
    title: str
    states: tuple[State, ...]
    table: Table

    @property
    def method_names(self) -> list[str]:
        names = [method.name for state in self.states for method in state.methods]
        return list(dict.fromkeys(names + [name for state in self.states for name in state.comparisons]))
