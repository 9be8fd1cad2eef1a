"""The generated, factorised equations against the determinant evaluator, on random input."""

import numpy as np
import pytest
from models import couplings, random_amplitudes, random_hamiltonian
from oracle import Oracle

from noecc_cli.solver.method import Method
from noecc_cli.solver.residual import Residual
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference


@pytest.fixture
def compare(supply):
    def check(reference, method, core=2, virtual=3):
        rng = np.random.default_rng([core, virtual, *reference.label.encode()])
        hamiltonian = random_hamiltonian(rng, reference, core, virtual)
        system, oracle = System(hamiltonian, reference), Oracle(hamiltonian, reference)
        amplitudes = random_amplitudes(rng, system, method.singles)
        plan = supply.equations(method.ansatz(reference.electrons)).plan

        ours = Residual(system, method, plan)(amplitudes)
        energy, overlap, error = oracle.evaluate(*amplitudes, method)
        singles, doubles = oracle.project(error)

        assert system.reference_energy == pytest.approx(oracle.reference_energy, abs=1e-10)
        assert (ours.energy, ours.overlap) == pytest.approx((energy, overlap), abs=1e-10)
        np.testing.assert_allclose(ours.residuals.doubles, doubles, atol=1e-10, rtol=0)
        np.testing.assert_allclose(ours.residuals.singles, singles * method.singles, atol=1e-10, rtol=0)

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


@pytest.mark.parametrize("coupling", ["", "+", "+-"])
@pytest.mark.parametrize(
    "method", [Method(singles=False), Method(energy_term="whole"), Method(normal_ordered=False)], ids=str
)
def test_variants(compare, coupling, method):
    compare(Reference.single(coupling), method)


@pytest.mark.parametrize(("core", "virtual"), [(0, 0), (0, 2), (2, 0), (1, 1), (3, 1)])
@pytest.mark.parametrize("coupling", ["+", "+-"])
def test_empty_and_thin_spaces(compare, coupling, core, virtual):
    compare(Reference.single(coupling), Method(), core, virtual)


@pytest.mark.parametrize(("coupling", "order"), [("", 3), ("", None), ("+", 3), ("+", None), ("+", 7)])
def test_higher_orders(compare, coupling, order):
    compare(Reference.single(coupling), Method(order), core=3)


@pytest.mark.slow
@pytest.mark.parametrize(("coupling", "order"), [("+-", 3), ("++", None), ("+-", None), ("++-", 3)])
def test_higher_orders_of_more_open_shells(compare, coupling, order):
    compare(Reference.single(coupling), Method(order))


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["++-", "+-+-"])
@pytest.mark.parametrize("method", [Method(singles=False), Method(normal_ordered=False)], ids=str)
def test_variants_of_more_open_shells(compare, coupling, method):
    compare(Reference.single(coupling), method, virtual=2)
