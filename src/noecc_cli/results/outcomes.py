"""What one method gave for one state. Checkpoints store these fields under their names."""

from dataclasses import dataclass, field, replace
from typing import Any

from noecc_cli.integrals.source import DroppedVirtuals
from noecc_cli.results.wave_function import WaveFunction
from noecc_cli.solver.iterate import Iteration

DIFFERENT_ROOTS = "different roots"  # the start of a warning, by which a table knows it


@dataclass(frozen=True)
class RelaxedReference:
    """The reference that `relax_reference` ended on, from which the correlation energy counts."""

    csfs: tuple[tuple[str, float], ...]  # each with its coefficient
    energy_change: float  # in Eh, from the reference that was given


@dataclass(frozen=True)
class OptimisedGeometry:
    """Where `optimise` has ended. The energies and properties beside it are at this geometry."""

    positions: tuple[tuple[float, ...], ...]  # of each atom, in bohr
    csfs: tuple[tuple[str, float], ...]  # the reference there, which CASSCF changes on the way
    steps: int


@dataclass(frozen=True)
class Outcome:
    """How a coupled-cluster or a comparison method ended."""

    correlation_energy: float | None  # in Eh; None unless converged
    iterations: int
    diagnostics: dict[str, Any] = field(default_factory=dict)  # JSON values
    history: tuple[Iteration, ...] = ()
    warnings: tuple[str, ...] = ()
    wave_function: WaveFunction | None = None  # if converged, in a state that has comparisons
    redundancy: str | None = None  # the rule that was used; None for a comparison
    relaxed: RelaxedReference | None = None  # if converged, with `relax_reference`
    triples_energy: float | None = None  # in Eh; the part of the correlation energy that is (T)
    properties: dict[str, Any] | None = None  # as the JSON has them; None for one that failed
    geometry: OptimisedGeometry | None = None
    dropped: DroppedVirtuals | None = None  # if the correlation energy includes their correction

    @property
    def reference_change(self) -> float:
        """What relaxation has added to the reference energy, in Eh."""
        return self.relaxed.energy_change if self.relaxed else 0.0

    @property
    def dropped_energy(self) -> float | None:
        """The part of the correlation energy that corrects for dropped virtual orbitals, in Eh."""
        return self.dropped.correction if self.dropped else None


@dataclass(frozen=True)
class MethodResult:
    """An outcome, with the names of its state and its method, and the energy that it adds to."""

    state: str
    method: str
    reference_energy: float | None  # in Eh; None if the orbitals did not converge
    outcome: Outcome
    seconds: float
    reference_warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether there is an energy to report."""
        return self.outcome.correlation_energy is not None

    @property
    def is_whole(self) -> bool:
        """Whether there is an energy, and every property that was asked for."""
        return self.converged and None not in (self.outcome.properties or {}).values()

    @property
    def given_reference_energy(self) -> float | None:
        """That of the state's own reference, before any relaxation."""
        if self.reference_energy is None:
            return None
        return self.reference_energy - self.outcome.reference_change

    @property
    def total_energy(self) -> float | None:
        """In Eh; None unless converged."""
        if self.reference_energy is None or self.outcome.correlation_energy is None:
            return None
        return self.reference_energy + self.outcome.correlation_energy

    def with_outcome(self, **changes: Any) -> "MethodResult":
        """A copy in which these fields of the outcome are replaced."""
        return replace(self, outcome=replace(self.outcome, **changes))
