"""Symmetry blocks, streaming and scratch files against the determinant evaluator."""

from dataclasses import replace

import numpy as np
import pytest
import thresholds
from models import (
    OnDisk,
    Smallest,
    symmetric_system,
)
from oracle import Oracle
from scipy.stats import ortho_group

from noecc_cli.equations.method import Method
from noecc_cli.integrals.repulsion import Fitted
from noecc_cli.machine.workspace import Vector, Workspace
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.compile.instructions import MultiplySlabs
from noecc_cli.tensors.run import executor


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
    compiler = Compiler(equations.compiler(method, Reference.single(coupling)).plan)
    assert_matches_the_evaluator(system, method, compiler, amplitudes)


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize(("coupling", "order"), [("+", 5), ("+-", 2)])
def test_passes_with_many_products_and_with_one(equations, every_path, coupling, order, bits):
    rng = np.random.default_rng([bits, order])
    method = Method(order)
    system, amplitudes = symmetric_system(rng, Reference.single(coupling), 2, 4, bits, OnDisk())
    plan = equations.compiler(method, Reference.single(coupling)).plan
    batched = assert_matches_the_evaluator(system, method, Compiler(plan), amplitudes)
    single = assert_matches_the_evaluator(system, method, Smallest(plan), amplitudes)
    assert max(batched) > 1
    assert single == [1] * sum(batched)


@pytest.mark.parametrize("bits", [0, 2])
def test_four_particle_integrals_that_are_rebuilt_from_factors(
    equations, every_path, monkeypatch, bits
):
    thresholds.lower(thresholds.HUGE_PANELS, monkeypatch.setattr)
    monkeypatch.delattr(executor, "StoredMatrices")
    rng = np.random.default_rng(bits)
    exact, amplitudes = symmetric_system(rng, Reference.single("+"), 2, 6, bits, Workspace())
    p, q = np.tril_indices(9)
    allowed = np.equal.outer(exact.irreps[p] ^ exact.irreps[q], np.arange(12) % 4)
    mixed = 0.3 * rng.normal(size=allowed.shape) * allowed @ ortho_group.rvs(12, random_state=0)
    hamiltonian = replace(exact.hamiltonian, two_body=Fitted(9, Vector.of(mixed.ravel())))
    system = System(hamiltonian, exact.reference, [exact.irreps & 1, exact.irreps >> 1])
    compiler = Compiler(equations.compiler(Method(), Reference.single("+")).plan)
    assert system.irreps.max() == 2**bits - 1
    assert_matches_the_evaluator(system, Method(), compiler, amplitudes)


def test_one_listing_serves_any_irreps(equations, every_path):
    """The one active orbital, whose index is hidden, takes each irrep in turn."""
    method = Method()
    compiler = Compiler(equations.compiler(method, Reference.single("+")).plan)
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
