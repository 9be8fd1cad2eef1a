"""rCCSD, against its definition in the space of determinants and against known values."""

import json
from functools import reduce
from itertools import combinations, product

import numpy as np
import pytest
from models import DATA, from_arrays, small, whole_repulsion
from pyscf import cc, gto, scf
from scipy import linalg, optimize, sparse

import noecc_cli
from noecc_cli.chemistry.comparisons.amplitudes import SpinRestricted
from noecc_cli.chemistry.comparisons.spin_equations import SpinBlocks, spin_pure, spin_residuals
from noecc_cli.chemistry.comparisons.unrestricted import unrestricted_cc
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference

SPINS = ((0,), (1,), (0, 0), (0, 1), (1, 1))  # of the fields of `SpinBlocks`
CH2 = {"geometry": "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437", "coupling": "++"}
OH = {"geometry": "O 0 0 0; H 0 0 0.9697", "coupling": "+"}
RCCSD = {"truncation": 1, "compare": "rccsd"}


class Determinants:
    """Operators as matrices over all occupations of a few spin orbitals, with no Wick algebra."""

    def __init__(self, core, shells, empty):
        size = core + shells + empty
        self.occupied = core + shells, core
        self.size = size
        factors = [np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [0.0, 0.0]]), np.eye(2)]
        modes = range(2 * size)
        strings = ([factors[np.sign(k - mode) + 1] for k in modes] for mode in modes)
        flat = [reduce(lambda a, b: sparse.kron(a, b, "csr"), each) for each in strings]
        self.annihilators = flat[:size], flat[size:]
        self.reference = np.eye(1, 4**size)[0]
        for spin, count in enumerate(self.occupied):
            for p in range(count):
                self.reference = self.annihilators[spin][p].T @ self.reference
        self.raising = sum(up.T @ down for up, down in zip(*self.annihilators, strict=True))

        self.labels = list(self._labels())
        self.excitations = [self._excitation(*label) for label in self.labels]
        self.basis = np.array([each @ self.reference for each in self.excitations])
        raised = self.raising @ self.basis.T
        pure = linalg.null_space(raised.T @ raised, rcond=1e-10)
        self.projector = pure @ pure.T

    def _labels(self):
        """The block, the holes and the particles of each distinct excitation."""
        for block, spins in enumerate(SPINS):
            holes = [range(self.occupied[spin]) for spin in spins]
            particles = [range(self.size - self.occupied[spin]) for spin in spins]
            if len(spins) == 2 and spins[0] == spins[1]:
                choices = combinations(holes[0], 2), combinations(particles[0], 2)
            else:
                choices = product(*holes), product(*particles)
            yield from ((block, *choice) for choice in product(*choices))

    def _excitation(self, block, holes, particles):
        moves = zip(SPINS[block], holes, particles, strict=True)
        hops = [self.hop(spin, self.occupied[spin] + a, i) for spin, i, a in moves]
        return reduce(lambda a, b: a @ b, hops)

    def hop(self, spin, p, q):
        return self.annihilators[spin][p].T @ self.annihilators[spin][q]

    def blocks(self, amplitudes):
        arrays = []
        for spins in SPINS:
            holes = [self.occupied[spin] for spin in spins]
            arrays.append(np.zeros(holes + [self.size - count for count in holes]))
        for (block, holes, particles), value in zip(self.labels, amplitudes, strict=True):
            arrays[block][*holes, *particles] = value
        for block in (2, 4):
            arrays[block] = arrays[block] - arrays[block].swapaxes(0, 1)
            arrays[block] = arrays[block] - arrays[block].swapaxes(2, 3)
        return SpinBlocks(*arrays)

    def hamiltonian(self, one_body, two_body):
        pairs = list(product(range(self.size), repeat=2))
        generators = {pair: self.hop(0, *pair) + self.hop(1, *pair) for pair in pairs}
        one_body = one_body - np.einsum("prrq->pq", two_body) / 2
        total = sum(one_body[pq] * generators[pq] for pq in pairs)
        for pq in pairs:
            total += generators[pq] @ sum(two_body[pq][rs] / 2 * generators[rs] for rs in pairs)
        return total

    def transformed(self, operators, amplitudes):
        """exp(-T) A exp(T)|0> for each A."""
        cluster = sum(t * each for t, each in zip(amplitudes, self.excitations, strict=True))

        def exponential(sign, vector):
            total = term = vector
            for order in range(1, sum(self.occupied) + 1):
                term = sign * (cluster @ term) / order
                total = total + term
            return total

        state = exponential(1, self.reference)
        return [exponential(-1, operator @ state) for operator in operators]


def assert_same_blocks(found, expected):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-11)


