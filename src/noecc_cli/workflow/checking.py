"""From a job's states to calculations that can run. Nothing here takes an SCF."""

from collections.abc import Callable

from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.job.formats.fcidump_source import FcidumpSource
from noecc_cli.job.formats.integral_file import IntegralFile
from noecc_cli.job.job import Job
from noecc_cli.job.state import State
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.workspace import UNLIMITED, Workspace
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.comparisons import require_room_to_compare
from noecc_cli.workflow.planning.forecast import Forecast, guessed_forecasts, settle_doubts
from noecc_cli.workflow.planning.limits import check_fci, check_limits
from noecc_cli.workflow.planning.natural_virtuals import require_room_to_choose
from noecc_cli.workflow.providers import EquationProvider

# A file of integrals beyond either of these takes too long to read for a check.
_SMALL_FILE_BYTES = 20_000_000
_SMALL_FILE_ORBITALS = 100

Budget = Callable[[int | None], int]  # the memory allowed, from what a state's input asks for


def calculation_for(state: State, budget: int) -> Calculation:
    """Choose the source of a state's integrals. That checks the basis and the orbital keys."""
    with state.origin.locating_errors(state.source_key):
        source = _source_of(state)
    return Calculation(source, state.reference, state.methods, state.settings, budget)


def check_job(job: Job, budget: Budget) -> list[Calculation]:
    """A calculation for each state. Raises InputError for one that surely cannot run."""
    calculations = [calculation_for(state, budget(state.settings.memory)) for state in job.states]
    for state, calculation in zip(job.states, calculations, strict=True):
        with state.origin.locating_errors(state.source_key):
            check_limits(calculation)
            for forecast in guessed_forecasts(calculation):
                require_room(calculation, forecast)
            check_fci(calculation)
            require_room_to_compare(calculation)
    return calculations


def require_room(calculation: Calculation, forecast: Forecast) -> None:
    """Raise InputError if the memory cannot suffice, however many virtual orbitals are dropped."""
    if calculation.may_need_less:
        require_room_to_choose(calculation)
    else:
        forecast.require_fit()


def check_job_for_elsewhere(job: Job, memory: int | None) -> list[Calculation]:
    """With `memory` as the budget, else the input's, else none: this machine's does not count."""
    return check_job(job, lambda asked: memory or asked or UNLIMITED)


def check_memory(job: Job, calculations: list[Calculation], equations: EquationProvider) -> None:
    """Count the memory wherever the guess leaves a doubt. This may generate the equations."""
    for state, calculation in zip(job.states, calculations, strict=True):
        # The points of a scan are all of one size, and that of a smaller virtual space is unknown.
        if not state.follows and not calculation.may_need_less:
            with state.origin.locating_errors("memory"):
                settle_doubts(calculation, equations)


def check_integral_files(job: Job, large_too: bool) -> list[str]:
    """Read the integrals of each small file, as a run would. Loading a job reads headers alone.

    The result has the doubts about the files, and says which of them were not read.
    """
    files = {
        state.source.path: (state.source, state)
        for state in job.states
        if isinstance(state.source, IntegralFile)
    }
    warnings: list[str] = []
    for file, state in files.values():
        is_small = file.size <= _SMALL_FILE_BYTES and file.orbitals <= _SMALL_FILE_ORBITALS
        if is_small or large_too:
            # A small file is always read; a large one has to fit this machine.
            budget = UNLIMITED if is_small else Allocation.detect(None, None, None).budget(None)
            with state.origin.locating_errors(state.source_key):
                warnings += file.read(Workspace(budget)).warnings
        else:
            warnings.append(
                f"{file.path} is large, so its header was checked and its integrals were not "
                "read; --read-integrals reads them"
            )
    return warnings


def _source_of(state: State) -> IntegralSource:
    if isinstance(state.source, IntegralFile):
        return FcidumpSource(state.source, state.settings.frozen_core)
    try:
        return MoleculeSource(state.source, state.reference, state.settings)
    except InputError as error:
        if state.point:
            raise InputError(f"at {state.point.label}, {error}", error.key) from None
        raise
