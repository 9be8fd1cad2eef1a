"""The triples go on where they were stopped, and start from the amplitudes of a finished job."""

import json
import shutil

import numpy as np
import pytest
from ladders import H_HE_H, SINGLET_AND_TRIPLET
from models import DATA
from processes import energies, iterations_in, without_integrals
from samples import OH

from noecc_cli.solver.triples import orbitals
from noecc_cli.solver.triples.correction import Correction, tasks
from noecc_cli.workflow import triples

TRIPLES = {"triples": True}
REUSED = "note: the amplitudes have been solved for already"
# Its core has a degenerate pair, which no symmetry keeps apart.
HYDROXIDE = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "6-31G", "charge": -1, "symmetry": False}


@pytest.fixture
def own_cache(shared_cache, tmp_path):
    """The flags for a cache with equations alone."""
    return "--cache-dir", without_integrals(shared_cache, tmp_path / "cache")


@pytest.fixture
def evaluated(monkeypatch):
    """The holes of each task that has been run."""
    seen = []
    evaluate = Correction.evaluate
    monkeypatch.setattr(
        Correction, "evaluate", lambda *args: seen.append(args[1]) or evaluate(*args)
    )
    return seen


@pytest.fixture
def stopped(run, monkeypatch):
    """Interrupt a run once this many tasks of its triples have been added up."""

    def stop(keys, after, *flags):
        enter = triples._Checkpoint.enter

        def counting(checkpoint, part):
            enter(checkpoint, part)
            if checkpoint.latest.tasks == after:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(triples._Checkpoint, "enter", counting)
            assert run(json.dumps(keys), *flags).exit_code == 4

    return stop


def mix_degenerate_orbitals(monkeypatch):
    """As another machine's diagonalisation might."""
    diagonalise = orbitals.diagonalise_by_group

    def mixing(matrix, groups):
        values, vectors = diagonalise(matrix, groups)
        for n in np.flatnonzero(np.diff(values) < 1e-9):
            vectors[:, n : n + 2] = vectors[:, n : n + 2] @ [[0.6, 0.8], [-0.8, 0.6]]
        return values, vectors

    monkeypatch.setattr(orbitals, "diagonalise_by_group", mixing)


@pytest.mark.parametrize("loses_cache", [False, True], ids=["same node", "another node"])
def test_a_stopped_sum_goes_on(
    run, stopped, evaluated, monkeypatch, own_cache, tmp_path, loses_cache
):
    keys = HYDROXIDE | TRIPLES
    expected = energies(run(json.dumps(keys), "--json").stdout)
    stopped(keys, 20, *own_cache)
    if loses_cache:
        for path in own_cache[1].glob("[ai]*.h5"):
            path.unlink()
    mix_degenerate_orbitals(monkeypatch)
    evaluated.clear()

    result = run(json.dumps(keys), "--json", *own_cache)
    assert "the triples, of which" in result.stderr
    assert iterations_in(result.stderr) == 0
    assert sorted(evaluated) == sorted(tasks(core=5)[20:])
    assert energies(result.stdout) == pytest.approx(expected, abs=1e-9)
    assert not (tmp_path / "input.yaml.checkpoint").exists()


def test_amplitudes_that_are_lost_are_solved_for_again(run, stopped, own_cache, tmp_path):
    keys = OH | TRIPLES
    expected = energies(run(json.dumps(keys), "--json").stdout)
    stopped(keys, 3, *own_cache)
    for path in list(tmp_path.glob("*/amplitudes-*.h5")):
        path.unlink()
    result = run(json.dumps(keys), "--json", *own_cache)
    assert iterations_in(result.stderr) > 5
    assert energies(result.stdout) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        OH,
        SINGLET_AND_TRIPLET | H_HE_H,
        SINGLET_AND_TRIPLET | H_HE_H | {"relax_reference": True},
        {"fcidump": str(DATA / "small" / "carbene.fcidump"), "coupling": "+-"},
    ],
    ids=["radical", "high-spin rule", "relaxed", "FCIDUMP"],
)
def test_a_finished_job_gets_its_triples_without_iterating(run, noecc, own_cache, keys):
    before = run(json.dumps(keys), "--json", *own_cache)
    with_triples = json.dumps(keys | TRIPLES | {"compare": ["fci"]})
    after = run(with_triples, "--json", *own_cache)
    assert REUSED in after.stderr
    assert iterations_in(after.stderr) == 0
    assert energies(after.stdout)[::3] == energies(before.stdout)
    overlaps = json.loads(after.stdout)["results"][2]["diagnostics"]["squared_overlaps"]
    assert min(overlaps.values()) > 0.99

    assert "Removed 0" not in noecc("cache", "clear", "amplitudes", *own_cache).stdout
    afresh = run(with_triples, "--json", *own_cache)
    assert REUSED not in afresh.stderr
    assert energies(after.stdout) == pytest.approx(energies(afresh.stdout), abs=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        {"open_shells": [3, 2, 4]},
        {"open_shells": [1, 3, 4]},
        {"solver": {"energy_tolerance": 1e-9}},
    ],
    ids=str,
)
def test_the_amplitudes_of_another_problem_are_not_taken(run, own_cache, change):
    keys = {"fcidump": str(DATA / "small" / "h3he.fcidump"), "coupling": "+-+", "truncation": 1}
    run(json.dumps(keys | {"open_shells": [2, 3, 4]}), *own_cache)
    result = run(json.dumps(keys | {"open_shells": [2, 3, 4]} | TRIPLES | change), *own_cache)
    assert iterations_in(result.stdout) > 2


def test_stopped_triples_of_format_1_are_resumed(run, evaluated, tmp_path, own_cache):
    shutil.copytree(DATA / "format-1" / "stopped-triples", tmp_path / "input.yaml.checkpoint")
    keys = TRIPLES | {"fcidump": str(DATA / "small" / "amino.fcidump")}
    result = run(json.dumps(keys), "--json", *own_cache)
    assert iterations_in(result.stderr) == 0
    assert sorted(evaluated) == sorted(tasks(core=3)[5:])
    _, corrected = json.loads(result.stdout)["results"]
    assert corrected["triples_energy"] == pytest.approx(-0.0003660917, abs=1e-9)
