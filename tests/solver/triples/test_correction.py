"""The sum over tasks and tiles, against the determinant expansion and its own invariances."""

import tracemalloc

import numpy as np
import pytest
from models import (
    OnDisk,
    from_arrays,
    random_amplitudes,
    random_hamiltonian,
    rotated,
    whole_repulsion,
)
from scipy.linalg import block_diag
from scipy.stats import ortho_group
from triples_oracle import triples_by_class

from noecc_cli.solver.frame import rotate
from noecc_cli.solver.system import Excitations, System
from noecc_cli.solver.triples.correction import Correction, tasks
from noecc_cli.solver.triples.cost import TriplesCost
from noecc_cli.solver.triples.model import CLASSES
from noecc_cli.solver.triples.orbitals import TriplesOrbitals
from noecc_cli.solver.triples.tally import Tally
from noecc_cli.spin.csf import Reference

slow = pytest.mark.slow
single = Reference.single


def summed(system, amplitudes, irreps=None, longest_tile=2):
    orbitals = TriplesOrbitals(system, system.irreps if irreps is None else irreps)
    correction = Correction(system, amplitudes, orbitals, longest_tile)
    return sum(map(correction.evaluate, tasks(system.spaces.core)), Tally())


def random_problem(reference, core, virtual, seed=0, workspace=None):
    rng = np.random.default_rng(seed)
    system = System(random_hamiltonian(rng, reference, core, virtual), reference, (), workspace)
    return system, random_amplitudes(rng, system)


def assert_same_classes(ours, theirs):
    assert max(map(abs, theirs.values())) > 1e-3
    for name in ours.keys() | theirs.keys():
        assert ours.get(name, 0) == pytest.approx(theirs.get(name, 0), rel=1e-8, abs=1e-10), name


@pytest.mark.parametrize(
    ("reference", "core", "virtual"),
    [
        (single(""), 3, 3),
        (single("+"), 3, 3),
        (single("+-"), 2, 3),
        (single("++", twice_ms=0), 2, 2),
        (Reference((("20", 0.8), ("+-", 0.36), ("02", -0.48)), 0), 2, 2),
        (single("2+"), 1, 2),
        (single("+00"), 2, 1),
        (single("+-+"), 2, 2),
        (single("+++"), 0, 3),
        (single("++-"), 2, 0),
        (Reference((("2200", 0.8), ("+-+-", 0.6)), 0), 1, 2),
        pytest.param(single("+-+"), 3, 3, marks=slow),
        pytest.param(Reference((("2+-0", 0.6), ("++--", 0.8)), 0), 2, 2, marks=slow),
        pytest.param(single("+++++"), 2, 2, marks=slow),
        pytest.param(single("+-++-"), 1, 2, marks=slow),
    ],
    ids=lambda value: value.label if isinstance(value, Reference) else None,
)
def test_each_class_matches_the_determinant_expansion(reference, core, virtual):
    system, amplitudes = random_problem(reference, core, virtual)
    expected = triples_by_class(system.hamiltonian, reference, *amplitudes)
    assert_same_classes(summed(system, amplitudes).by_class, expected)


def test_three_open_shells_reach_all_ten_classes():
    tally = summed(*random_problem(single("+-+"), core=3, virtual=3))
    assert {name for name, energy in tally.by_class.items() if abs(energy) > 1e-6} == {
        kind.name for kind in CLASSES
    }


def test_tiles_and_the_disk_change_nothing():
    sizes = single("+-"), 3, 7
    whole = summed(*random_problem(*sizes), longest_tile=7)
    cut_up = summed(*random_problem(*sizes, workspace=OnDisk()), longest_tile=3)
    assert_same_classes(cut_up.by_class, whole.by_class)


