"""Symmetry blocks, streaming and scratch files against the determinant evaluator."""

import numpy as np
import pytest
from models import OnDisk, from_arrays, random_amplitudes, random_hamiltonian, whole_repulsion
from oracle import Oracle

from noecc_cli.equations.method import Method
from noecc_cli.machine import workspace as workspace_module
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver import footprint
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.compile import arena, forms, repeats, streaming
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.compile.instructions import MultiplySlabs


@pytest.fixture
def every_path(monkeypatch):
    """Small systems take the paths that are meant for large ones."""
    monkeypatch.setattr(footprint, "_LEAST_STREAMED", 2)
    monkeypatch.setattr(footprint, "_LEAST_BLOCKED", 0)
    monkeypatch.setattr(footprint, "_BATCH", 30)
    monkeypatch.setattr(forms, "_MIN_STACK_WIDTH", 2)
    monkeypatch.setattr(forms, "_MIN_STACK_WORK", 2)
    monkeypatch.setattr(streaming, "_PANEL_ROWS", 2)
    monkeypatch.setattr(repeats, "_LEAST_DEPTH", 2)
    monkeypatch.setattr(arena, "_FITTED", 200)
    monkeypatch.setattr(arena, "_WORTH_FITTING", 0)
    monkeypatch.setattr(workspace_module, "CHUNK", 50)


def symmetric_system(rng, reference, core, virtual, bits, workspace):
    plain = random_hamiltonian(rng, reference, core, virtual)
    parities = list(rng.integers(2, size=(bits, plain.orbitals)))
    irreps = sum((odd << n for n, odd in enumerate(parities)), np.zeros(plain.orbitals, int))
    pairs = np.bitwise_xor.outer(irreps, irreps)
    two_body = whole_repulsion(plain) * np.equal.outer(pairs, pairs)
    hamiltonian = from_arrays(
        plain.constant, plain.one_body * (pairs == 0), two_body, plain.electrons
    )
    system = System(hamiltonian, reference, parities, workspace)
    moves = pairs[core:, : core + reference.orbitals]
    singles, doubles = random_amplitudes(rng, system)
    allowed = np.equal.outer(moves, moves).transpose(0, 2, 1, 3)
    return system, Excitations(singles * (moves == 0), doubles * allowed)


class Smallest(Compiler):
    """As under a tight budget."""

    def programs(self, *arguments):
        *_, smallest = super().programs(*arguments)
        yield smallest


def assert_matches_the_evaluator(system, method, compiler, amplitudes):
    """Gives the number of products in each pass over the streamed integrals."""
    oracle = Oracle(system.hamiltonian, system.reference)
    residual = Residual(system, compiler, method.name)
    for scale in (1.0, 0.0, -0.5):  # zero has a short cut, and no call may leave a trace
        scaled = Excitations(scale * amplitudes.singles, scale * amplitudes.doubles)
        ours = residual(scaled)
        energy, overlap, error = oracle.evaluate(*scaled, method)
        assert (ours.energy, ours.normalisation) == pytest.approx((energy, overlap - 1), abs=1e-10)
        for found, expected in zip(ours.residuals, oracle.project(error), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)
    passes = residual.program.listing.instructions
    return [len(each.reads) for each in passes if isinstance(each, MultiplySlabs)]


@pytest.mark.parametrize("bits", [0, 1, 2, 3])
@pytest.mark.parametrize(
    ("coupling", "order", "core", "virtual"),
    [
        ("", 4, 3, 5),
        ("+", 2, 3, 4),
        ("+", 5, 2, 4),
        ("+", 2, 1, 1),
        ("+", 1, 0, 5),
        ("+-", 2, 2, 4),
        ("+-", 2, 1, 3),
        ("++-", 2, 2, 3),
        pytest.param("+-++", 2, 2, 2, marks=pytest.mark.slow),
        pytest.param("+-", 6, 2, 3, marks=pytest.mark.slow),
        pytest.param("+++++", 2, 2, 2, marks=pytest.mark.slow),
    ],
)
def test_blocks_and_slabs_against_the_evaluator(
    equations, every_path, coupling, order, core, virtual, bits
):
    rng = np.random.default_rng([bits, order, core])
    method = Method(order)
    workspace = OnDisk() if core % 2 else Workspace()
    reference = Reference.single(coupling)
    system, amplitudes = symmetric_system(rng, reference, core, virtual, bits, workspace)
    # A compiler of its own, since the shared one remembers listings from other thresholds.
    compiler = Compiler(equations.compiler(method, len(coupling)).plan)
    assert_matches_the_evaluator(system, method, compiler, amplitudes)


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize(("coupling", "order"), [("+", 5), ("+-", 2)])
def test_passes_with_many_products_and_with_one(equations, every_path, coupling, order, bits):
    rng = np.random.default_rng([bits, order])
    method = Method(order)
    system, amplitudes = symmetric_system(rng, Reference.single(coupling), 2, 4, bits, OnDisk())
    plan = equations.compiler(method, len(coupling)).plan
    batched = assert_matches_the_evaluator(system, method, Compiler(plan), amplitudes)
    single = assert_matches_the_evaluator(system, method, Smallest(plan), amplitudes)
    assert max(batched) > 1
    assert single == [1] * sum(batched)


def test_one_listing_serves_any_irreps(equations, every_path):
    """The one active orbital, whose index is hidden, takes each irrep in turn."""
    method = Method()
    compiler = Compiler(equations.compiler(method, 1).plan)
    listings = set()
    active_irreps = set()
    for seed in range(8):
        rng = np.random.default_rng(seed)
        system, amplitudes = symmetric_system(rng, Reference.single("+"), 2, 4, 2, Workspace())
        assert_matches_the_evaluator(system, method, compiler, amplitudes)
        listings.add(id(Residual(system, compiler, method.name).program.listing))
        active_irreps.add(system.irreps[2])
    assert (len(listings), len(active_irreps)) == (1, 4)


@pytest.mark.parametrize("coupling", ["", "+", "+-", "++-"])
def test_amplitudes_give_their_unknowns_back(coupling):
    rng = np.random.default_rng(4)
    system, amplitudes = symmetric_system(rng, Reference.single(coupling), 3, 4, 1, Workspace())
    space = AmplitudeSpace(system, Method())
    unknowns = space.project(amplitudes)
    np.testing.assert_allclose(space.unknowns(space.amplitudes(unknowns)), unknowns, atol=1e-12)
