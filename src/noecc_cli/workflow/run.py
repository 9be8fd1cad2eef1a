"""A run, as one page of named steps.

    settle the order      ladder_order.py           of a `ladder`, by the memory
    check every state     checking.py, planning/    nothing long starts if anything will be refused
    then for each state
        find the reference    preparation.py        orbitals, integrals, densities
        check the virtuals    virtual_spaces.py     whether compared states have dropped the same
        check the centres     centres.py            whether a ladder's open shells lie on them
        solve each method     methods.py            equations, plan, iteration, diagnostics
        add its triples       triples.py            if they are asked for
        add properties        properties/               likewise, and at an optimised geometry
        compare               comparing.py          FCI, and coupled cluster in spin orbitals
        check the roots       roots.py              whether the methods describe one state

`StateRun` adds to these steps what an input file brings: checkpoints, scans, and the line that an
error belongs to. The Python function `solve` has none of those, and calls the steps directly.
"""

from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.threads import allocated
from noecc_cli.workflow.centres import check_centres
from noecc_cli.workflow.checking import check_job, check_memory
from noecc_cli.workflow.comparing import applicable_comparisons
from noecc_cli.workflow.context import RunContext
from noecc_cli.workflow.ladder_order import settle_order
from noecc_cli.workflow.record import RunRecord
from noecc_cli.workflow.relaxed_states import FoundStates
from noecc_cli.workflow.roots import check_roots, drop_wave_functions
from noecc_cli.workflow.state_run import StateRun
from noecc_cli.workflow.virtual_spaces import require_shared_space, warn_of_unlike_spaces


def run_job(record: RunRecord, context: RunContext) -> None:
    """Compute the record's job, and enter each result as it comes. Raises InputError."""
    settle_order(record, context)
    calculations = check_job(record.job, context.allocation.budget)
    check_memory(record.job, calculations, context.equations)
    allocation = context.allocation
    relaxed: FoundStates = {}
    with allocated(allocation), context.high_spin.expecting(calculations, allocation.scratch):
        for state in record.job.states:
            # Taken off the list, so that each state's arrays go when it is done.
            run_state(StateRun(state, calculations.pop(0), context, record, relaxed), record)
    warn_of_unlike_spaces(record, context.observer)


def run_state(run: StateRun, record: RunRecord) -> None:
    """One state, or one point of a scan. One that does not converge holds up no other."""
    run.begin()
    run.show_forecasts()
    try:
        summary = run.find_reference()
    except OrbitalsNotConverged as error:
        run.give_up(str(error))
        return
    require_shared_space(record, summary)
    check_centres(record.job.ladder_of(run.state.name), summary, run.calculation, run.coefficients)
    comparisons = applicable_comparisons(summary, run.context.observer)
    for method in run.state.methods:
        run.solve(method)
    for name in comparisons:
        run.compare(name)
        check_roots(record, run.state, run.context.observer)
    drop_wave_functions(record, run.state)
