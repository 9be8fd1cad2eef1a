"""The plan's graph holds all that lies between the amplitudes and the residuals."""

import numpy as np
import pytest
from graphs import PlainGraph
from models import from_arrays, random_amplitudes, random_hamiltonian, whole_repulsion
from oracle import Oracle

from noecc_cli.equations.method import Method
from noecc_cli.equations.residual_plan import DOUBLES, ENERGY, NORMALISATION, RESIDUAL, SINGLES
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.csf import Reference
from noecc_cli.wick.names import AMPLITUDE, PARTICLE, REPULSION

CASES = pytest.mark.parametrize(
    ("coupling", "method"),
    [
        ("", Method(None)),
        ("+", Method(1)),
        ("+", Method(3)),
        ("+-", Method()),
        ("+-", Method(energy_term="whole")),
        ("+", Method(singles=False)),
    ],
    ids=str,
)


def plain_graph(equations, system, method, amplitudes):
    particles = system.orbitals[PARTICLE]
    repulsion = whole_repulsion(system.hamiltonian).transpose(0, 2, 1, 3)
    given = {
        (AMPLITUDE, SINGLES): amplitudes.singles,
        (AMPLITUDE, DOUBLES): amplitudes.doubles,
        (REPULSION, 4 * PARTICLE): repulsion[particles, particles, particles, particles],
    }
    plan = equations.compiler(method, system.reference).plan
    return PlainGraph(
        plan, system.sizes, lambda *key: given[key] if key in given else system.constant(*key)
    )


def random_case(coupling, method):
    rng = np.random.default_rng(7)
    reference = Reference.single(coupling)
    system = System(random_hamiltonian(rng, reference, 2, 2), reference)
    return rng, system, random_amplitudes(rng, system, method.singles)


def random_weights(rng, graph):
    return {key: rng.normal(size=value.shape) for key, value in graph.outputs().items()}


def lagrangian(equations, system, method, amplitudes, weights):
    """By the fast path."""
    residual = Residual(system, equations.compiler(method, system.reference), "a test")
    energy, normalisation, (singles, doubles) = residual(amplitudes)
    return (
        weights[ENERGY, ""] * energy
        + weights[NORMALISATION, ""] * normalisation
        + np.vdot(weights[RESIDUAL, SINGLES], singles)
        + np.vdot(weights[RESIDUAL, DOUBLES], doubles)
    )


@CASES
def test_the_graph_alone_gives_the_determinant_evaluators_values(equations, coupling, method):
    _, system, amplitudes = random_case(coupling, method)
    outputs = plain_graph(equations, system, method, amplitudes).outputs()
    oracle = Oracle(system.hamiltonian, system.reference)
    energy, overlap, error = oracle.evaluate(*amplitudes, method)
    singles, doubles = oracle.project(error)
    assert outputs[ENERGY, ""] == pytest.approx(energy, abs=1e-10)
    assert outputs[NORMALISATION, ""] == pytest.approx(overlap - 1, abs=1e-10)
    np.testing.assert_allclose(outputs[RESIDUAL, SINGLES], singles * method.singles, atol=1e-10)
    np.testing.assert_allclose(outputs[RESIDUAL, DOUBLES], doubles, atol=1e-10)


@CASES
def test_a_reverse_pass_that_knows_no_chemistry_gives_the_derivative(equations, coupling, method):
    rng, system, amplitudes = random_case(coupling, method)
    graph = plain_graph(equations, system, method, amplitudes)
    weights = random_weights(rng, graph)
    gradients = graph.gradients(weights)
    direction = random_amplitudes(rng, system, method.singles)
    slope = np.vdot(gradients[AMPLITUDE, SINGLES], direction.singles)
    slope += np.vdot(gradients[AMPLITUDE, DOUBLES], direction.doubles)

    def moved(length):
        singles = amplitudes.singles + length * direction.singles
        doubles = amplitudes.doubles + length * direction.doubles
        return lagrangian(equations, system, method, Excitations(singles, doubles), weights)

    assert abs(slope) > 0.01
    assert slope == pytest.approx((moved(1e-5) - moved(-1e-5)) / 2e-5, abs=1e-6)


def test_that_pass_gives_the_derivative_by_the_four_virtual_integrals_too(equations):
    method = Method()
    rng, system, amplitudes = random_case("+", method)
    graph = plain_graph(equations, system, method, amplitudes)
    weights = random_weights(rng, graph)
    by_repulsion = graph.gradients(weights)[REPULSION, 4 * PARTICLE]

    hamiltonian = system.hamiltonian
    repulsion = whole_repulsion(hamiltonian)
    repulsion[-1, -1, -1, -1] += 1  # everything is linear in it
    changed = from_arrays(0.0, hamiltonian.one_body, repulsion, hamiltonian.electrons)
    before = lagrangian(equations, system, method, amplitudes, weights)
    after = lagrangian(equations, System(changed, system.reference), method, amplitudes, weights)
    assert abs(after - before) > 1e-3
    assert by_repulsion[-1, -1, -1, -1] == pytest.approx(after - before, abs=1e-10)
