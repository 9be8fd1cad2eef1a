"""A resumed solve has its DIIS history, and so goes on as if it had never stopped."""

import json
import shutil
from collections import Counter

import numpy as np
import pytest
from models import DATA
from processes import CARBENE, without_integrals
from samples import WATER

from noecc_cli.chemistry.orbitals import arrangement
from noecc_cli.solver import footprint
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints
from noecc_cli.store.diis_files import DiisFiles
from noecc_cli.store.files import read_record
from noecc_cli.workflow import resuming

SHORT_HISTORY = CARBENE | {"solver": {"diis": 4}}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "input.yaml.checkpoint"


@pytest.fixture
def path_of(report):
    """Run an input, and give the energy of each iteration."""

    def energies(keys, *flags):
        (result,) = report(json.dumps(keys), *flags)["results"]
        return [iteration["energy"] for iteration in result["history"]]

    return energies


@pytest.fixture
def killed(interrupted, monkeypatch):
    """Leave the periodic saves alone, one after each iteration."""

    def kill(keys, after):
        with monkeypatch.context() as patch:
            patch.setattr(resuming.AmplitudeCheckpoint, "save", lambda _: None)
            patch.setattr(resuming, "_WORK_PER_SAVE", 0)
            interrupted(keys, after)

    return kill


def test_a_stop_changes_no_iteration_and_nor_does_a_second(path_of, interrupted, folder):
    whole = path_of(SHORT_HISTORY)
    interrupted(SHORT_HISTORY, 2)
    interrupted(SHORT_HISTORY, 4)
    assert len(list(folder.glob("diis-*"))) == 2 * 3
    assert path_of(SHORT_HISTORY) == pytest.approx(whole, abs=1e-12)
    assert not folder.exists()


def test_nor_does_a_kill_and_each_entry_is_written_once(path_of, killed, monkeypatch, folder):
    whole = path_of(SHORT_HISTORY)
    written = Counter()
    save = DiisFiles.save

    def counting(files, entry, end, saved):
        written[entry] += 1
        save(files, entry, end, saved)

    monkeypatch.setattr(DiisFiles, "save", counting)
    monkeypatch.setattr(resuming, "_WORTH_A_HISTORY", 0)
    killed(SHORT_HISTORY, 6)
    assert list(written.values()) == [2] * 6
    assert len(list(folder.glob("diis-*"))) == 2 * 3
    assert path_of(SHORT_HISTORY) == pytest.approx(whole, abs=1e-12)


def test_a_short_solve_saves_little_unless_it_is_stopped(killed, monkeypatch, folder):
    with monkeypatch.context() as patch:
        patch.setattr(resuming, "_LEAST_PAUSED", 0)
        patch.setattr(resuming, "_PAUSE", 60)
        killed(CARBENE, 4)
    assert not list(folder.glob("amplitudes-*"))
    killed(CARBENE, 4)
    assert list(folder.glob("amplitudes-*"))
    assert not list(folder.glob("diis-*"))


def test_a_signal_within_an_update_of_the_history_does_no_harm(run, path_of, monkeypatch):
    whole = path_of(SHORT_HISTORY)
    add = Diis.add

    def cut_short(diis, vector, error):
        entry = add(diis, vector, error)
        if entry.number == 6:
            entry.error.write(0, np.ones(len(error) // 2))
            raise KeyboardInterrupt
        return entry

    with monkeypatch.context() as patch:
        patch.setattr(Diis, "add", cut_short)
        assert run(json.dumps(SHORT_HISTORY)).exit_code == 4
    assert path_of(SHORT_HISTORY) == pytest.approx(whole, abs=1e-12)


def test_the_history_follows_orbitals_with_other_signs(
    path_of, interrupted, monkeypatch, shared_cache, tmp_path
):
    def random_signs(coefficients):
        return coefficients * np.random.default_rng(0).choice([-1, 1], coefficients.shape[1])

    keys = WATER | {"charge": 1, "truncation": 1}
    whole = path_of(keys)
    interrupted(keys, 5)
    monkeypatch.setattr(arrangement, "_fix_signs", random_signs)
    cache = without_integrals(shared_cache, tmp_path / "cache")
    assert path_of(keys, "--cache-dir", cache) == pytest.approx(whole, abs=1e-10)


def test_a_history_from_slightly_other_spaces_is_dropped(path_of, interrupted, monkeypatch):
    """Amplitudes from there are a good start, but the errors are those of another problem."""
    between = resuming.rotation_between
    added = []
    add = Diis.add
    interrupted(CARBENE, 8)
    monkeypatch.setattr(resuming, "rotation_between", lambda *both: between(*both) + 1e-4)
    monkeypatch.setattr(Diis, "add", lambda *some, **more: added.append(1) or add(*some, **more))
    iterations = len(path_of(CARBENE))
    assert len(added) == iterations - 8 - 1  # the last iteration takes no step


def test_the_constant_of_the_high_spin_rule_stays_out_of_the_errors(
    run, path_of, interrupted, monkeypatch
):
    keys = CARBENE | {"coupling": "+-", "redundancy": "high-spin"}
    origins = []
    measure = AmplitudeSpace.measure_from
    monkeypatch.setattr(
        AmplitudeSpace, "measure_from", lambda *both: origins.append(1) or measure(*both)
    )
    whole = path_of(keys)
    assert origins
    interrupted(keys, len(path_of(keys | {"coupling": "++"})) + 4)
    result = run(json.dumps(keys), "--json")
    assert "the amplitudes after iteration 4" in result.stderr
    (resumed,) = json.loads(result.stdout)["results"]
    assert [each["energy"] for each in resumed["history"]] == pytest.approx(whole, abs=1e-11)


def test_a_solve_that_began_in_single_precision_needs_no_extra_iteration(
    path_of, interrupted, monkeypatch
):
    monkeypatch.setattr(footprint.Footprint, "starts_in_single", True)
    whole = path_of(CARBENE)
    interrupted(CARBENE, len(whole) - 1)
    assert path_of(CARBENE) == pytest.approx(whole, abs=1e-12)


def test_a_lost_entry_is_left_out(path_of, interrupted, folder):
    whole = path_of(CARBENE)
    interrupted(CARBENE, 5)
    min(folder.glob("diis-*")).unlink()
    assert path_of(CARBENE)[-1] == pytest.approx(whole[-1], abs=2e-8)


def test_the_history_is_discarded_with_its_own_amplitudes(tmp_path):
    saved = AMPLITUDES.decode(read_record(DATA / "format-1" / "checkpoint-amplitudes.h5"))
    checkpoints = Checkpoints(tmp_path)
    finished, going = (DiisFiles(checkpoints, {"method": order}) for order in (1, 2))
    finished.save("entry", "after", saved)
    going.save("entry", "after", saved)
    checkpoints.discard(AMPLITUDES, {"method": 1})
    assert finished.load("entry", "after") is None
    assert np.array_equal(going.load("entry", "after").amplitudes.doubles, saved.amplitudes.doubles)


def test_a_stored_history_of_format_1_is_resumed(run, path_of, folder, monkeypatch):
    """It is that of this input, stopped after its second iteration."""
    monkeypatch.setattr("pyscf.__version__", "2.15.1")
    keys = {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "6-31G", "charge": 1, "truncation": 1}
    whole = path_of(keys)
    shutil.copytree(DATA / "format-1" / "stopped-with-diis", folder)
    result = run(json.dumps(keys), "--json")
    assert "the amplitudes after iteration 2" in result.stderr
    (resumed,) = json.loads(result.stdout)["results"]
    assert [each["energy"] for each in resumed["history"]] == pytest.approx(whole, abs=1e-10)
