"""How the stages tell of their progress without knowing who listens."""

from collections.abc import Iterator
from contextlib import contextmanager

from noecc_cli.results.outcomes import MethodResult
from noecc_cli.solver.iterate import Iteration
from noecc_cli.workflow.record import StateSummary


class Observer:
    """Ignores everything; subclasses override what they show."""

    @contextmanager
    def activity(self, label: str) -> Iterator[None]:
        yield

    def note(self, text: str) -> None:
        pass

    def warning(self, text: str) -> None:
        pass

    def resumed(self, what: str) -> None:
        """Something was taken from a checkpoint."""

    def state_started(self, name: str) -> None:
        pass

    def reference_ready(self, summary: StateSummary) -> None:
        pass

    def method_started(self, name: str) -> None:
        pass

    def iteration(self, iteration: Iteration) -> None:
        pass

    def method_finished(self, result: MethodResult) -> None:
        pass
