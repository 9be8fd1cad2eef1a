"""One input from its file to its exit status. However the work ends, the finished results are shown and saved."""

import sys
import threading
import traceback
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from noecc_cli.base import atomic
from noecc_cli.base.errors import Exit, InputError, ScratchError
from noecc_cli.base.units import format_bytes
from noecc_cli.job.load import load_job
from noecc_cli.machine import interrupts
from noecc_cli.machine.allocation import Allocation
from noecc_cli.report import progress
from noecc_cli.report.document import to_document
from noecc_cli.report.energies import checks
from noecc_cli.report.outputs import PLOT_ADVICE, Outputs, can_plot, check_target
from noecc_cli.report.qcschema import NO_MOLECULE
from noecc_cli.report.saved import to_json
from noecc_cli.report.tables import result_grids
from noecc_cli.report.terminal import Terminal
from noecc_cli.store.cache import Cache
from noecc_cli.store.checkpoints import Checkpoints, folder_for
from noecc_cli.workflow.record import RunRecord


class Runner:
    def __init__(
        self,
        path: Path,
        as_json: bool,
        quiet: bool,
        check: bool,
        saved: Path | None,
        outputs: Outputs,
        started: float,
    ) -> None:
        self._path, self._as_json, self._quiet, self._check = path, as_json, quiet, check
        self._saved, self._outputs, self._started = saved, outputs, started
        self._errors = Terminal(sys.stderr)
        self._output = self._errors if as_json else Terminal(sys.stdout)
        self._observer = (
            progress.Warnings(self._errors)
            if quiet
            else progress.Progress(self._output, self._errors)
        )
        self._record: RunRecord | None = None
        self._checkpoints = Checkpoints()
        self._ending = (
            threading.Lock()
        )  # the watch over signals may end the run from its own thread

    def run(
        self, allocation: Allocation, cache_dir: Path, cache_size: int, checkpoint_dir: Path | None
    ) -> Exit:
        try:
            record = self._load()
            self._checkpoints = Checkpoints(
                folder_for(self._path, checkpoint_dir, cache_dir), self._observer.warning
            )
            from noecc_cli.workflow.run import (
                Workflow,  # PySCF takes a while, so it loads once the input has passed
            )

            cache = Cache(cache_dir, cache_size, self._observer.warning)
            workflow = Workflow(cache, self._observer, allocation, self._checkpoints)
            with interrupts.interruptible():
                workflow.execute(record)
            return self._end(*self._verdict(record), whole=True)
        except (InputError, ScratchError) as error:
            return self._end(Exit.REFUSED, str(error))
        except KeyboardInterrupt:
            return self.stop()
        except MemoryError:
            allowed = format_bytes(allocation.memory)
            return self._end(
                Exit.REFUSED,
                f"out of memory, though {allowed} seemed allowed; set a lower --memory",
            )
        except BrokenPipeError:  # click ends quietly on this
            raise
        except OSError as error:  # from PySCF's own temporary files, or from a log on a full disk
            advice = f"check that there is room, and that the scratch folder {allocation.scratch} can be written"
            return self._end(
                Exit.REFUSED,
                f"cannot write {error.filename or 'a file'} ({error.strerror or error}); {advice}",
            )
        except Exception as error:  # the finished results must outlive a fault of ours
            if (
                interrupts.requested()
            ):  # a library has turned the interruption into an error of its own
                return self.stop()
            traceback.print_exc()
            return self._end(
                Exit.BUG, f"a fault in noecc ({error!r}); please report it with the input"
            )

    def stop(self) -> Exit:
        advice = (
            "no checkpoint could be written"
            if self._checkpoints.failed
            else "the same command resumes the run"
        )
        return self._end(Exit.STOPPED, f"stopped by a signal; {advice}")

    def _load(self) -> RunRecord:
        saved, self._saved = self._saved, None
        if saved:
            check_target("--output", saved, [self._path])
        self._saved = saved
        job = load_job(self._path)
        record = self._record = RunRecord(job, job.fingerprint())
        if self._check and not any(job.table.expected.values.values()):
            raise InputError(
                "--check: the input declares no expected values; add them below 'table: expected:'"
            )
        self._outputs.check([self._path])
        if self._outputs.qcschema and any(state.source_key == "fcidump" for state in job.states):
            raise InputError(NO_MOLECULE)
        if self._outputs.plot and not any(state.point for state in job.states):
            raise InputError("--plot: the input has no scan; add 'scan' or a list of basis sets")
        return record

    def _verdict(self, record: RunRecord) -> tuple[Exit, str]:
        if failed := [f"{r.method} of {r.state}" for r in record.results if not r.converged]:
            return Exit.NOT_CONVERGED, f"not converged: {'; '.join(failed)}"
        if self._check and (
            missed := [f"{c.column} of {c.row.name}" for c in checks(record) if not c.passed]
        ):
            return Exit.CHECK_FAILED, f"out of tolerance: {'; '.join(missed)}"
        return Exit.DONE, ""

    def _end(self, status: Exit, message: str, whole: bool = False) -> Exit:
        """The checkpoint goes once the work is `whole` and every file is written."""
        if not self._ending.acquire(blocking=False):
            if threading.current_thread() is threading.main_thread() and interrupts.requested():
                self._ending.acquire(
                    timeout=interrupts.PATIENCE / 2
                )  # the other thread is about to exit
            return status
        document, failures = (
            to_document(self._record, status, message, perf_counter() - self._started),
            [],
        )
        if self._saved:
            try:
                atomic.write_text(self._saved, to_json(document) + "\n")
            except OSError as error:
                failures.append(f"--output: cannot write {self._saved}: {error.strerror}")
        if document["results"]:
            grids = result_grids(document)
            for grid in () if self._as_json and self._quiet else grids:
                self._output.grid(grid)
            outputs = self._outputs if whole else replace(self._outputs, plot=None)
            failures += outputs.write(grids, {self._path.name: document})
            if (
                whole
                and not outputs.plot
                and any(r["point"] and r["point"]["variables"] for r in document["results"])
            ):
                self._plot_unasked(document)
        if failures:
            status, message = status or Exit.REFUSED, "; ".join(filter(None, [message, *failures]))
        if message:
            self._errors.line(f"error: {message}", "bold red")
        if self._as_json:
            print(
                to_json(document | {"exit_status": int(status), "error": message or None}),
                flush=True,
            )
        if whole and not failures:
            self._checkpoints.clear()
        return status

    def _plot_unasked(self, document: dict[str, object]) -> None:
        beside = self._saved if self._saved and self._saved.is_file() else self._path
        target = beside.with_name(f"{self._path.stem}.scan.png")
        if not can_plot():
            self._observer.note(f"no plot of the scan: {PLOT_ADVICE}")
        elif beside.is_file():
            failures = Outputs(plot=target).write((), {"": document})
            self._observer.note(failures[0] if failures else f"the curves are plotted in {target}")
