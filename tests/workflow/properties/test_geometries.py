"""Optimisations and frequencies: what they find, how they fail, and how they resume."""

import json
import shutil

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.calculator import CalculationFailed
from ase.optimize import BFGS
from models import DATA, ROOT
from pyscf import fci, scf
from pyscf.hessian import thermo
from samples import H2, molecule
from scipy.optimize import minimize_scalar

import noecc_cli
from noecc_cli.ase import NOECC
from noecc_cli.base.units import BOHR_IN_ANGSTROM, ELECTRON_MASSES_PER_DALTON, PER_HARTREE
from noecc_cli.chemistry.derivatives import optimiser
from noecc_cli.chemistry.derivatives.displacements import masses_of
from noecc_cli.chemistry.orbitals.scf import HighSpinScf
from noecc_cli.store.checkpoints import POINTS
from noecc_cli.store.files import read_record
from noecc_cli.workflow.properties.journal import Journal
from noecc_cli.workflow.properties.point import Point
from noecc_cli.workflow.properties.surface import Surface

HYDROGEN = H2 | {"geometry": "H 0 0 0; H 0.3 0.4 0.7", "truncation": "full"}
OPTIMISE = {"optimise": True}
FREQUENCIES = {"properties": ["frequencies"]}
# With every orbital filled the method is Hartree-Fock, whose Hessian PySCF has.
HELIUM = {"geometry": "He 0 0 0; He 0 .8 .6; He 0 -.8 .6; He 0.0 0 -0.9", "basis": "STO-3G"}
AMINO = {"geometry": "N 0 0 0; H 0 .8 .6; H 0 -.8 .6", "basis": "STO-3G", "frozen_core": True}


def bond_length(geometry):
    return np.linalg.norm(np.subtract(geometry[0][1:], geometry[1][1:]))


@pytest.fixture
def solved_at(monkeypatch):
    """The places at which a surface has been solved."""
    places = []
    solve = Surface.solve
    monkeypatch.setattr(
        Surface, "solve", lambda *args, **more: places.append(args[1]) or solve(*args, **more)
    )
    return places


@pytest.fixture
def stopped(run, monkeypatch):
    """Interrupt a run once it has entered this many points in its journals."""

    def stop(keys, after):
        enter, entered = Journal.enter, []

        def counting(*arguments):
            entered.append(enter(*arguments))
            if len(entered) == after:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Journal, "enter", counting)
            result = run(json.dumps(keys), "--json")
        assert result.exit_code == 4
        return json.loads(result.stdout)

    return stop


def test_hydrogen_has_fcis_bond_and_frequency(report, tmp_path):
    def exact(r):
        mol = molecule({"geometry": f"H 0 0 0; H 0 0 {r}", "basis": "6-31G"})
        return fci.FCI(scf.RHF(mol).run()).kernel()[0]

    best = minimize_scalar(exact, bounds=(0.7, 0.8), options={"xatol": 1e-6})
    curvature = (exact(best.x + 2e-3) + exact(best.x - 2e-3) - 2 * best.fun) / 4e-6
    mass = 1.007825 / 2 * ELECTRON_MASSES_PER_DALTON
    frequency = (curvature / mass) ** 0.5 * BOHR_IN_ANGSTROM * PER_HARTREE["cm-1"]

    keys = HYDROGEN | FREQUENCIES | {"optimize": True, "triples": True}
    for result in report(json.dumps(keys))["results"]:  # analytic, and by differences of energies
        assert result["total_energy"] == pytest.approx(best.fun, abs=1e-8)
        assert bond_length(result["geometry"]) == pytest.approx(best.x, abs=1e-4)
        assert result["properties"]["frequencies"] == pytest.approx([frequency], abs=1)
        zero_point = result["properties"]["zero_point_energy"] * PER_HARTREE["cm-1"]
        assert zero_point == pytest.approx(frequency / 2, abs=1)
    assert result["properties"]["by_finite_differences"] == ["frequencies"]
    *_, comment, one, other = (tmp_path / "input.singlet.NOECCSD.trajectory.xyz").open()
    assert float(comment.split()[3]) == pytest.approx(best.fun, abs=1e-8)
    last = [[name, *map(float, row)] for name, *row in (one.split(), other.split())]
    assert bond_length(last) == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("keys", [{}, pytest.param({"triples": True}, marks=pytest.mark.slow)])
