"""One state of one system: the unit of work, and a row of the table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from noecc_cli.equations.method import Method
from noecc_cli.job.formats.integral_file import IntegralFile
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.origin import Origin
from noecc_cli.job.scan import Point
from noecc_cli.job.settings import COMPARISONS, NOT_WITH_FCIDUMP, Settings
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class State:
    """A system, a reference and the methods to run on it. Each point of a scan is a state."""

    name: str  # unique in its job
    source: Molecule | IntegralFile  # of the integrals
    reference: Reference
    methods: tuple[Method, ...]
    settings: Settings
    origin: Origin
    point: Point | None = None  # of a scan, or of a list of basis sets
    # The name of the state, at the point before, whose orbitals are carried to this one.
    follows: str | None = None
    # Whether `triples` is the default of a ladder, and not in the input. Programs count on the list
    # of results that such an input gives, so these results stand apart from it.
    adds_triples: bool = False

    @property
    def source_key(self) -> str:
        """The key of the input that a fault in the system is laid at."""
        return self.settings.integral_file_key or "geometry"

    @property
    def convergence(self) -> Convergence:
        """The keys below `solver`, as the solver takes them."""
        return self.settings.convergence

    @property
    def method_names(self) -> list[str]:
        """Those of its own results, in order: each method's, and then that with the triples."""
        names = []
        for method in self.methods:
            names.append(method.name)
            if self.settings.triples:
                names.append(method.name_with_triples)
        return names

    @property
    def added_names(self) -> list[str]:
        """Those of `method_names` that the input does not ask for."""
        return [method.name_with_triples for method in self.methods if self.adds_triples]

    def with_added_triples(self, adds: bool) -> "State":
        """For a state whose input says nothing of triples."""
        settings = self.settings.model_copy(update={"triples": adds or None})
        return replace(self, settings=settings, adds_triples=adds)

    @property
    def comparisons(self) -> list[str]:
        """The methods in `compare`, once each, by their printed names such as uCCSD."""
        return [COMPARISONS[name] for name in dict.fromkeys(self.settings.compare)]

    @property
    def files(self) -> list[Path]:
        """The files that the results depend on, and whose contents `resolved` does not hold."""
        if isinstance(self.source, IntegralFile):
            return [self.source.path]
        files = [basis for _, basis in self.source.basis if isinstance(basis, Path)]
        if self.source.orbital_file is not None:
            files.append(self.source.orbital_file)
        return files

    @property
    def energy_scale(self) -> object:
        """A hashable value that is equal for states whose total energies can be subtracted."""
        # As text, since True (the chemical core) would equal 1 (one orbital).
        frozen = repr(self.settings.frozen_core or 0)
        if isinstance(self.source, IntegralFile):
            return self.source.path, frozen
        atoms = sorted((atom.symbol, atom.ghost) for atom in self.source.atoms)
        return (
            tuple(atoms),
            self.source.basis_name.lower(),
            self.source.cartesian,
            self.settings.x2c,
            self.settings.density_fitting,
            frozen,
        )

    def resolved(self) -> dict[str, Any]:
        """An entry of `states` that gives the same results, with every default filled in.

        It holds JSON values. For a point of a scan it is the entry of the whole scan, in one basis.
        """
        entry = self.settings.model_dump(mode="json", exclude_none=True)
        if self.adds_triples:
            del entry["triples"]
        entry["name"] = self.name
        entry["coupling"] = dict(self.reference.csfs)
        entry["multiplicity"] = self.reference.twice_spin + 1
        entry["ms"] = self.reference.twice_ms / 2
        entry["truncation"] = [_truncation_entry(method) for method in self.methods]
        entry["redundancy"] = self.methods[0].redundancy
        if self.settings.memory is not None:
            entry["memory"] = f"{self.settings.memory / 1e6:f} MB"

        if isinstance(self.source, IntegralFile):
            entry = {key: value for key, value in entry.items() if key not in NOT_WITH_FCIDUMP}
            entry[self.source_key] = str(self.source.path.resolve())
            return entry

        entry["basis"] = {symbol: str(basis) for symbol, basis in self.source.basis}
        entry["orbitals"] = str(self.source.orbital_file or self.settings.orbitals)
        if self.point and self.point.variables:
            entry["name"] = self.point.state
        else:
            entry["geometry"] = self.source.coordinates
            entry["units"] = "bohr"
            entry["variables"] = {}
        return entry


def _truncation_entry(method: Method) -> dict[str, Any]:
    return {
        "order": method.order or "full",
        "excitations": method.excitations,
        "normal_ordered": method.normal_ordered,
    }