@pytest.mark.parametrize(("seed", "coupling"), list(enumerate(["", "+", "+-", "++-", "2+0"])))
def test_symmetry_blocks_change_nothing(seed, coupling):
    system, (t1, t2) = random_problem(single(coupling), core=4, virtual=7, seed=seed)
    irreps = np.random.default_rng(seed).integers(0, 4, system.hamiltonian.orbitals)
    pairs = irreps[:, None] ^ irreps
    allowed = pairs[:, :, None, None] == pairs
    one_body = system.hamiltonian.one_body * (pairs == 0)
    two_body = whole_repulsion(system.hamiltonian) * allowed
    hamiltonian = from_arrays(0.0, one_body, two_body, system.hamiltonian.electrons)
    upper, lower = system.orbitals["p"], system.orbitals["q"]
    amplitudes = Excitations(
        t1 * (pairs == 0)[upper, lower], t2 * allowed[upper, upper, lower, lower]
    )

    system = System(hamiltonian, single(coupling))
    in_blocks = summed(system, amplitudes, irreps)
    assert_same_classes(in_blocks.by_class, summed(system, amplitudes).by_class)


@pytest.mark.parametrize(("seed", "coupling"), list(enumerate(["+", "+-", "+++", "++++++"])))
def test_rotations_change_nothing(seed, coupling):
    """Among the core orbitals, among the virtual ones, and among high-spin open shells."""
    reference = single(coupling)
    system, amplitudes = random_problem(reference, core=3, virtual=4, seed=seed)
    rng = np.random.default_rng(seed)
    shells = np.eye(len(coupling))
    if reference.is_high_spin and len(coupling) > 1:
        shells = ortho_group.rvs(len(coupling), random_state=rng)
    core, virtual = (ortho_group.rvs(size, random_state=rng) for size in (3, 4))
    turned = System(rotated(system.hamiltonian, block_diag(core, shells, virtual)), reference)
    moved = rotate(amplitudes, block_diag(shells, virtual), block_diag(core, shells))
    assert_same_classes(summed(turned, moved).by_class, summed(system, amplitudes).by_class)


@pytest.mark.parametrize(
    ("coupling", "core", "virtual", "spare"),
    [
        ("", 3, 40, 10**9),
        ("++", 2, 30, 0),
        ("+-+-", 1, 24, 10**9),
        pytest.param("+", 12, 50, 0, marks=slow),
        pytest.param("+++---", 3, 30, 10**9, marks=slow),
        pytest.param("+" * 10, 3, 20, 0, marks=slow),
    ],
)
def test_the_memory_that_is_counted_suffices(coupling, core, virtual, spare):
    system, amplitudes = random_problem(single(coupling), core, virtual, workspace=OnDisk())
    cost = TriplesCost(system.spaces, system.irreps)
    least = cost.schedule(threads=1, room=0).fixed_bytes
    schedule = cost.schedule(threads=1, room=least + spare)
    tracemalloc.start()
    try:
        summed(system, amplitudes, longest_tile=schedule.longest_tile)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert schedule.fixed_bytes / 10 < peak < schedule.fixed_bytes


def test_a_tight_budget_shortens_the_tiles_and_then_takes_threads_away():
    system, _ = random_problem(single("++++"), core=1, virtual=40)
    cost = TriplesCost(system.spaces, system.irreps)
    ample = cost.schedule(threads=4, room=np.inf)
    tighter = cost.schedule(threads=4, room=ample.fixed_bytes - 1)
    least = cost.schedule(threads=4, room=0)
    assert (tighter.threads, least.threads) == (4, 1)
    assert ample.longest_tile > tighter.longest_tile > least.longest_tile
    assert ample.fixed_bytes > tighter.fixed_bytes > least.fixed_bytes


def test_a_zero_denominator_counts_unless_nothing_reaches_its_state():
    denominators = np.array([[0.0, 2.0]])
    assert Tally.of("3,3", np.array([[0.0, 1.0]]), denominators, np.ones(2)) == Tally({"3,3": -0.5})
    assert not np.isfinite(Tally.of("3,3", np.ones((1, 2)), denominators, np.ones(2)).energy)
