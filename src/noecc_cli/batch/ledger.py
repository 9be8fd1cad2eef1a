"""What has become of each input of a batch."""

from collections.abc import Sequence

from noecc_cli.base.errors import Exit
from noecc_cli.batch.tasks import Task
from noecc_cli.report.export import one_line
from noecc_cli.report.saved import Document

_GRAVEST_FIRST = (Exit.STOPPED, Exit.BUG, Exit.REFUSED, Exit.NOT_CONVERGED, Exit.CHECK_FAILED)


class Ledger:
    """The tasks that are still to run, and the result or failure of every task.

    `missing` lists those that have no result for their present input, or with `force` all of
    them. `brief_results` holds, by name, each task's result or a text that says why there is
    none. A missing task counts as stopped until it is recorded, so this is true at any moment.
    """

    def __init__(self, tasks: Sequence[Task], force: bool) -> None:
        self.missing = [task for task in tasks if force or not task.finished()]
        self.brief_results: dict[str, Document | str] = {}
        self._statuses: dict[str, int] = {}
        self._stamps_before = {task: _result_stamp(task) for task in self.missing}
        self._ended = 0
        for task in tasks:
            if task in self._stamps_before:
                self._enter(task, "the batch stopped before it ended", Exit.STOPPED)
            else:
                self._enter_saved(task)

    def record(self, task: Task, status: int | str) -> str:
        """Enter a run's exit status, or why it could not start. Returns a line of progress."""
        if isinstance(status, str):
            self._enter(task, status, Exit.REFUSED)
        elif _result_stamp(task) == self._stamps_before[task]:
            # A result that this run did not write is that of an earlier input.
            self._enter_unsaved(task, status)
        else:
            self._enter_saved(task)
        self._ended += 1
        headline = _headline(self.brief_results[task.name])
        return one_line(f"[{self._ended}/{len(self.missing)}] {task.name}: {headline}")

    def verdict(self) -> tuple[Exit, str]:
        """The gravest status of any input, and an error message, which is empty if all is well."""
        statuses = list(self._statuses.values())
        gravest = next((status for status in _GRAVEST_FIRST if status in statuses), Exit.DONE)
        if gravest == Exit.DONE:
            return gravest, ""
        failed = [status for status in statuses if status]
        message = f"{len(failed)} of {len(statuses)} inputs did not succeed"
        if gravest == Exit.STOPPED:
            message += "; the same command goes on from here"
        return gravest, message

    def _enter(self, task: Task, brief_result: Document | str, status: int) -> None:
        self.brief_results[task.name] = brief_result
        self._statuses[task.name] = status

    def _enter_saved(self, task: Task) -> None:
        brief_result = task.brief_result()
        status = Exit.BUG if isinstance(brief_result, str) else brief_result["exit_status"]
        self._enter(task, brief_result, status)

    def _enter_unsaved(self, task: Task, status: int) -> None:
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        reason = f"it {cause} and saved no result; see {task.log}"
        self._enter(task, reason, status if status in _GRAVEST_FIRST else Exit.BUG)


def _headline(brief_result: Document | str) -> str:
    if isinstance(brief_result, str):
        return brief_result
    return brief_result["error"] or "done"


def _result_stamp(task: Task) -> tuple[int, int] | None:
    """Something that changes whenever the result file is written; None if there is no file."""
    try:
        metadata = task.result.stat()
    except OSError:
        return None
    return metadata.st_ino, metadata.st_mtime_ns
