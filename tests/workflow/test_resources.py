"""Whole runs with symmetry blocks, a tight budget, single precision and density fitting; and the forecast."""

import json
import tracemalloc

import pytest
from processes import energies, write_input
from pyscf import cc, df, gto, scf

from noecc_cli.machine import workspace
from noecc_cli.solver import footprint
from noecc_cli.solver.residual import Residual

WATER = {"geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", "basis": "cc-pVDZ"}
CATION = WATER | {"charge": 1}
TIGHT = {"solver": {"energy_tolerance": 1e-10}}
STRETCHED = {"geometry": "O 0 0 0; H 0 1.1 0.85; H 0 -1.1 0.85", "basis": "6-31G", "frozen_core": 1}
SQUARE = "H 1 1 0; H -1 1 0; He 1 -1 0; He -1 -1 0"


@pytest.fixture
def groups(monkeypatch):
    """The order of the group in each calculation, with blocks used however small it is."""
    orders, bind = [], Residual._bind
    monkeypatch.setattr(footprint, "_LEAST_BLOCKED", 0)
    monkeypatch.setattr(
        Residual,
        "_bind",
        lambda self: orders.append(self._footprint.program.packing.order) or bind(self),
    )
    return orders


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        (CATION, 4),
        (
            {
                "geometry": "O 0 0 0; O 0 0 1.2",
                "basis": "6-31G*",
                "coupling": "++",
                "frozen_core": 2,
            },
            8,
        ),
        ({"geometry": SQUARE, "basis": "cc-pVDZ", "coupling": "+-", "orbitals": "localised"}, 2),
        (
            {
                "geometry": "Li 0 0 0; Li 0 0 3",
                "basis": "6-31G",
                "coupling": "20",
                "orbitals": "casscf",
            },
            8,
        ),
        (
            STRETCHED
            | {"coupling": "2200", "orbitals": "casscf", "open_shells": ["A1", "B2", "A1", "B2"]},
            4,
        ),
        ({"geometry": "N 0 0 0", "basis": "cc-pVDZ", "coupling": "+-+"}, 8),
        ({"geometry": "H 0 0 0; H 0 0 2", "basis": "cc-pVDZ", "coupling": {"20": 1, "+-": 0.1}}, 4),
    ],
    ids=lambda value: str(value)[:50],
)
def test_symmetry_blocks_change_no_energy(report, groups, monkeypatch, keys, order):
    blocked = energies(report(json.dumps(keys | TIGHT)))
    monkeypatch.setattr("noecc_cli.chemistry.molecule_source.parities", lambda *_: [])
    assert blocked == pytest.approx(energies(report(json.dumps(keys | TIGHT))), abs=1e-10)
    assert groups == [order, 1]


def test_a_geometry_that_is_all_but_symmetric(report, groups):
    keys = CATION | TIGHT | {"geometry": WATER["geometry"].replace("0 0.757", "0 0.757002")}
    assert energies(report(json.dumps(keys))) == pytest.approx(
        energies(report(json.dumps(keys | {"symmetry": False}))), abs=1e-9
    )


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-12])
def test_a_start_in_single_precision_ends_in_double(report, monkeypatch, tolerance):
    text = json.dumps(CATION | {"symmetry": False, "solver": {"energy_tolerance": tolerance}})
    (plain,) = report(text)["results"]
    monkeypatch.setattr(footprint, "_LEAST_FOR_SINGLE", 0)
    monkeypatch.setattr(footprint, "_WORTH_ARRANGING", 0)
    monkeypatch.setattr(footprint, "_LEAST_STREAMED", 2)
    (mixed,) = report(text)["results"]
    assert 1e-12 < abs(mixed["history"][1]["energy"] - plain["history"][1]["energy"]) < 1e-5
    assert mixed["total_energy"] == pytest.approx(
        plain["total_energy"], abs=max(tolerance / 10, 1e-12)
    )
    assert mixed["iterations"] <= plain["iterations"] + 2


@pytest.mark.parametrize("keys", [{"symmetry": False}, {}, {"density_fitting": True}], ids=str)
def test_the_least_memory_of_the_forecast_is_enough_and_is_kept(noecc, report, tmp_path, keys):
    """Python's tracer counts NumPy's arrays, exactly and whatever else the machine does."""
    keys = CATION | {"basis": "cc-pVTZ", "stability": "off"} | keys
    free = energies(report(json.dumps(keys)))
    path = write_input(tmp_path / "job.yaml", keys)
    (forecast,) = json.loads(noecc("plan", path, "--json").stdout)["calculations"]
    budget = 1.01 * forecast["least_memory"]
    assert budget < 0.97 * forecast["memory"]
    tracemalloc.start()
    try:
        tight = energies(report(json.dumps(keys), "--memory", f"{budget / 1e6:f}MB"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert tight == pytest.approx(free, abs=1e-11)
    assert (
        peak < budget - workspace.BASE_BYTES + 10e6
    )  # the plan's own objects are part of the base


def test_a_job_that_cannot_fit_is_refused_before_it_starts(noecc, run, tmp_path):
    keys = CATION | {"basis": "cc-pVQZ", "symmetry": False, "memory": "290 MB"}
    result = run(json.dumps(keys))
    assert (result.exit_code, "==" in result.stdout) == (2, False)
    assert "line 1: memory: q-NOECCSD needs about" in result.stderr
    planned = noecc("plan", tmp_path / "input.yaml")
    assert (planned.exit_code, "0, 4, 1, 110" in planned.stdout) == (2, True)


def test_equations_that_cannot_be_generated_in_the_budget_are_refused(run, tmp_path):
    result = run(
        "{geometry: N, basis: 6-31G, coupling: +++, truncation: full, memory: 1 GB}",
        "--cache-dir",
        tmp_path,
    )
    assert (result.exit_code, "generating the equations" in result.stderr) == (2, True)


def test_fitted_ccsd_equals_pyscfs(report):
    mol = gto.M(atom=WATER["geometry"], basis="cc-pVDZ", verbose=0)
    field = scf.RHF(mol).density_fit("cc-pVDZ-JKFIT").run(conv_tol=1e-12)
    theirs = cc.CCSD(field, frozen=1)
    theirs.with_df = df.DF(mol, "cc-pVDZ-RI")
    theirs.run(conv_tol=1e-10)
    (ours,) = report(
        json.dumps(WATER | {"density_fitting": True, "frozen_core": 1, "truncation": "full"})
    )["results"]
    assert (ours["reference_energy"], ours["correlation_energy"]) == pytest.approx(
        (field.e_tot, theirs.e_corr), abs=2e-8
    )


@pytest.mark.parametrize(
    "keys", [{}, {"basis": "6-31G*"}, {"orbitals": "csf", "x2c": True}], ids=str
)
def test_the_error_of_fitting_is_small(report, keys):
    states = [{"coupling": "++"}, {"coupling": "+-"}]
    keys = {
        "geometry": "C 0 0 0; H 0 0.99 0.437; H 0 -0.99 0.437",
        "basis": "cc-pVDZ",
        "states": states,
    } | keys
    exact, fitted = (
        energies(report(json.dumps(keys | {"density_fitting": each}))) for each in (False, True)
    )
    assert all(1e-7 < abs(one - other) < 5e-4 for one, other in zip(exact, fitted, strict=True))
