"""The size of one iteration: counted from its program, or guessed where there is none yet.

To count it takes the equations, which may take minutes to generate. `noecc check`, `noecc submit`
and a run with memory to spare make do with the guess. `forecast.py` prices either in the same way.
"""

from functools import partial
from typing import NamedTuple

from noecc_cli.chemistry.derivatives.pair_density import PairDensity
from noecc_cli.chemistry.threads import blas_thread_count
from noecc_cli.equations.method import Method
from noecc_cli.equations.prices import MOST_WITH_BLOCKS, DensityRanks
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.machine.workspace import usable
from noecc_cli.solver.derivatives.densities import output_bytes
from noecc_cli.solver.footprint import Footprint, Storing, held_bytes
from noecc_cli.solver.orbital_spaces import OrbitalSpaces
from noecc_cli.solver.reference_tensors import ReferenceTensors
from noecc_cli.solver.triples.cost import TriplesCost
from noecc_cli.solver.triples.orbitals import worthwhile_irreps
from noecc_cli.tensors.compile.sharing import Sharing
from noecc_cli.wick.elements import Ansatz
from noecc_cli.wick.names import OCCUPIED, PARTICLE, VIRTUAL
from noecc_cli.workflow.calculation import Calculation
from noecc_cli.workflow.planning.properties import further_work
from noecc_cli.workflow.providers import EquationProvider

USUAL_RATE = 6.25e10  # of matrix products on two cores, in operations a second

# What an iteration takes outside its matrix products.
_SECONDS_PER_ELEMENT = 1e-9  # that an instruction reads or writes
_SECONDS_PER_CALL = 2e-6
_SECONDS_PER_DOUBLE = 4e-8  # for all that the solver does around the plan
_OPERATIONS_PER_GATHERED = 300  # as long as it takes to bring an integral to its place

# What it takes to prepare the solver.
_SECONDS_PER_GATHERED = 2.5e-8
_SECONDS_PER_INSTRUCTION = 3e-4

# What the triples take beside their large products, for each element of X. Beyond a few active
# orbitals it grows as their square.
_OPERATIONS_PER_TRIPLE = 1300
_FEW_ACTIVE = 3

_MOST_PLACES = 5e6  # for each active orbital, in the tables by which small blocks are moved
_STOWED = 0.3  # the share of the intermediates that are constants, and so can go to disk
_WITH_MULTIPLIERS = 2  # times the intermediates: those of the amplitudes are kept beside their own


class TriplesWorkload(NamedTuple):
    """What the triples correction needs, once the iterations have given up their memory."""

    operations: int  # in its large matrix products
    other_operations: float  # the rest, as the operations that would take as long
    least_bytes: float  # that must be in memory, with one thread and the shortest tiles
    fixed_bytes: float  # with the threads and the tiles that the budget allows
    streamed_bytes: float  # which the ranks divide among them, and which may be on disk
    exchanged_bytes: float  # that ranks would send each other, in all


class Workload(NamedTuple):
    """What the iterations of one method need, apart from DIIS and the integrals as they came."""

    counted: bool  # otherwise guessed
    irreps: int  # that the contractions use
    doubles: int  # the elements of t2
    operations: int  # in the matrix products of an iteration
    other_seconds: float  # for the rest of an iteration
    preparing_seconds: float
    fixed_bytes: float  # that must be in memory, on each rank
    stowed_bytes: float  # that each rank has besides, and that may be on disk
    streamed_bytes: float  # of rearranged integrals, which the ranks divide; they may be on disk
    exchanged_bytes: float  # that each of several ranks would send and receive in an iteration
    starts_in_single: bool = False


def count_workload(
    calculation: Calculation, method: Method, equations: EquationProvider, ranks: int
) -> Workload:
    """From the very program that a run would use, though with a guess at the orbitals' irreps."""
    source = calculation.source
    spaces = _spaces(calculation)
    reference = calculation.fullest_reference
    footprint_of = partial(
        Footprint,
        spaces=spaces,
        irreps=source.likely_irreps()[source.frozen :],
        tensors=ReferenceTensors(reference),
        room=usable(calculation.budget),
        storing=Storing(source.auxiliary_functions, ranks),
    )
    footprint = footprint_of(equations.compiler(method, reference))
    fixed_bytes = footprint.fixed_bytes
    if further_work(calculation, triples=False).multipliers:
        plans = equations.derivatives(method, reference)
        compiler, _ = plans.by_integrals
        making = footprint_of(compiler).fixed_bytes
        to_basis = PairDensity.fixed_bytes(source.functions, spaces.sizes[OCCUPIED], parts=1)
        densities = output_bytes(compiler.plan, spaces) + max(making, to_basis)
        fixed_bytes = max(fixed_bytes, footprint_of(plans.by_amplitudes).fixed_bytes, densities)
    program = footprint.program
    calls = len(program.listing.instructions) * program.packing.order
    other_seconds = _SECONDS_PER_ELEMENT * program.traffic + _SECONDS_PER_CALL * calls
    operations = program.operations
    gathered = footprint.shared_bytes / 8
    preparing = _SECONDS_PER_INSTRUCTION * len(program.listing.instructions)
    if source.auxiliary_functions:
        # A slab is made whole, without regard to symmetry.
        made: float = spaces.sizes[OCCUPIED] * spaces.sizes[PARTICLE] ** 3
        panels = program.panel_bytes / 8
        if footprint.rebuilds:
            each = source.auxiliary_functions / program.packing.order + _OPERATIONS_PER_GATHERED
            operations += round(each * panels)
        else:
            made += program.packing.order * panels
        preparing += made * source.auxiliary_functions / USUAL_RATE
    return Workload(
        counted=True,
        irreps=program.packing.order,
        doubles=spaces.doubles,
        operations=operations,
        other_seconds=other_seconds + _SECONDS_PER_DOUBLE * spaces.doubles,
        starts_in_single=footprint.starts_in_single,
        preparing_seconds=preparing + _SECONDS_PER_GATHERED * gathered,
        fixed_bytes=fixed_bytes,
        stowed_bytes=program.stowed_bytes,
        streamed_bytes=footprint.shared_bytes,
        exchanged_bytes=_exchanged_bytes(footprint, spaces) if ranks > 1 else 0,
    )


