"""What a run produces."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from noecc_cli.integrals import IntegralSource, Orbital
from noecc_cli.job.job import Job, State
from noecc_cli.solver.iterate import Iteration
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class Outcome:
    correlation_energy: float | None  # None unless converged
    iterations: int
    diagnostics: dict[str, Any] = field(default_factory=dict)
    history: tuple[Iteration, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Result:
    state: str
    method: str
    reference_energy: float | None  # None if the orbitals did not converge
    outcome: Outcome
    seconds: float
    reference_warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.outcome.correlation_energy is not None

    @property
    def total_energy(self) -> float | None:
        correlation = self.outcome.correlation_energy
        return None if correlation is None or self.reference_energy is None else self.reference_energy + correlation


class OrbitalCounts(NamedTuple):
    frozen: int
    core: int
    active: int
    virtual: int

    @classmethod
    def of(cls, source: IntegralSource, reference: Reference) -> "OrbitalCounts":
        closed, active = (source.electrons - reference.electrons) // 2, reference.orbitals
        return cls(source.frozen, closed - source.frozen, active, source.orbitals - closed - active)


@dataclass(frozen=True)
class StateSummary:
    state: State
    point_group: str
    counts: OrbitalCounts
    orbitals: tuple[Orbital, ...]  # all of them
    reference: Reference  # the state's own, unless CASSCF has replaced it
    reference_energy: float
    warnings: tuple[str, ...]

    @property
    def open_shells(self) -> range:
        start = self.counts.frozen + self.counts.core
        return range(start, start + self.counts.active)


@dataclass
class Run:
    """Filled in as the work goes on, so that a run that is stopped can still show what it finished."""

    job: Job
    fingerprint: str = ""  # the job's, from before the work, during which its files could change
    summaries: list[StateSummary] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
