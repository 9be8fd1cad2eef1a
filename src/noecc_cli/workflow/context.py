"""What the steps of a run share."""

import os
from copy import copy
from pathlib import Path

from noecc_cli.integrals.source import Predecessor
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.ranks import ALONE, Ranks
from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.cache import Cache
from noecc_cli.store.checkpoints import Checkpoints
from noecc_cli.store.location import default_cache
from noecc_cli.workflow.high_spin import HighSpinSolutions
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.providers import EquationProvider, IntegralProvider


class RunContext:
    """The machine, the stores and the listener of one run. Without `checkpoints` it keeps none.

    The files of the properties have names that start with `file_stem`. Without it there are none.
    """

    def __init__(
        self,
        cache: Cache,
        observer: Observer,
        allocation: Allocation,
        checkpoints: Checkpoints | None = None,
        file_stem: Path | None = None,
        ranks: Ranks = ALONE,
    ) -> None:
        self.file_stem = file_stem
        self.observer = observer
        self.allocation = allocation
        self.cache = cache
        self.workspace = ranks.twins(Workspace, allocation.memory, allocation.scratch, ranks)
        self.equations = EquationProvider(cache, observer)
        self.integrals = IntegralProvider(cache, observer)
        self.checkpoints = checkpoints or Checkpoints()
        self.high_spin = HighSpinSolutions(self.checkpoints)
        # By the name of a scan's point: the orbitals that the next point starts from.
        self.carried_orbitals: dict[str, Predecessor | None] = {}
        # Why Brueckner orbitals did not converge, by the digest of their key.
        self.orbital_failures: dict[str, str] = {}

    def for_other_points(self) -> "RunContext":
        """For the many solves of an optimisation or a finite difference, which are not shown."""
        other = copy(self)
        other.observer = Observer()
        other.integrals = IntegralProvider(self.cache, other.observer)
        return other


def silent_context(cache_dir: str | os.PathLike[str] | None) -> RunContext:
    """One for a caller in Python: it shows nothing, and writes no checkpoints or other files."""
    default_folder, capacity = default_cache()
    cache = Cache(Path(cache_dir or default_folder), capacity)
    return RunContext(cache, Observer(), Allocation.detect())
