"""Symmetry blocks, streaming and scratch files against the determinant evaluator and plain NumPy."""

from itertools import product

import numpy as np
import pytest
from models import from_arrays, random_amplitudes, random_hamiltonian, whole_repulsion
from oracle import Oracle
from pyscf import ao2mo, gto, scf

from noecc_cli.chemistry import transform
from noecc_cli.equations.method import Method
from noecc_cli.integrals.repulsion import OccupiedRepulsion
from noecc_cli.machine import workspace as workspace_module
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver import footprint
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.compile import arena, forms, repeats
from noecc_cli.tensors.run import blas
from noecc_cli.tensors.run import pair_product as ladder


class OnDisk(Workspace):
    def vector(self, size, evictable=False, precision=np.float64):
        vector = super().vector(size, evictable, precision)
        if size:
            vector.move_to_disk(None)
        return vector


@pytest.fixture
def every_path(monkeypatch):
    """Small systems take the paths that are meant for large ones."""
    monkeypatch.setattr(footprint, "_LEAST_STREAMED", 2)
    monkeypatch.setattr(footprint, "_LEAST_BLOCKED", 0)
    monkeypatch.setattr(footprint, "_BATCH", 30)
    monkeypatch.setattr(forms, "_MIN_STACK_WIDTH", 2)
    monkeypatch.setattr(forms, "_MIN_STACK_WORK", 2)
    monkeypatch.setattr(ladder, "_PANEL_ROWS", 2)
    monkeypatch.setattr(repeats, "_LEAST_DEPTH", 2)
    monkeypatch.setattr(arena, "_FITTED", 200)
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
    supply, every_path, coupling, order, core, virtual, bits
):
    rng, reference, method = (
        np.random.default_rng([bits, order, core]),
        Reference.single(coupling),
        Method(order),
    )
    system, amplitudes = symmetric_system(
        rng, reference, core, virtual, bits, OnDisk() if core % 2 else Workspace()
    )
    oracle = Oracle(system.hamiltonian, reference)
    residual = Residual(system, method, supply.equations(method.ansatz(len(coupling))).plan)
    for scale in (1.0, 0.0, -0.5):  # zero has a short cut, and no call may leave a trace
        scaled = Excitations(scale * amplitudes.singles, scale * amplitudes.doubles)
        ours, (energy, overlap, error) = residual(scaled), oracle.evaluate(*scaled, method)
        assert (ours.energy, ours.overlap) == pytest.approx((energy, overlap), abs=1e-10)
        for found, expected in zip(ours.residuals, oracle.project(error), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)


def test_blocks_and_slabs_do_less_work(supply, every_path):
    plan, rng = supply.equations(Method().ansatz(1)).plan, np.random.default_rng(0)
    irreps = {
        "c": rng.integers(4, size=12),
        "a": np.array([1]),
        "p": rng.integers(4, size=60),
        "s": np.array([0]),
    }
    blocked = footprint.Footprint(plan, irreps, 1, np.inf)
    dense = footprint.Footprint(
        plan, {space: 0 * labels for space, labels in irreps.items()}, 1, np.inf
    )
    assert blocked.operations < dense.operations / 8
    assert dense.program.slab_size == 13 * 60**3
    assert (
        max(dense.program.slot_sizes[slot] for slot in dense.program.constant_spans)
        <= (12 * 60) ** 2
    )


def test_a_symmetry_that_the_hamiltonian_or_the_reference_breaks_is_not_used():
    rng, parities = np.random.default_rng(1), [np.array([0, 1, 0, 1, 1])]
    assert not System(
        random_hamiltonian(rng, Reference.single("+-"), 1, 2), Reference.single("+-"), parities
    ).irreps.any()
    free = from_arrays(0.0, np.eye(5), np.zeros((5,) * 4), 4)
    assert System(free, Reference((("20", 0.6), ("02", 0.8)), 0), parities).irreps.any()
    assert not System(free, Reference((("20", 0.6), ("+-", 0.8)), 0), parities).irreps.any()


@pytest.mark.parametrize("coupling", ["", "+", "+-", "++-"])
def test_amplitudes_give_their_unknowns_back(coupling):
    rng = np.random.default_rng(4)
    system, amplitudes = symmetric_system(rng, Reference.single(coupling), 3, 4, 1, Workspace())
    space = AmplitudeSpace(system, Method())
    unknowns = space.project(amplitudes)
    np.testing.assert_allclose(space.unknowns(space.amplitudes(unknowns)), unknowns, atol=1e-12)


def test_bound_products_against_matmul():
    rng = np.random.default_rng(0)

    def matrix(rows, columns, kind):
        padded = rng.normal(size=(rows + 2 * (kind > 1), columns + 3 * (kind > 1)))
        return (np.asfortranarray(padded) if kind % 2 else padded)[:rows, :columns]

    for (m, k, n), kinds in product(product((0, 1, 3), repeat=3), product(range(4), repeat=3)):
        for add in (False, True):
            left, right, out = map(matrix, (m, k, m), (k, n, n), kinds)
            expected = add * out - 0.5 * left @ right
            blas.product(left, right, out, -0.5, add)()
            np.testing.assert_allclose(out, expected, atol=1e-13)


def test_no_two_live_slots_share_memory(every_path):
    rng = np.random.default_rng(3)
    spans = {slot: tuple(sorted(rng.integers(100, size=2))) for slot in range(400)}
    sizes = rng.choice([1, 7, 8, 30, 500], size=400).tolist()
    offsets, total = arena.arrange(spans, sizes)
    for moment in range(100):
        owners = np.zeros(total)
        for slot in (slot for slot, (birth, death) in spans.items() if birth <= moment <= death):
            owners[offsets[slot] : offsets[slot] + sizes[slot]] += 1
        assert owners.max(initial=1) == 1
    assert total < 0.7 * sum(sizes)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("cartesian", [True, False])
def test_the_transformation_in_many_passes_against_pyscf(monkeypatch, stored, cartesian):
    mol = gto.M(atom="O 0 0 0; H 0 0.2 1; H 0.9 0 -0.3", basis="cc-pVDZ", cart=cartesian, verbose=0)
    field = scf.RHF(mol).run()
    expected = ao2mo.restore(1, ao2mo.full(mol, field.mo_coeff[:, 1:]), mol.nao - 1)
    if not stored:
        field._eri, field.max_memory = None, 0
    monkeypatch.setattr(transform, "_BLOCK", 3000)
    workspace = OnDisk(workspace_module.budget_for(1_200_000))
    ours = transform.transform(field, field.mo_coeff, 1, workspace)
    assert (field._eri is not None) == stored
    np.testing.assert_allclose(whole_repulsion(ours), expected, atol=1e-11)

    occupied = OccupiedRepulsion(ours.two_body, 4, OnDisk(workspace_module.budget_for(320_000)))
    everything = slice(None)
    block = occupied.block(slice(0, 4), everything, everything, everything)
    np.testing.assert_allclose(block, expected[:4].transpose(0, 2, 1, 3), atol=1e-11)
