"""A job together with what has become of it."""

from dataclasses import dataclass, field
from typing import Any

from noecc_cli.base.units import BOHR_IN_ANGSTROM
from noecc_cli.integrals.source import DroppedVirtuals, Orbital
from noecc_cli.job.job import Job
from noecc_cli.job.molecule import Molecule
from noecc_cli.job.state import State
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.results.outcomes import MethodResult
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class StateSummary:
    """What there is to say of a state once it has its orbitals."""

    state: State
    point_group: str
    counts: OrbitalCounts
    orbitals: tuple[Orbital, ...]  # all of them
    reference: Reference  # the state's own, unless CASSCF has replaced it
    reference_energy: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()  # on its basis, and on choices that were made for the user
    dropped: DroppedVirtuals | None = None  # they end `orbitals`, and `counts` has them as virtual

    @property
    def open_shells(self) -> range:
        """The places of the active orbitals among `orbitals`."""
        start = self.counts.frozen + self.counts.core
        return range(start, start + self.counts.active)


@dataclass
class RunRecord:
    """Filled in as the work goes on, so that a run that is stopped can show what it finished."""

    job: Job
    fingerprint: str = ""  # the job's, from before the work, during which its files could change
    summaries: list[StateSummary] = field(default_factory=list)
    results: list[MethodResult] = field(default_factory=list)

    def final_csfs(self, result: MethodResult) -> dict[str, float]:
        """The reference that the result counts from; empty if its orbitals did not converge."""
        given = (each.reference for each in self.summaries if each.state.name == result.state)
        reference = result.outcome.relaxed or result.outcome.geometry or next(given, None)
        return dict(reference.csfs) if reference else {}

    def final_geometry(self, result: MethodResult) -> list[list[Any]] | None:
        """[symbol, x, y, z] for each atom, in angstrom; None unless it has been optimised."""
        if result.outcome.geometry is None:
            return None
        (molecule,) = (each.source for each in self.job.states if each.name == result.state)
        assert isinstance(molecule, Molecule)
        return [
            [atom.symbol, *(BOHR_IN_ANGSTROM * each for each in position)]
            for atom, position in zip(
                molecule.atoms, result.outcome.geometry.positions, strict=True
            )
        ]
