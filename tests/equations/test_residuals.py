"""The generated, factorised equations against the determinant evaluator, on random input."""

import numpy as np
import pytest
from models import couplings, random_amplitudes, random_hamiltonian
from oracle import Oracle

from noecc_cli.equations.factorisation import factorise
from noecc_cli.equations.method import Method
from noecc_cli.equations.prices import DensityRanks
from noecc_cli.equations.residual_plan import residual_plan
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.system import System
from noecc_cli.spin.configurations import complete_space
from noecc_cli.spin.csf import Reference
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.tensors.plan.graph import Input
from noecc_cli.wick.elements import Ansatz


@pytest.fixture
def compare(equations):
    def check(reference, method, core=2, virtual=3, compiler=None):
        rng = np.random.default_rng([core, virtual, *reference.label.encode()])
        hamiltonian = random_hamiltonian(rng, reference, core, virtual)
        system = System(hamiltonian, reference)
        oracle = Oracle(hamiltonian, reference)
        amplitudes = random_amplitudes(rng, system, method.singles)
        compiler = compiler or equations.compiler(method, reference)

        ours = Residual(system, compiler, method.name)(amplitudes)
        energy, overlap, error = oracle.evaluate(*amplitudes, method)
        singles, doubles = oracle.project(error)

        assert system.reference_energy == pytest.approx(oracle.reference_energy, abs=1e-10)
        assert (ours.energy, ours.normalisation) == pytest.approx((energy, overlap - 1), abs=1e-10)
        np.testing.assert_allclose(ours.residuals.doubles, doubles, atol=1e-10, rtol=0)
        np.testing.assert_allclose(
            ours.residuals.singles, singles * method.singles, atol=1e-10, rtol=0
        )

    return check


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("coupling", [c for shells in range(5) for c in couplings(shells)])
def test_every_coupling(compare, coupling, order):
    compare(Reference.single(coupling), Method(order))


@pytest.mark.parametrize(("coupling", "twice_ms"), [("+", -1), ("++", 0), ("++-", -1), ("+++", 1)])
def test_other_projections(compare, coupling, twice_ms):
    compare(Reference.single(coupling, twice_ms), Method())


@pytest.mark.parametrize(
    "csfs",
    [
        {"20": 0.6, "02": -0.8},
        {"20": 0.6, "+-": 0.48, "02": 0.64},
        {"2+": 0.6, "+2": 0.8},
        {"+0": 0.6, "0+": 0.8},
        {"++-": 0.8, "+-+": 0.36, "2+0": 0.48},
    ],
    ids=str,
)
def test_combinations(compare, csfs):
    twice_spin = Reference.single(next(iter(csfs))).twice_spin
    compare(Reference(tuple(csfs.items()), twice_spin), Method())


@pytest.mark.parametrize(
    ("csf", "order", "core", "virtual"),
    [
        ("2+-00", 2, 1, 1),
        ("2+-+0", 1, 2, 2),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [("2+-+0", 2, 2, 2), ("222000", 2, 1, 1), ("22++++", 2, 0, 2)]
        ),
    ],
)
def test_mixtures_of_every_csf_of_five_or_six_orbitals(compare, csf, order, core, virtual):
    single = Reference.single(csf)
    space = complete_space(single)
    vector = np.random.default_rng(0).normal(size=len(space.csfs))
    mixture = space.reference(vector / np.linalg.norm(vector), single.twice_ms)
    compare(mixture, Method(order), core, virtual)


@pytest.mark.parametrize("coupling", ["", "+", "+-"])
@pytest.mark.parametrize(
    "method",
    [Method(singles=False), Method(energy_term="whole"), Method(normal_ordered=False)],
    ids=str,
)
def test_variants(compare, coupling, method):
    compare(Reference.single(coupling), method)


@pytest.mark.parametrize(("core", "virtual"), [(0, 0), (0, 2), (2, 0), (1, 1), (3, 1)])
@pytest.mark.parametrize("coupling", ["+", "+-"])
def test_empty_and_thin_spaces(compare, coupling, core, virtual):
    compare(Reference.single(coupling), Method(), core, virtual)


def higher_orders():
    for coupling in (c for shells in range(4) for c in couplings(shells)):
        for order in (*range(3, 4 + len(coupling)), None):
            quick = len(coupling) < 2 or (len(coupling) == 2 and order is None)
            yield pytest.param(coupling, order, marks=() if quick else pytest.mark.slow)
    yield from (pytest.param(coupling, 3, marks=pytest.mark.slow) for coupling in couplings(4))
    yield from (pytest.param(each, None, marks=pytest.mark.slow) for each in ("++++", "+-++"))
    yield pytest.param("+", 7)  # past the end of the series


@pytest.mark.parametrize(("coupling", "order"), list(higher_orders()))
def test_higher_orders(compare, coupling, order):
    compare(Reference.single(coupling), Method(order), core=3 if len(coupling) < 3 else 2)


@pytest.mark.parametrize(
    ("coupling", "core", "virtual"),
    [
        ("+++++", 2, 2),
        ("+-++-", 1, 2),
        ("22+", 2, 2),
        ("+++---", 1, 1),
        ("++-+++", 1, 2),
        *(pytest.param(coupling, 2, 2, marks=pytest.mark.slow) for coupling in couplings(5)),
        *(
            pytest.param(coupling, 1, 2, marks=pytest.mark.slow)
            for coupling in ("++++++", "+-+-+-", "++-+--")
        ),
        pytest.param("+-++-++", 0, 2, marks=pytest.mark.slow),
        pytest.param("+++-+++", 1, 1, marks=pytest.mark.slow),
        pytest.param("+++-++++", 0, 2, marks=pytest.mark.slow),
        pytest.param("2+-+-0+", 1, 1, marks=pytest.mark.slow),
    ],
)
def test_many_open_shells(compare, coupling, core, virtual):
    compare(Reference.single(coupling), Method(), core, virtual)


@pytest.mark.parametrize(
    ("coupling", "order"),
    [("+-+", 1), ("++-+", 1), ("+-++-", 1), pytest.param("+-+-", 2, marks=pytest.mark.slow)],
)
def test_chains_in_place_of_densities(compare, equations, coupling, order):
    """Chains serve from seven open shells on. Here they replace all but the lowest densities."""
    electrons = len(coupling)
    terms = equations.working_equations(Ansatz(electrons, order)).terms()
    sums = factorise(terms, DensityRanks(electrons, stored=2))
    inputs = [node for node in sums.nodes if isinstance(node, Input)]
    assert max(len(node.spaces) for node in inputs if node.name == "D") == 4
    compiler = Compiler(residual_plan(sums, Method(order), electrons))
    compare(Reference.single(coupling), Method(order), virtual=2, compiler=compiler)


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["++-", "+-+-"])
@pytest.mark.parametrize("method", [Method(singles=False), Method(normal_ordered=False)], ids=str)
def test_variants_of_more_open_shells(compare, coupling, method):
    compare(Reference.single(coupling), method, virtual=2)