def test_frequencies_and_modes_against_pyscfs_hessian(report, tmp_path, keys):
    mol = molecule(HELIUM)
    hessian = scf.RHF(mol).run(conv_tol=1e-12).Hessian().kernel()
    daltons = masses_of(mol) / ELECTRON_MASSES_PER_DALTON
    theirs = thermo.harmonic_analysis(mol, hessian, imaginary_freq=False, mass=daltons)

    result = report(json.dumps(HELIUM | FREQUENCIES | {"truncation": 1} | keys))["results"][-1]
    frequencies = result["properties"]["frequencies"]
    assert frequencies == pytest.approx(theirs["freq_wavenumber"], abs=0.5)
    assert min(frequencies) < 0
    assert "not at a stationary point" in result["warnings"][-1]
    (path,) = result["properties"]["files"]
    highest = np.loadtxt((tmp_path / path).read_text().split("vibration 6\n")[1].splitlines())
    expected = theirs["norm_mode"][-1] / np.linalg.norm(theirs["norm_mode"][-1])
    assert abs(np.vdot(highest, expected)) == pytest.approx(1, abs=1e-5)


@pytest.mark.slow
def test_a_stopped_optimisation_takes_no_step_twice(report, stopped, solved_at):
    keys = HYDROGEN | OPTIMISE
    (whole,) = report(json.dumps(keys))["results"]
    steps = len(solved_at)
    assert stopped(keys, after=2)["results"] == []  # the energy at the start is no result
    (resumed,) = report(json.dumps(keys))["results"]
    assert len(solved_at) == 2 * steps
    assert resumed["total_energy"] == pytest.approx(whole["total_energy"], abs=1e-8)


def test_stopped_finite_differences_keep_the_energy_and_go_on(run, stopped, solved_at):
    keys = HYDROGEN | FREQUENCIES
    (result,) = stopped(keys, after=1)["results"]
    assert (result["converged"], result["properties"]) == (True, None)
    output = run(json.dumps(keys)).stdout
    assert "the frequencies: finite differences of 2 gradients; roughly" in output
    assert "resuming from a checkpoint: 1 of those gradients" in output
    assert len(solved_at) == 2


def test_stopped_multipliers_go_on(run, report, interrupted):
    keys = HYDROGEN | {"properties": ["gradient"]}
    (whole,) = report(json.dumps(HYDROGEN))["results"]
    interrupted(keys | {"solver": {"diis": 19}}, whole["iterations"] + 2)
    result = run(json.dumps(keys | {"solver": {"diis": 19}}), "--json")
    assert "the multipliers after iteration 2" in result.stderr
    gradient = json.loads(result.stdout)["results"][0]["properties"]["gradient"]
    np.testing.assert_allclose(gradient, noecc_cli.run(keys)[0].gradient, atol=1e-6)


def test_a_stopped_optimisation_of_format_1_opens_whole():
    places, values, latest = POINTS.decode(read_record(DATA / "format-1" / "checkpoint-points.h5"))
    assert (places.shape, values.shape, latest.orbitals.shape) == ((2, 9), (2, 7), (4, 4))
    start = noecc_cli.run(HYDROGEN | {"properties": "gradient"})[0]
    np.testing.assert_allclose(values[0], [start.e_tot, *start.gradient.ravel()], atol=1e-6)


def test_an_optimisation_that_runs_out_of_steps_has_no_energy(run, monkeypatch):
    monkeypatch.setattr(optimiser, "MOST_STEPS", 1)
    result = run(json.dumps(HYDROGEN | OPTIMISE), "--json")
    (failed,) = json.loads(result.stdout)["results"]
    assert (result.exit_code, failed["total_energy"], failed["geometry"]) == (3, None, None)
    assert "no minimum was reached" in result.stderr


def test_an_optimisation_stops_where_the_state_changes(run, monkeypatch):
    """The SCF is made to fall into another occupation."""
    nearest = HighSpinScf.nearest
    monkeypatch.setattr(HighSpinScf, "nearest", lambda scf, start: nearest(scf, start[:, ::-1]))
    result = run(json.dumps(HYDROGEN | OPTIMISE | {"basis": "STO-3G"}), "--quiet")
    assert result.exit_code == 3
    assert "at step 2, the state changes character" in result.stderr


