"""Where each state's integrals come from."""

from noecc_cli.chemistry.recipe import Recipe
from noecc_cli.errors import InputError
from noecc_cli.integrals import IntegralSource
from noecc_cli.job.fcidump import Fcidump, FcidumpSource
from noecc_cli.job.job import Job, State
from noecc_cli.limits import check_calculation
from noecc_cli.workspace import UNLIMITED


def source_of(state: State) -> IntegralSource:
    """Quick: it checks the basis and the orbital keys, and computes nothing."""
    with state.origin.blaming(state.source_key):
        if isinstance(state.source, Fcidump):
            return FcidumpSource(state.source, state.settings.frozen_core)
        try:
            return Recipe(state.source, state.reference, state.settings)
        except InputError as error:
            raise InputError(f"at {state.point.label}, {error}", error.key) if state.point else error from None


def checked_sources(job: Job, memory: int | None) -> list[IntegralSource]:
    """For a job that may run elsewhere: its budget is `memory`, else the input's, else there is none."""
    sources = [source_of(state) for state in job.states]
    for state, source in zip(job.states, sources, strict=True):
        with state.origin.blaming(state.source_key):
            check_calculation(state, source, memory or state.settings.memory or UNLIMITED)
    return sources
