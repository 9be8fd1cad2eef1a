"""What is to be computed for one state, whether an input file or a Python call asked for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Method
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.job.settings import Settings
from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.solver.system import Excitations
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference


@dataclass(frozen=True)
class Calculation:
    """A Hamiltonian that has yet to be made, a reference, and the methods to solve for."""

    source: IntegralSource
    reference: Reference
    methods: tuple[Method, ...]
    settings: Settings
    budget: int  # of memory, in bytes
    # From its correlated orbitals and a reference, to amplitudes from a nearby geometry, if any.
    guess: Callable[[Array, Reference], Excitations | None] = lambda *_: None

    @property
    def counts(self) -> OrbitalCounts:
        """Known before any integral is, so the virtual ones include any that will be dropped."""
        return OrbitalCounts.of(self.source, self.reference)

    @property
    def virtual_space_key(self) -> dict[str, float]:
        """What frozen natural orbitals add to the keys of stored files. Without them, nothing."""
        threshold = self.settings.frozen_natural_orbitals
        return {} if threshold is None else {"frozen_natural_orbitals": threshold}

    @property
    def may_need_less(self) -> bool:
        """Whether forecasts are upper bounds. Brueckner cycles take the whole virtual space."""
        return bool(self.settings.frozen_natural_orbitals) and not self.is_brueckner

    @property
    def is_brueckner(self) -> bool:
        """Whether its orbitals take a coupled-cluster calculation of their own."""
        return self.settings.orbitals == "brueckner"

    @property
    def optimises_coefficients(self) -> bool:
        """Whether the reference will become a combination of all the CSFs of its spin."""
        is_relaxed = bool(self.settings.relax_reference) and not self.reference.is_high_spin
        return is_relaxed or self.settings.orbitals == "casscf"

    @property
    def fullest_reference(self) -> Reference:
        """The one to plan for. CASSCF may mix in every CSF, which leaves the fewest zeros."""
        if not self.optimises_coefficients:
            return self.reference
        space = complete_space(self.reference)
        mixture = np.random.default_rng(0).uniform(1, 2, len(space.csfs))
        return space.reference(mixture / np.linalg.norm(mixture), self.reference.twice_ms)
