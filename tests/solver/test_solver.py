"""Converged energies: reference values, invariances and the redundancy rules."""

import json

import numpy as np
import pytest
from models import DATA, random_amplitudes, random_hamiltonian, rotated, small
from oracle import Oracle
from scipy.linalg import block_diag, null_space
from scipy.stats import ortho_group

from noecc_cli.equations.method import Method
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.active import ActiveEquations
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference

ROWS = json.loads((DATA / "small" / "energies.json").read_text())


def reference_cases():
    for row in ROWS:
        for order, energy in row["correlation_energy"].items():
            slow = (len(row["coupling"]), order) in ((2, "3"), (3, "full"))
            name = f"{row['fcidump']} {row['coupling']} {order}"
            yield pytest.param(row, order, energy, marks=[pytest.mark.slow] * slow, id=name)


@pytest.mark.parametrize(("row", "order", "energy"), list(reference_cases()))
def test_reference_values(report, row, order, energy):
    job = {
        "fcidump": str(DATA / "small" / row["fcidump"]),
        "coupling": row["coupling"],
        "truncation": order,
    }
    (result,) = report(json.dumps(job))["results"]
    assert result["reference_energy"] == pytest.approx(row["reference_energy"], abs=1e-8)
    assert result["correlation_energy"] == pytest.approx(energy, abs=1e-8)
    assert result["iterations"] <= 30


@pytest.mark.parametrize("method", [Method(), Method(1), Method(singles=False)], ids=str)
def test_the_start_of_a_large_active_class_leads_to_the_same_energy(solved, monkeypatch, method):
    arguments = small("h4he"), Reference.single("+-+-"), method
    expected = solved(*arguments, energy_tolerance=1e-10).energy
    monkeypatch.setattr("noecc_cli.solver.active._MOST_FOR_NEWTON", 2)
    assert solved(*arguments, energy_tolerance=1e-10).energy == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "coupling"), [("carbene", "++"), ("h3he", "++-"), ("h4he", "+++-")]
)
def test_every_projection_gives_the_same_energy_at_every_iteration(solved, name, coupling):
    spin = Reference.single(coupling).twice_spin
    histories = [
        [step.energy for step in solved(small(name), Reference.single(coupling, m)).history[:12]]
        for m in range(-spin, spin + 1, 2)
    ]
    assert abs(histories[0][-1]) > 1e-3
    np.testing.assert_allclose(histories, [histories[0]] * len(histories), atol=1e-10, rtol=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "coupling", "core"), [("amino", "+", 3), ("carbene", "+-", 2)])
def test_core_and_virtual_rotations_change_nothing(solved, name, coupling, core, seed):
    hamiltonian, reference = small(name), Reference.single(coupling)
    cores, virtuals = (
        ortho_group.rvs(n, random_state=seed) for n in (core, 8 - core - len(coupling))
    )
    turned = rotated(hamiltonian, block_diag(cores, np.eye(len(coupling)), virtuals))
    before, after = (
        solved(each, reference, energy_tolerance=1e-11) for each in (hamiltonian, turned)
    )
    assert after.energy == pytest.approx(before.energy, abs=1e-10)
    assert len(after.history) <= len(before.history) + 2


@pytest.mark.parametrize(
    ("name", "coupling", "twice_ms"),
    [("carbene", "+-", 0), ("carbene", "++", 0), ("h3he", "+-+", 1)],
)
def test_the_wavefunction_is_spin_pure_and_solves_the_equations(solved, name, coupling, twice_ms):
    hamiltonian, reference = small(name), Reference.single(coupling, twice_ms)
    solution = solved(hamiltonian, reference, energy_tolerance=1e-11)
    amplitudes = AmplitudeSpace(System(hamiltonian, reference), Method()).amplitudes(
        solution.unknowns
    )
    oracle = Oracle(hamiltonian, reference)
    wave, spin = sum(oracle.waves(*amplitudes, 2)), reference.twice_spin / 2
    assert np.linalg.norm(wave - oracle.reference) > 0.1
    np.testing.assert_allclose(
        oracle.space.spin_squared(range(8), wave), spin * (spin + 1) * wave, atol=1e-12
    )

    energy, overlap, error = oracle.evaluate(*amplitudes, Method())
    assert (energy, overlap) == pytest.approx((solution.energy, 1), abs=1e-9)
    for residuals in oracle.project(error - oracle.reference * np.vdot(oracle.reference, error)):
        np.testing.assert_allclose(residuals, 0, atol=1e-8)