@pytest.mark.parametrize(
    "sizes",
    [
        *((2, 0, 2), (2, 1, 2), (2, 2, 2), (1, 3, 1), (0, 2, 2), (2, 2, 0)),
        pytest.param((1, 5, 2), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_projector_and_the_spin_residuals_for_random_amplitudes(sizes):
    space = Determinants(*sizes)
    amplitudes = np.random.default_rng(0).normal(size=len(space.labels)) / 3
    blocks = space.blocks(amplitudes)
    (image,) = space.transformed([space.raising.T @ space.raising], amplitudes)
    assert_same_blocks(spin_residuals(blocks), space.blocks(space.basis @ image))
    assert_same_blocks(spin_pure(blocks), space.blocks(space.projector @ amplitudes))


@pytest.mark.parametrize(("name", "coupling"), [("amino", "+"), ("carbene", "++")])
def test_the_energy_solves_the_equations_over_determinants(name, coupling):
    """In five orbitals of a molecule, two of them closed."""
    whole = small(name)
    core = (whole.electrons - len(coupling)) // 2
    kept = slice(core - 2, core + 3)
    repulsion = whole_repulsion(whole)
    inner = slice(0, core - 2)
    field = 2 * np.einsum("pqii->pq", repulsion[:, :, inner, inner])
    field -= np.einsum("piiq->pq", repulsion[:, inner, inner])
    one_body = (whole.one_body + field)[kept, kept]
    two_body = repulsion[kept, kept, kept, kept]

    space = Determinants(2, len(coupling), 3 - len(coupling))
    operators = space.hamiltonian(one_body, two_body), space.raising.T @ space.raising

    def equations(amplitudes):
        of_energy, of_spin = (space.basis @ v for v in space.transformed(operators, amplitudes))
        return of_spin + space.projector @ (of_energy - of_spin)

    solution = optimize.root(equations, np.zeros(len(space.labels)), tol=1e-11)
    assert np.abs(solution.fun).max() < 1e-11
    image, _ = space.transformed(operators, solution.x)
    expected = space.reference @ (image - operators[0] @ space.reference)

    hamiltonian = from_arrays(0.0, one_body, two_body, 4 + len(coupling))
    settings = Convergence(energy_tolerance=1e-11)
    reference = Reference.single(coupling)
    outcome, _ = unrestricted_cc(hamiltonian, reference, SpinRestricted, settings, Workspace())
    assert expected < -1e-3
    assert outcome.correlation_energy == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (CH2 | {"basis": "cc-pVDZ"}, -119.9192),
        ({"geometry": "N 0 0 0; O 0 0 1.1508", "basis": "6-31G"}, -230.5251),
        pytest.param(OH | {"basis": "cc-pVTZ"}, -230.1568, marks=pytest.mark.slow),
        pytest.param(
            {"geometry": "C 0 0 0; H 0 0 1.1199", "basis": "cc-pVTZ"},
            -140.9733,
            marks=pytest.mark.slow,
        ),
    ],
    ids=["CH2", "NO", "OH", "CH"],
)
def test_values_from_an_independent_evaluation(keys, expected):
    _, result = noecc_cli.run(keys | RCCSD)
    assert (result.method, result.warnings) == ("rCCSD", ())
    assert result.e_corr == pytest.approx(expected / 1000, abs=2e-7)


def test_a_closed_shell_has_ccsd_with_its_frozen_core(report):
    water = {"geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", "basis": "STO-3G"}
    _, result = report(json.dumps(water | RCCSD | {"frozen_core": 1}))["results"]
    field = scf.RHF(gto.M(atom=water["geometry"], basis="STO-3G", verbose=0)).run(conv_tol=1e-12)
    expected = cc.CCSD(field, frozen=1).run(conv_tol=1e-11).e_corr
    assert result["correlation_energy"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
def test_the_order_of_the_active_orbitals_and_the_sign_of_m_do_not_matter(report):
    path = str(DATA / "small" / "amino.fcidump")
    core = (small("amino").electrons - 1) // 2
    states = [
        {"name": "plain", "coupling": "+"},
        {"name": "down", "coupling": "+", "ms": -0.5},
        {
            "name": "shuffled",
            "coupling": "0+2",
            "doubly_occupied": list(range(1, core)),
            "open_shells": [core + 2, core + 1, core],
        },
    ]
    results = report(json.dumps(RCCSD | {"fcidump": path, "states": states}))["results"][1::2]
    plain, *others = (result["total_energy"] for result in results)
    assert others == pytest.approx([plain, plain], abs=1e-8)
    assert min(result["diagnostics"]["squared_overlaps"]["l-NOECCSD"] for result in results) > 0.99


def test_no_energy_for_several_determinants_or_too_few_iterations(run):
    keys = RCCSD | {"fcidump": str(DATA / "small" / "carbene.fcidump")}
    singlet = run(json.dumps(keys | {"coupling": "+-"}), "--json")
    assert "no rCCSD: the reference is not a single determinant" in singlet.stderr
    assert [each["method"] for each in json.loads(singlet.stdout)["results"]] == ["l-NOECCSD"]

    stopped = run(json.dumps(keys | {"coupling": "++", "solver": {"max_iterations": 2}}), "--json")
    _, result = json.loads(stopped.stdout)["results"]
    assert (stopped.exit_code, result["method"], result["total_energy"]) == (3, "rCCSD", None)


@pytest.mark.slow
def test_a_fitted_scan_with_a_frozen_core_lies_near_the_exact_points(report):
    keys = OH | RCCSD | {"geometry": "O 0 0 0; H 0 0 r", "basis": "cc-pVDZ", "frozen_core": 1}
    scan = report(json.dumps(keys | {"scan": {"r": [0.95, 1.05]}, "density_fitting": True}))
    for result, r in zip(scan["results"][1::2], (0.95, 1.05), strict=True):
        _, exact = report(json.dumps(keys | {"variables": {"r": r}}))["results"]
        error = result["correlation_energy"] - exact["correlation_energy"]
        assert 1e-7 < abs(error) < 3e-4