def guess_workload(calculation: Calculation, method: Method) -> Workload:
    """By formulas fitted to the programs for 1 to 10 open shells; good to a factor of two or so."""
    ansatz = method.ansatz(calculation.reference.electrons)
    spaces = _spaces(calculation)
    irreps = 1
    if ansatz.electrons <= MOST_WITH_BLOCKS:
        irreps = len(set(calculation.source.likely_irreps()))
    has_chains = DensityRanks.of(calculation.fullest_reference).has_chains
    intermediates, operations = _fitted_sizes(ansatz, spaces, has_chains)
    p = spaces.sizes[PARTICLE]
    q = spaces.sizes[OCCUPIED]
    operations += (q * p**2) ** 2 / 2  # the pair product
    tables = min(intermediates / 2, _MOST_PLACES * max(1, spaces.active)) if irreps > 1 else 0
    intermediates *= min(1, 1.5 / irreps)  # blocks shrink them, but they need more layouts
    if further_work(calculation, triples=False).multipliers:
        intermediates *= _WITH_MULTIPLIERS
    streamed = (q * p**3 * min(2, irreps) + pair_count(p) ** 2) / irreps
    return Workload(
        counted=False,
        irreps=irreps,
        doubles=spaces.doubles,
        operations=round(operations / irreps),
        other_seconds=0.0,  # the fit puts them among the operations
        preparing_seconds=_SECONDS_PER_GATHERED * streamed,
        fixed_bytes=8 * (intermediates * (1 - _STOWED) + tables) + held_bytes(spaces, irreps),
        stowed_bytes=8 * intermediates * _STOWED,
        streamed_bytes=8 * streamed,
        exchanged_bytes=8 * intermediates,
    )


def triples_workload(calculation: Calculation) -> TriplesWorkload:
    """As a run would count it, though with a guess at the orbitals' irreps."""
    source = calculation.source
    spaces = _spaces(calculation)
    irreps = worthwhile_irreps(source.likely_irreps()[source.frozen :], spaces.slices[VIRTUAL])
    cost = TriplesCost(spaces, irreps)
    per_element = _OPERATIONS_PER_TRIPLE * max(1, spaces.active / _FEW_ACTIVE) ** 2
    return TriplesWorkload(
        operations=round(cost.operations),
        other_operations=per_element * cost.elements,
        least_bytes=cost.schedule(threads=1, room=0).fixed_bytes,
        fixed_bytes=cost.schedule(blas_thread_count(), usable(calculation.budget)).fixed_bytes,
        streamed_bytes=cost.streamed_bytes,
        exchanged_bytes=cost.streamed_bytes * spaces.sizes[OCCUPIED] ** 2 / 6,  # a slab for a task
    )


def _exchanged_bytes(footprint: Footprint, spaces: OrbitalSpaces) -> int:
    """The amplitudes go out, and the residuals come back. A sum over the ranks goes both ways."""
    program = footprint.program
    added_up = Sharing(program, program.listing.instructions).added_up
    dense = 4 * spaces.doubles  # with the operand of the pair product, which is such a sum
    return 8 * (dense + 2 * sum(program.slot_sizes[slot] for slot in added_up))


def _fitted_sizes(ansatz: Ansatz, spaces: OrbitalSpaces, has_chains: bool) -> tuple[float, float]:
    """The elements of the intermediates, and the operations of the sums, without symmetry."""
    c = spaces.core
    a = spaces.active
    p = spaces.sizes[PARTICLE]
    operations: float = c**2 * p**3 * (18 * c + 150 * a + 60 * a**2) + 1e8 * a**2
    # The intermediates with many active indices.
    many_active: float
    if has_chains:
        many_active = 10 * a**3 * (a + c) * (c + p) ** 2 + 40 * min(a, 6) ** 8
        many_active += 4.5 * a**3 * spaces.near_states * (spaces.virtual + 1)
        operations += 1200 * many_active
    else:
        many_active = a**6 * p * (20 + 2.5 * c) + 20 * a**8
        operations += 400 * many_active
    ordinary = (14 + 12 * a) * spaces.doubles + a**2 * p**3
    if ansatz.order == 1:
        return (ordinary + many_active / 20) / 2, operations / 5
    if ansatz.order == 2 and ansatz.normal_ordered:
        return ordinary + many_active, operations
    growth = 2 if a > 2 else 1.3
    return growth * (ordinary + many_active), max(2, a) * operations


def _spaces(calculation: Calculation) -> OrbitalSpaces:
    source = calculation.source
    electrons = source.electrons - 2 * source.frozen
    return OrbitalSpaces.of(calculation.reference, electrons, calculation.counts.correlated)
