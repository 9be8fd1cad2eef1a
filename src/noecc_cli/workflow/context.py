"""What the steps of a run share."""

from noecc_cli.integrals.source import Predecessor
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.cache import Cache
from noecc_cli.store.checkpoints import Checkpoints
from noecc_cli.workflow.high_spin import HighSpinSolutions
from noecc_cli.workflow.observer import Observer
from noecc_cli.workflow.providers import EquationProvider, IntegralProvider


class RunContext:
    """The machine, the stores and the listener of one run. Without `checkpoints` it keeps none."""

    def __init__(
        self,
        cache: Cache,
        observer: Observer,
        allocation: Allocation,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self.observer = observer
        self.allocation = allocation
        self.cache = cache
        self.workspace = Workspace(allocation.memory, allocation.scratch)
        self.equations = EquationProvider(cache, observer)
        self.integrals = IntegralProvider(cache, observer)
        self.checkpoints = checkpoints or Checkpoints()
        self.high_spin = HighSpinSolutions(self.checkpoints)
        # By the name of a scan's point: the orbitals that the next point starts from.
        self.carried_orbitals: dict[str, Predecessor | None] = {}
        # Why Brueckner orbitals did not converge, by the digest of their key.
        self.orbital_failures: dict[str, str] = {}
