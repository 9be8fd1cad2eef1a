"""The forecast of memory, against what a run takes."""

import json
import tracemalloc
from unittest.mock import Mock

import pytest
from models import ROOT
from processes import energies, without_integrals, write_input

from noecc_cli.equations.method import Method
from noecc_cli.machine.workspace import BASE_BYTES
from noecc_cli.tensors.compile import compiler, lowering

CATION = {"geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", "basis": "cc-pVDZ", "charge": 1}


@pytest.fixture
def own_cache(shared_cache, equations, tmp_path, monkeypatch):
    """So that each run decodes and lowers its plan itself, as it does for a user."""
    equations.working_equations(Method().ansatz(1))
    monkeypatch.setenv("NOECC_CACHE_DIR", str(without_integrals(shared_cache, tmp_path / "cache")))


def planned(noecc, folder, keys, *flags):
    path = write_input(folder / "job.yaml", keys)
    (forecast,) = json.loads(noecc("plan", path, "--json", *flags).stdout)["calculations"]
    return forecast


@pytest.mark.parametrize(
    "keys", [{"symmetry": False, "triples": True}, {}, {"density_fitting": True}], ids=str
)
@pytest.mark.usefixtures("own_cache")
def test_the_least_memory_of_the_forecast_is_enough_and_is_kept(noecc, report, tmp_path, keys):
    """Python's tracer counts NumPy's arrays, exactly and whatever else the machine does."""
    keys = CATION | {"basis": "cc-pVTZ", "stability": "off"} | keys
    free = energies(report(json.dumps(keys)))
    noecc("cache", "clear", "amplitudes")
    forecast = planned(noecc, tmp_path, keys)
    budget = 1.01 * forecast["least_memory"]
    assert budget < 0.97 * forecast["memory"]
    tracemalloc.start()
    try:
        tight = energies(report(json.dumps(keys), "--memory", f"{budget / 1e6:f}MB"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert tight == pytest.approx(free, abs=1e-11)
    assert peak < budget - BASE_BYTES + 10e6  # the plan's own objects are part of the base


@pytest.mark.parametrize(
    ("symmetry", "margin", "programs"),
    [(True, 1.02, 2), (False, 1.001, 4)],
    ids=["with other irreps than were guessed", "too tight for the quickest program"],
)
@pytest.mark.usefixtures("own_cache")
def test_under_a_tight_budget_the_plan_is_lowered_once(
    noecc, report, tmp_path, monkeypatch, symmetry, margin, programs
):
    """Though both the check and the run make one program from it, or two."""
    keys = CATION | {"basis": "cc-pVTZ", "stability": "off", "symmetry": symmetry}
    free = energies(report(json.dumps(keys)))
    budget = margin * planned(noecc, tmp_path, keys)["least_memory"]
    monkeypatch.setattr(lowering, "lower", Mock(wraps=lowering.lower))
    monkeypatch.setattr(compiler, "Program", Mock(wraps=compiler.Program))
    tight = energies(report(json.dumps(keys), "--memory", f"{budget / 1e6:f}MB"))
    assert (lowering.lower.call_count, compiler.Program.call_count) == (1, programs)
    assert tight == pytest.approx(free, abs=1e-11)


def test_the_triples_are_in_the_plan(noecc, tmp_path):
    keys = CATION | {"symmetry": False}
    plain = planned(noecc, tmp_path, keys)
    corrected = planned(noecc, tmp_path, keys | {"triples": True})
    assert (plain["triples"], corrected["method"]) == (None, "q-NOECCSD(T)")
    assert corrected["triples"]["operations"] == 2 * 5**3 * 20**3 * 25
    assert 0 < corrected["triples"]["seconds"] < corrected["seconds"]
    assert "Of that, the triples" in noecc("plan", tmp_path / "job.yaml").stdout


def test_casscf_is_forecast_with_the_densities_of_a_combination(noecc, tmp_path):
    keys = {"geometry": "O 0 0 0", "basis": "6-31G", "coupling": "2220", "truncation": 1}
    single = planned(noecc, tmp_path, keys)
    combination = planned(noecc, tmp_path, keys | {"orbitals": "casscf"})
    assert combination["least_memory"] > single["least_memory"] + 1e6


def test_a_job_that_cannot_fit_is_refused_before_it_starts(noecc, run, tmp_path):
    keys = CATION | {"basis": "cc-pVQZ", "symmetry": False, "memory": "290 MB"}
    result = run(json.dumps(keys))
    assert (result.exit_code, "==" in result.stdout) == (2, False)
    assert "line 1: memory: q-NOECCSD needs about" in result.stderr
    plan = noecc("plan", tmp_path / "input.yaml")
    assert (plan.exit_code, "0, 4, 1, 110" in plan.stdout) == (2, True)


def test_equations_that_cannot_be_generated_in_the_budget_are_refused(run, tmp_path):
    result = run(
        "{geometry: N, basis: 6-31G, coupling: +++, truncation: full, memory: 1 GB}",
        "--cache-dir",
        tmp_path,
    )
    assert (result.exit_code, "generating the equations" in result.stderr) == (2, True)


def test_shells_on_named_atoms_are_forecast_with_the_symmetry_that_they_keep(noecc, tmp_path):
    """p-Benzyne has D2h, and a shell on one of its radical carbons C2v."""
    keys = {"geometry": str(ROOT / "benchmarks" / "p-benzyne.xyz"), "basis": "cc-pVDZ"}
    keys |= {"truncation": 1, "coupling": "+-", "open_shells": ["C1", "C4"]}
    assert planned(noecc, tmp_path, keys)["irreps"] == 8
    assert planned(noecc, tmp_path, keys | {"localise": True})["irreps"] == 4
    del keys["open_shells"]
    assert planned(noecc, tmp_path, keys | {"localise": True})["irreps"] == 4


def test_nodes_divide_the_integrals_and_send_messages(noecc, tmp_path):
    keys = CATION | {"basis": "cc-pVTZ", "triples": True}
    one, four = (planned(noecc, tmp_path, keys, "--nodes", nodes) for nodes in (1, 4))
    assert four["integrals_per_rank"] == pytest.approx(one["integrals_per_rank"] / 4, abs=1)
    assert four["least_memory"] == one["least_memory"]
    assert four["memory"] < one["memory"]
    assert not any(one["communication"].values())
    assert all(four["communication"].values())
    assert "Messages in an iteration" in noecc("plan", tmp_path / "job.yaml", "--nodes", 4).stdout


def test_states_that_share_their_integrals_are_charged_for_them_once(noecc, tmp_path):
    states = [{"name": name, "coupling": "+"} for name in ("first", "second")]
    path = write_input(tmp_path / "job.yaml", CATION | {"states": states})
    first, second = json.loads(noecc("plan", path, "--json").stdout)["calculations"]
    assert second["seconds"] < first["seconds"] - 1
