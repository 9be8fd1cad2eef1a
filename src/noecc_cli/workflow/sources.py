"""Where each state's integrals come from."""

from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.integrals.source import IntegralSource
from noecc_cli.job.formats.fcidump import Fcidump, FcidumpSource
from noecc_cli.job.job import Job, State
from noecc_cli.machine.workspace import UNLIMITED
from noecc_cli.workflow.planning.limits import check_calculation


def source_of(state: State) -> IntegralSource:
    """Quick: it checks the basis and the orbital keys, and computes nothing."""
    with state.origin.locating_errors(state.source_key):
        if isinstance(state.source, Fcidump):
            return FcidumpSource(state.source, state.settings.frozen_core)
        try:
            return MoleculeSource(state.source, state.reference, state.settings)
        except InputError as error:
            raise (
                InputError(f"at {state.point.label}, {error}", error.key) if state.point else error
            ) from None


def checked_sources(job: Job, memory: int | None) -> list[IntegralSource]:
    """For a job that may run elsewhere: its budget is `memory`, else the input's, else there is none."""
    sources = [source_of(state) for state in job.states]
    for state, source in zip(job.states, sources, strict=True):
        with state.origin.locating_errors(state.source_key):
            check_calculation(state, source, memory or state.settings.memory or UNLIMITED)
    return sources