@pytest.mark.parametrize("keys", [{"triples": True, "properties": "gradient"}, FREQUENCIES])
def test_energies_that_jump_give_no_finite_difference(monkeypatch, keys):
    energy = Point.energy.fget
    stepped = property(lambda point: energy(point) + 1e-3 * (point.place[1, 2] > 1.3229))
    monkeypatch.setattr(Point, "energy", stepped)
    result = noecc_cli.run(HYDROGEN | keys)[-1]
    assert None in result.properties.values()
    assert "the energy jumps" in result.warnings[-1]


def test_multipliers_that_do_not_converge_give_no_property(run, monkeypatch):
    monkeypatch.setattr("noecc_cli.workflow.properties.analytic._LOOSER", 0)
    keys = HYDROGEN | {"properties": ["dipole"], "solver": {"max_iterations": 15}}
    result = run(json.dumps(keys), "--json")
    (partial,) = json.loads(result.stdout)["results"]
    assert (result.exit_code, partial["converged"]) == (3, True)
    assert partial["properties"] == {"dipole": None}
    assert "not converged: properties of NOECCSD of singlet" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"open_shells": "A1"},
        {"coupling": "2+", "open_shells": ["A1", "B1"]},
        {"charge": 1, "coupling": "20", "orbitals": "casscf"},
        {"charge": 1, "coupling": "20", "relax_reference": True},
    ],
    ids=str,
)
def test_a_state_is_followed_into_lower_symmetry(keys):
    """The run at the minimum chooses its state afresh, by the keys."""
    keys = AMINO | keys
    (result,) = noecc_cli.run(keys | OPTIMISE | FREQUENCIES)
    assert min(result.properties["frequencies"]) > 500
    (again,) = noecc_cli.run(keys | {"geometry": result.geometry, "properties": "gradient"})
    assert again.e_tot == pytest.approx(result.e_tot, abs=2e-7)
    assert np.abs(again.gradient).max() < 5e-5


@pytest.mark.slow
def test_the_manuals_three_states_of_methylene(noecc, tmp_path):
    path = shutil.copy(ROOT / "inputs" / "methylene-adiabatic.yaml", tmp_path)
    results = json.loads(noecc("run", path, "--json").stdout)["results"]
    page = (ROOT / "docs" / "properties.md").read_text("utf-8").splitlines()
    rows = [line.split("|")[3:-1] for line in page if "| NOECCSD |" in line]
    for result, row in zip(results, rows, strict=True):
        length, _, *frequencies, gap, _ = map(float, row)
        assert bond_length(result["geometry"]) == pytest.approx(length, abs=2e-4)
        assert result["properties"]["frequencies"] == pytest.approx(frequencies, abs=1.5)
        above = (result["total_energy"] - results[0]["total_energy"]) * PER_HARTREE["cm-1"]
        assert above == pytest.approx(gap, abs=1)


def test_ase_finds_the_same_minimum_and_refuses_a_leap():
    (ours,) = noecc_cli.run(HYDROGEN | OPTIMISE)
    atoms = Atoms("H2", [[0, 0, 0], [0, 0, 0.8]], calculator=NOECC(basis="6-31G", truncation=4))
    BFGS(atoms, logfile=None).run(fmax=1e-3)
    assert atoms.get_distance(0, 1) == pytest.approx(bond_length(ours.geometry), abs=1e-4)
    assert atoms.get_potential_energy() == pytest.approx(ours.e_tot * PER_HARTREE["eV"], abs=1e-5)

    keys = {"basis": "STO-3G", "truncation": 1}
    radical = Atoms("OH", [[0, 0, 0], [0, 0, 0.97]], calculator=NOECC(**keys))
    (plain,) = noecc_cli.run(keys | {"geometry": "O 0 0 0; H 0 0 0.97", "properties": "dipole"})
    dipole = BOHR_IN_ANGSTROM * np.array(plain.properties["dipole"])
    np.testing.assert_allclose(radical.get_dipole_moment(), dipole, atol=1e-6)
    radical.positions[1] = 0.686, 0.686, 0
    with pytest.raises(CalculationFailed, match="changes character"):
        radical.get_potential_energy()
    radical.calc.forget_state()
    assert radical.get_potential_energy() == pytest.approx(
        plain.e_tot * PER_HARTREE["eV"], abs=1e-2
    )
