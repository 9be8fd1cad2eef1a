"""One input, from its file to its exit status."""

import threading
import traceback
from time import perf_counter

from noecc_cli.base.errors import Exit, InputError, ScratchError
from noecc_cli.base.units import format_bytes
from noecc_cli.cli.presenter import Presenter
from noecc_cli.cli.run_options import RunOptions
from noecc_cli.job.load import load_job
from noecc_cli.machine import interrupts
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.ranks import ALONE
from noecc_cli.machine.team import Team
from noecc_cli.report.document import to_document, with_failures
from noecc_cli.report.energies import checks
from noecc_cli.results.outcomes import MethodResult
from noecc_cli.store.cache import Cache
from noecc_cli.store.checkpoints import Checkpoints, folder_for
from noecc_cli.workflow.record import RunRecord


class Runner:
    """Loads an input, computes it, and turns the way that this ends into an exit status.

    However it ends, the finished results are shown and saved, once. `started` is the
    `perf_counter` from which the run's total time is counted. With a `team`, this is its leader.
    """

    def __init__(self, options: RunOptions, started: float, team: Team | None = None) -> None:
        self._team = team
        self._options = options
        self._started = started
        self._presenter = Presenter(options)
        self._observer = self._presenter.observer
        self._record: RunRecord | None = None
        self._checkpoints = Checkpoints()
        # The watch over signals may end the run from its own thread. This is never released.
        self._ending = threading.Lock()

    def run(self, allocation: Allocation) -> Exit:
        """Do the whole run. Every error becomes a status and a message, but for a closed pipe."""
        try:
            record = self._load()
            self._compute(record, allocation)
            status, message = _verdict(record, self._options.check_expected)
            return self._end(status, message, whole=True)
        except (InputError, ScratchError) as error:
            return self._end(Exit.REFUSED, str(error))
        except KeyboardInterrupt:
            return self.stop()
        except MemoryError:
            return self._end(Exit.REFUSED, _out_of_memory(allocation))
        except BrokenPipeError:  # click ends quietly on this
            raise
        except OSError as error:  # from PySCF's own temporary files, or from a log on a full disk
            return self._end(Exit.REFUSED, _cannot_write(error, allocation))
        except Exception as error:  # the finished results must outlive a fault of ours
            if interrupts.requested():
                # A library has turned the interruption into an error of its own.
                return self.stop()
            traceback.print_exc()
            message = f"a fault in noecc ({error!r}); please report it with the input"
            return self._end(Exit.BUG, message)

    def stop(self) -> Exit:
        """End the run after a signal. Another thread may call this while the work goes on."""
        if self._checkpoints.failed:
            advice = "no checkpoint could be written"
        else:
            advice = "the same command resumes the run"
        return self._end(Exit.STOPPED, f"stopped by a signal; {advice}")

    def _load(self) -> RunRecord:
        # Before all else, so that the refusal of an input is saved there too.
        self._presenter.accept_result_file()
        job = load_job(self._options.input)
        self._record = RunRecord(job, job.fingerprint())
        self._options.check_against(job)
        return self._record

    def _compute(self, record: RunRecord, allocation: Allocation) -> None:
        options = self._options
        folder = folder_for(options.input, options.checkpoint_dir, options.cache_dir)
        self._checkpoints = Checkpoints(folder, self._observer.warning)
        if self._team:
            budget = max(allocation.budget(state.settings.memory) for state in record.job.states)
            self._observer.note(f"{self._team} share this run, with {format_bytes(budget)} each")
        # PySCF takes a while, so it loads once the input has passed.
        from noecc_cli.workflow.context import RunContext
        from noecc_cli.workflow.run import run_job

        cache = Cache(options.cache_dir, options.cache_size, self._observer.warning)
        ranks = self._team.ranks if self._team else ALONE
        context = RunContext(
            cache, self._observer, allocation, self._checkpoints, options.file_stem, ranks
        )
        with interrupts.interruptible():
            run_job(record, context)

    def _end(self, status: Exit, message: str, whole: bool = False) -> Exit:
        """Deliver the results. The checkpoint goes if the work is `whole` and all is written."""
        if not self._claim_ending():
            return status
        document = to_document(self._record, status, message, perf_counter() - self._started)
        failures = self._presenter.deliver(document, whole)
        document = with_failures(document, failures)
        self._presenter.conclude(document)
        if whole and not failures:
            self._checkpoints.clear()
        return Exit(document["exit_status"])

    def _claim_ending(self) -> bool:
        """True for the first caller alone."""
        if self._ending.acquire(blocking=False):
            return True
        if threading.current_thread() is threading.main_thread() and interrupts.requested():
            # The other thread is about to exit; give it time to finish writing.
            self._ending.acquire(timeout=interrupts.PATIENCE / 2)
        return False


def _verdict(record: RunRecord, check_expected: bool) -> tuple[Exit, str]:
    """The status and the error message of a run whose work is whole."""
    failed = [result for result in record.results if not result.is_whole]
    if failed:
        names = "; ".join(map(_what_failed, failed))
        return Exit.NOT_CONVERGED, f"not converged: {names}"
    if check_expected:
        missed = [check for check in checks(record) if not check.passed]
        if missed:
            names = "; ".join(f"{check.column} of {check.row.name}" for check in missed)
            return Exit.CHECK_FAILED, f"out of tolerance: {names}"
    return Exit.DONE, ""


def _what_failed(result: MethodResult) -> str:
    name = f"{result.method} of {result.state}"
    return f"properties of {name}" if result.converged else name


def _out_of_memory(allocation: Allocation) -> str:
    allowed = format_bytes(allocation.memory)
    return f"out of memory, though {allowed} seemed allowed; set a lower --memory"


def _cannot_write(error: OSError, allocation: Allocation) -> str:
    return (
        f"cannot write {error.filename or 'a file'} ({error.strerror or error}); "
        f"check that there is room, and that the scratch folder {allocation.scratch} can be written"
    )
