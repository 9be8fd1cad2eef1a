"""Find one state's orbitals without correlating it, and write them for other programs."""

from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.orbitals.files import check_molden_can_hold, write_molden
from noecc_cli.chemistry.threads import allocated
from noecc_cli.integrals.source import Orbitals
from noecc_cli.job.formats.fcidump_writer import MOLPRO_NUMBERS, write_fcidump
from noecc_cli.job.job import Job
from noecc_cli.job.state import State
from noecc_cli.solver.system import System
from noecc_cli.workflow.checking import calculation_for
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.planning.limits import check_reference
from noecc_cli.workflow.record import RunRecord, StateSummary
from noecc_cli.workflow.state_run import StateRun


def export_orbitals(
    job: Job, name: str, context: RunContext, molden: Path | None, fcidump: Path | None
) -> StateSummary:
    """For the state of this name. Raises InputError or OrbitalsNotConverged.

    A point of a scan is reached through the points before it.
    """
    states = {state.name: state for state in job.states}
    path = [states[name]]
    while path[0].follows:
        path.insert(0, states[path[0].follows])
    record = RunRecord(job)
    for state in path[:-1]:
        _export(state, context, record, None, None)
    return _export(path[-1], context, record, molden, fcidump)


def _export(
    state: State, context: RunContext, record: RunRecord, molden: Path | None, fcidump: Path | None
) -> StateSummary:
    calculation = calculation_for(state, context.allocation.budget(state.settings.memory))
    with state.origin.locating_errors(state.source_key):
        check_reference(calculation)
    source = calculation.source
    if not isinstance(source, MoleculeSource):
        raise InputError("orbitals are not read from a file of integrals; give a geometry")
    if molden:
        check_molden_can_hold(source.mol)

    run = StateRun(state, calculation, context, record)
    run.begin()
    with allocated(context.allocation):
        summary = run.find_reference()
    _, system, orbitals = run.prepared
    if molden:
        occupations = [2.0] * summary.open_shells.start + list(system.density(1).diagonal())
        write_molden(molden, source.mol, orbitals, occupations)
    if fcidump:
        labels = _symmetry_labels(source, system, orbitals)
        (state_label,) = _csf_labels(labels, system)
        write_fcidump(fcidump, system.hamiltonian, state.reference.twice_spin, labels, state_label)
    return summary


def _symmetry_labels(source: MoleculeSource, system: System, orbitals: Orbitals) -> list[int]:
    """Molpro's numbers for the irreps of the correlated orbitals.

    Where an orbital or the reference has no irrep, they are those of the subgroup in which all do.
    """
    correlated = orbitals.described[source.frozen :][: system.hamiltonian.orbitals]
    irreps = [orbital.irrep for orbital in correlated]
    if None not in irreps:
        labels = [MOLPRO_NUMBERS[source.point_group][irrep or 0] for irrep in irreps]
        if len(_csf_labels(labels, system)) == 1:
            return labels
    return [int(irrep) + 1 for irrep in system.irreps]


def _csf_labels(labels: list[int], system: System) -> set[int]:
    """Those of the reference's CSFs. Less one, Molpro's numbers multiply by exclusive or."""
    found = set()
    for csf, _ in system.reference.csfs:
        product = 0
        for label, symbol in zip(labels[system.spaces.core :], csf, strict=False):
            if symbol in "+-":
                product ^= label - 1
        found.add(product + 1)
    return found
