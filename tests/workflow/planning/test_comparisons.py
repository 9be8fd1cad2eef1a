"""The comparison methods within a budget, and in `noecc plan`."""

import gc
import json
import tracemalloc

import pytest
from models import small
from processes import write_input

from noecc_cli.base.errors import ScratchError
from noecc_cli.chemistry.comparisons import amplitudes, fci, triples
from noecc_cli.chemistry.comparisons.footprint import SMALLEST_SUBSPACE
from noecc_cli.chemistry.comparisons.unrestricted import unrestricted_cc
from noecc_cli.machine.workspace import BASE_BYTES, Vector, Workspace
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference
from noecc_cli.workflow import state_run

CATION = {
    "geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587",
    "charge": 1,
    "basis": "cc-pVTZ",
    "truncation": 1,
    "stability": "off",
}
TRIPLET = Reference.single("++")
TINY = BASE_BYTES + 50_000  # room for a panel of the SCF's integrals


def plan(noecc, folder, keys, *flags):
    return noecc("plan", write_input(folder / "job.yaml", keys), *flags)


def with_triples(workspace):
    kind = amplitudes.SinglesAndDoubles
    outcome, _ = unrestricted_cc(small("carbene"), TRIPLET, kind, Convergence(), workspace, True)
    return outcome.correlation_energy, outcome.diagnostics["triples_energy"]


def test_uccsd_t_is_the_same_from_disk(tmp_path, monkeypatch):
    expected = with_triples(Workspace())
    folders = []
    move = Vector.move_to_disk
    monkeypatch.setattr(
        Vector,
        "move_to_disk",
        lambda vector, folder: (folders.append(folder), move(vector, folder)),
    )
    assert with_triples(Workspace(TINY, tmp_path)) == pytest.approx(expected, abs=1e-12)
    assert len(folders) > 25
    assert set(folders) == {tmp_path}


def test_a_scratch_folder_that_the_triples_cannot_use_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("pyscf.scf.hf.MUTE_CHKFILE", True)  # as in a run
    monkeypatch.setattr(triples.lib.param, "TMPDIR", str(tmp_path / "missing"))
    with pytest.raises(ScratchError, match=r"missing .* choose another with --scratch"):
        with_triples(Workspace(TINY, tmp_path))


def test_fci_takes_a_smaller_subspace_to_the_same_root(monkeypatch):
    hamiltonian = small("carbene")
    arguments = hamiltonian, TRIPLET, [None] * hamiltonian.orbitals, Convergence(1e-11)
    expected, _ = fci.exact_energy(*arguments, Workspace())
    restarts = []
    davidson = fci.davidson
    monkeypatch.setattr(fci, "davidson", lambda *a: restarts.append(a[-1]) or davidson(*a))
    found, _ = fci.exact_energy(*arguments, Workspace(TINY))
    assert restarts[0].size == SMALLEST_SUBSPACE < found.iterations
    assert found.correlation_energy == pytest.approx(expected.correlation_energy, abs=1e-10)


def test_the_plan_has_those_that_will_run_and_counts_shared_amplitudes_once(noecc, tmp_path):
    keys = CATION | {"charge": 0, "compare": ["uccsd(t)", "uccsd", "rccsd"]}
    keys["states"] = [{"name": "triplet", "coupling": "++"}, {"name": "open", "coupling": "+-"}]
    document = json.loads(plan(noecc, tmp_path, keys, "--json").stdout)
    assert document["not_counted"] == []
    found = {(each["state"], each["method"]): each for each in document["comparisons"]}
    assert list(found) == [("triplet", name) for name in ("uCCSD(T)", "uCCSD", "rCCSD")]
    with_t, plain, restricted = found.values()
    assert plain["seconds"] < restricted["seconds"] < with_t["seconds"]
    assert BASE_BYTES < restricted["least_memory"] < restricted["memory"]


def test_one_that_cannot_fit_is_planned_and_then_refused(noecc, run, tmp_path):
    keys = CATION | {"basis": "cc-pVQZ", "memory": "330 MB", "compare": "rccsd"}
    planned = plan(noecc, tmp_path, keys)
    assert "rCCSD" in planned.stdout
    for result in (planned, run(json.dumps(keys))):
        assert result.exit_code == 2
        message = " ".join(result.stderr.split())
        assert "memory: rCCSD needs about" in message
        assert "remove it from 'compare'" in message


@pytest.mark.slow
def test_a_near_miss_runs_with_a_warning(noecc, run, tmp_path):
    keys = CATION | {"compare": "uccd"}
    (forecast,) = json.loads(plan(noecc, tmp_path, keys, "--json").stdout)["comparisons"]
    budget = BASE_BYTES + 0.9 * (forecast["least_memory"] - BASE_BYTES)
    result = run(json.dumps(keys | {"memory": f"{budget / 1e6:.1f} MB"}))
    assert result.exit_code == 0
    assert "so it may exceed that" in " ".join(result.stderr.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"compare": "uccsd(t)"},
        {"compare": "rccsd", "density_fitting": True},
        {"compare": "bs-uccsd(t)", "frozen_core": 1},
        {"compare": "fci", "basis": "6-31G", "frozen_core": 1, "symmetry": False},
    ],
    ids=lambda keys: keys["compare"],
)
def test_the_least_memory_is_enough_and_is_kept(noecc, report, tmp_path, monkeypatch, keys):
    """Python's tracer counts NumPy's arrays, exactly and whatever else the machine does."""
    keys = CATION | keys
    _, expected = report(json.dumps(keys))["results"]
    (forecast,) = json.loads(plan(noecc, tmp_path, keys, "--json").stdout)["comparisons"]
    peaks = []
    run_comparison = state_run.run_comparison

    def traced(*arguments):
        thresholds = gc.get_threshold()
        gc.set_threshold(700)  # as outside the tests: PySCF's calls to C leave cycles behind
        tracemalloc.start()
        try:
            return run_comparison(*arguments)
        finally:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            gc.set_threshold(*thresholds)

    monkeypatch.setattr(state_run, "run_comparison", traced)
    budget = forecast["least_memory"] // 10**6 + 1
    _, found = report(json.dumps(keys | {"memory": f"{budget} MB"}))["results"]
    assert found["total_energy"] == pytest.approx(expected["total_energy"], abs=1e-8)
    room = 1e6 * budget - BASE_BYTES
    assert room / 2 < peaks[0] < room
