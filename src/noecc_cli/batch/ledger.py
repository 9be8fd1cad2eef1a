"""What has become of each input of a batch."""

from collections.abc import Sequence

from noecc_cli.base.errors import Exit
from noecc_cli.batch.tasks import Task
from noecc_cli.report.export import one_line
from noecc_cli.report.saved import Document

_GRAVEST_FIRST = (Exit.STOPPED, Exit.BUG, Exit.REFUSED, Exit.NOT_CONVERGED, Exit.CHECK_FAILED)


class Ledger:
    def __init__(self, tasks: Sequence[Task], force: bool) -> None:
        self.missing = [task for task in tasks if force or not task.finished()]
        self._stamps = {task: _stamp(task) for task in self.missing}
        self.outcomes: dict[str, Document | str] = {}
        self._statuses: dict[str, int] = {}
        self._ended = 0
        for task in tasks:
            if task in self._stamps:
                self.outcomes[task.name], self._statuses[task.name] = (
                    "the batch stopped before it ended",
                    Exit.STOPPED,
                )
            else:
                self._read(task)

    def _read(self, task: Task) -> None:
        outcome = self.outcomes[task.name] = task.outcome()
        self._statuses[task.name] = Exit.BUG if isinstance(outcome, str) else outcome["exit_status"]

    def record(self, task: Task, ending: int | str) -> str:
        """Returns a line of progress."""
        # A result that this run did not write is that of an earlier input.
        if isinstance(ending, int) and _stamp(task) != self._stamps[task]:
            self._read(task)
        elif isinstance(ending, str):
            self.outcomes[task.name], self._statuses[task.name] = ending, Exit.REFUSED
        else:
            cause = (
                f"was killed by signal {-ending}" if ending < 0 else f"ended with status {ending}"
            )
            self.outcomes[task.name] = f"it {cause} and saved no result; see {task.log}"
            self._statuses[task.name] = ending if ending in _GRAVEST_FIRST else Exit.BUG
        self._ended += 1
        outcome = self.outcomes[task.name]
        text = outcome if isinstance(outcome, str) else outcome["error"] or "done"
        return one_line(f"[{self._ended}/{len(self.missing)}] {task.name}: {text}")

    def verdict(self) -> tuple[Exit, str]:
        statuses = list(self._statuses.values())
        status = next((each for each in _GRAVEST_FIRST if each in statuses), Exit.DONE)
        advice = "; the same command goes on from here" * (status == Exit.STOPPED)
        return (
            status,
            f"{sum(map(bool, statuses))} of {len(statuses)} inputs did not succeed{advice}"
            * bool(status),
        )


def _stamp(task: Task) -> tuple[int, int] | None:
    try:
        status = task.result.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
