"""The reversed plans, with blocks, slabs and scratch files, against determinants."""

import numpy as np
import pytest
from models import (
    OnDisk,
    Smallest,
    random_amplitudes,
    random_hamiltonian,
    symmetric_system,
    whole_repulsion,
)
from oracle import Oracle

from noecc_cli.equations.derivative_plans import DerivativePlans
from noecc_cli.equations.method import Method
from noecc_cli.equations.residual_plan import DOUBLES, NORMALISATION, RESIDUAL, SINGLES
from noecc_cli.solver.derivatives.densities import Densities
from noecc_cli.solver.derivatives.multipliers import Lagrangian, MultiplierProblem
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.solver.system import Excitations, System
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.plan.reverse import weight_name
from noecc_cli.wick.names import OCCUPIED, PARTICLE

STEP = 1e-5
CASES = pytest.mark.parametrize(
    ("coupling", "method", "core", "bits"),
    [
        ("", Method(None), 2, 1),
        ("+", Method(1, energy_term="whole"), 0, 0),
        ("+", Method(singles=False), 2, 0),
        ("+-", Method(), 2, 2),
        pytest.param("+", Method(3), 1, 2, marks=pytest.mark.slow),
        pytest.param("+-", Method(), 1, 0, marks=pytest.mark.slow),
        pytest.param("+-", Method(None), 2, 1, marks=pytest.mark.slow),
        pytest.param("++-", Method(), 2, 1, marks=pytest.mark.slow),
        pytest.param("++-++", Method(), 1, 0, marks=pytest.mark.slow),
    ],
    ids=str,
)


class Case:
    """Random integrals, amplitudes and multipliers, which solve nothing."""

    def __init__(self, equations, coupling, method, core, bits):
        self.rng = np.random.default_rng([core, bits])
        self.method = method
        reference = Reference.single(coupling)
        self.system, amplitudes = symmetric_system(self.rng, reference, core, 3, bits, OnDisk())
        space = AmplitudeSpace(self.system, method)
        self.amplitudes = self.with_symmetry(amplitudes)
        self.lagrangian = Lagrangian(space, self.amplitudes)
        self.multipliers = 10 * space.unknowns(self.random_amplitudes())
        # Plans of its own, since the shared ones remember listings from other thresholds.
        self.plans = DerivativePlans(equations.compiler(method, Reference.single(coupling)).plan)

    def with_symmetry(self, amplitudes):
        irreps, where = self.system.irreps, self.system.orbitals
        moves = np.bitwise_xor.outer(irreps[where[PARTICLE]], irreps[where[OCCUPIED]])
        allowed = np.equal.outer(moves, moves).transpose(0, 2, 1, 3)
        singles = amplitudes.singles * (moves == 0) * self.method.singles
        return Excitations(singles, amplitudes.doubles * allowed)

    def random_amplitudes(self):
        return self.with_symmetry(random_amplitudes(self.rng, self.system))

    def value(self, hamiltonian, amplitudes):
        """The Lagrangian, over determinants, with the reference's energy."""
        oracle = Oracle(hamiltonian, self.system.reference)
        energy, overlap, error = oracle.evaluate(*amplitudes, self.method)
        singles, doubles = oracle.project(error)
        weights = self.lagrangian.weights(self.multipliers)
        return (
            System(hamiltonian, self.system.reference).reference_energy
            + energy
            + weights[weight_name(NORMALISATION), ""] * (overlap - 1)
            + np.vdot(weights[weight_name(RESIDUAL), SINGLES], singles)
            + np.vdot(weights[weight_name(RESIDUAL), DOUBLES], doubles)
        )


@CASES
def test_the_derivative_by_the_amplitudes(equations, every_path, coupling, method, core, bits):
    case = Case(equations, coupling, method, core, bits)
    direction = case.random_amplitudes()

    def along(step):
        moved = [t + step * d for t, d in zip(case.amplitudes, direction, strict=True)]
        return case.value(case.system.hamiltonian, moved)

    expected = (along(STEP) - along(-STEP)) / (2 * STEP)
    compiler = case.plans.by_amplitudes
    for each in (compiler, Smallest(compiler.plan)) if bits else (compiler,):
        problem = MultiplierProblem(case.lagrangian, method, each)
        problem(case.multipliers / 3)  # no call may leave a trace
        singles, doubles = problem.by_amplitudes(case.multipliers)
        slope = np.vdot(singles, direction.singles) + np.vdot(doubles, direction.doubles) / 2
        assert slope == pytest.approx(expected, rel=1e-7)


@CASES
def test_the_densities_give_the_lagrangian_of_any_integrals(
    equations, every_path, coupling, method, core, bits
):
    """It is linear in them, apart from the normalisation's term."""
    case = Case(equations, coupling, method, core, bits)
    case.multipliers[case.lagrangian.space.along_reference] = 0
    densities = Densities(case.lagrangian, case.multipliers, case.plans.by_integrals)
    hamiltonian = random_hamiltonian(case.rng, case.system.reference, core, 3)
    other = System(hamiltonian, case.system.reference)
    g = whole_repulsion(hamiltonian).transpose(0, 2, 1, 3)

    total = other.core_energy + np.vdot(densities.one_body, other.core_fock)
    total += sum(np.vdot(densities.slab(i), g[i]) for i in range(other.sizes[OCCUPIED]))
    particles = g[4 * (other.orbitals[PARTICLE],)]
    total += np.einsum("pqij,rsij,pqrs", *densities.four_particle_factors(), particles)

    # With blocks, the densities have no part that symmetry forbids, and nor has the Lagrangian.
    assert total == pytest.approx(case.value(hamiltonian, case.amplitudes), rel=1e-10)


def test_no_density_has_three_particles_and_a_core_index(equations):
    plan = equations.derivatives(Method(), Reference.single("+")).by_integrals.compiler.plan
    largest = [node.spaces for node in plan.nodes if node.spaces.count(PARTICLE) > 2]
    assert {"".join(sorted(spaces)) for spaces in largest} == {"appp"}


@pytest.mark.parametrize("coupling", ["", "+", "+-", "2+0"])
def test_the_weights_of_the_space(coupling):
    rng = np.random.default_rng(3)
    reference = Reference.single(coupling)
    system = System(random_hamiltonian(rng, reference, 2, 3), reference)
    space = AmplitudeSpace(system, Method())
    residuals = random_amplitudes(rng, system)
    unknowns = space.unknowns(random_amplitudes(rng, system))
    singles, doubles = space.amplitudes(unknowns)
    expected = np.vdot(singles, residuals.singles) + np.vdot(doubles, residuals.doubles) / 2
    assert space.weights() * unknowns @ space.project(residuals) == pytest.approx(expected)