@pytest.fixture(scope="module", params=["singles-first", "minimum-norm"])
def carbene_singlet(request, solved):
    """The case under each redundancy rule, and its energy."""
    case = small("carbene"), Reference.single("+-"), Method(redundancy=request.param)
    return case, solved(*case, energy_tolerance=1e-12).energy


@pytest.mark.parametrize(
    "settings",
    [{"level_shift": 2.0}, {"diis": 3}, {"diis": 0, "level_shift": 0.3}, {"diis": 60}],
    ids=str,
)
def test_the_energy_does_not_depend_on_the_solver(solved, carbene_singlet, settings):
    case, exact = carbene_singlet
    state = solved(*case, energy_tolerance=1e-10, max_iterations=500, **settings)
    assert state.energy == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8])
def test_a_large_level_shift_does_not_fake_convergence(solved, tolerance):
    case = small("h2he"), Reference.single("+-"), Method(1)
    slow = solved(*case, energy_tolerance=tolerance, level_shift=5.0, diis=0, max_iterations=3000)
    assert slow.energy == pytest.approx(
        solved(*case, energy_tolerance=1e-12).energy, abs=10 * tolerance
    )


@pytest.mark.parametrize("rule", ["singles-first", "minimum-norm"])
@pytest.mark.parametrize("coupling", ["+", "++", "+-", "++-"])
def test_the_redundancy_rules_against_their_definition(rule, coupling):
    rng, reference = np.random.default_rng(5), Reference.single(coupling)
    hamiltonian = random_hamiltonian(rng, reference, 2, 2)
    system = System(hamiltonian, reference)
    space = AmplitudeSpace(system, Method(redundancy=rule))
    t1, t2 = space.amplitudes(space.project(random_amplitudes(rng, system)))

    # The map from the whole arrays to T|0>, one determinant a row.
    oracle = Oracle(hamiltonian, reference)
    units = np.eye(oracle.reference.size).reshape(-1, *oracle.reference.shape)
    rows = [oracle.project(unit) for unit in units]
    singles, doubles = (
        np.array([r[0].ravel() for r in rows]),
        np.array([r[1].ravel() / 2 for r in rows]),
    )
    idle = null_space(np.hstack([singles, doubles]), rcond=1e-10)
    idle1, idle2 = idle[: t1.size], idle[t1.size :]
    if rule == "minimum-norm":
        np.testing.assert_allclose(t1.ravel() @ idle1 + t2.ravel() @ idle2, 0, atol=1e-10)
    else:
        np.testing.assert_allclose(t2.ravel() @ idle2, 0, atol=1e-10)
        np.testing.assert_allclose(t1.ravel() @ null_space(singles, rcond=1e-10), 0, atol=1e-10)


@pytest.mark.parametrize(
    "method",
    [
        Method(1),
        Method(1, energy_term="whole"),
        Method(),
        Method(energy_term="whole"),
        Method(singles=False),
    ],
    ids=str,
)
def test_the_active_equations_and_their_jacobian_against_the_generated_ones(equations, method):
    rng, reference = np.random.default_rng(9), Reference.single("++-" if method.singles else "+-")
    system = System(random_hamiltonian(rng, reference, 0, 0), reference)
    problem = Problem(system, method, equations.compiler(method, reference))
    point = 0.3 * rng.normal(size=problem.space.size)
    errors, jacobian = ActiveEquations(system, method, problem.space.active_amplitudes)(point)
    columns = [
        (problem(point + step)[1] - problem(point - step)[1]) / 2e-5
        for step in 1e-5 * np.eye(len(point))
    ]
    np.testing.assert_allclose(errors, problem(point)[1], atol=1e-12)
    np.testing.assert_allclose(jacobian, np.transpose(columns), atol=1e-8)


def test_an_unconverged_solution_has_no_energy(solved):
    solution = solved(small("amino"), Reference.single("+"), max_iterations=3)
    with pytest.raises(ValueError, match="did not converge"):
        _ = solution.energy


def test_diis_survives_dependent_errors():
    diis = Diis(8, Workspace())
    for x in (4.0, 3.0, 3.0, 2.0, 2.0):
        best = diis.extrapolate(np.array([x]), np.array([x - 1]))
    assert best == pytest.approx([1.0])
