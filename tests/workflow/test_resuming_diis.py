"""A resumed solve has its DIIS history, and so goes on as if it had never stopped."""

import errno
import json
import shutil
from collections import Counter

import numpy as np
import pytest
from models import DATA
from processes import CARBENE, without_integrals
from samples import WATER
from scipy.linalg import block_diag

from noecc_cli.chemistry.orbitals import arrangement
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver import footprint
from noecc_cli.solver.diis import Diis
from noecc_cli.solver.space import AmplitudeSpace
from noecc_cli.store.checkpoints import AMPLITUDES, Checkpoints
from noecc_cli.store.diis_files import DiisFiles
from noecc_cli.store.files import read_record
from noecc_cli.store.keyed import KeyedFolder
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
    monkeypatch.setattr(resuming, "_HISTORY_SHARE", np.inf)
    killed(SHORT_HISTORY, 6)
    assert list(written.values()) == [2] * 6
    assert len(list(folder.glob("diis-*"))) == 2 * 3
    assert path_of(SHORT_HISTORY) == pytest.approx(whole, abs=1e-12)


def test_a_history_that_is_dear_to_write_is_cut_short_and_the_amplitudes_are_not(
    path_of, killed, monkeypatch, folder
):
    whole = path_of(CARBENE)
    monkeypatch.setattr(resuming, "_WORTH_A_HISTORY", 0)
    monkeypatch.setattr(resuming, "_HISTORY_SHARE", 1e-30)  # the first entry uses it up
    killed(CARBENE, 6)
    (path,) = folder.glob("amplitudes-*")
    saved = AMPLITUDES.decode(read_record(path))
    assert (len(saved.history), len(saved.diis)) == (6, 1)
    assert len(list(folder.glob("diis-*"))) == 2
    assert path_of(CARBENE)[-1] == pytest.approx(whole[-1], abs=2e-8)


def test_on_a_full_disk_the_history_makes_room_for_the_amplitudes(killed, monkeypatch, folder):
    write = KeyedFolder.write

    def within_quota(files, *arguments, **more):
        if len(list(folder.glob("diis-*"))) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(files, *arguments, **more)

    monkeypatch.setattr(KeyedFolder, "write", within_quota)
    monkeypatch.setattr(resuming, "_WORTH_A_HISTORY", 0)
    monkeypatch.setattr(resuming, "_HISTORY_SHARE", np.inf)
    killed(CARBENE, 6)
    (path,) = folder.glob("amplitudes-*")
    assert len(AMPLITUDES.decode(read_record(path)).history) == 6
    assert not list(folder.glob("diis-*"))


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
        number = add(diis, vector, error)
        if number == 6:
            diis.lasting[-1].error.write(0, np.ones(len(error) // 2))
            raise KeyboardInterrupt
        return number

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


def test_the_history_follows_rotations_within_the_core_and_the_virtual_orbitals(
    path_of, interrupted, monkeypatch, shared_cache, tmp_path
):
    def mixed(coefficients):
        rng = np.random.default_rng(0)
        sizes = (4, 1, coefficients.shape[1] - 5)
        blocks = [np.linalg.qr(rng.normal(size=(size, size)))[0] for size in sizes]
        return coefficients @ block_diag(*blocks)

    keys = WATER | {"charge": 1, "truncation": 1, "symmetry": False}
    whole = path_of(keys)
    interrupted(keys, 5)
    monkeypatch.setattr(arrangement, "_fix_signs", mixed)
    cache = without_integrals(shared_cache, tmp_path / "cache")
    assert path_of(keys, "--cache-dir", cache) == pytest.approx(whole, abs=1e-10)


def test_a_history_in_scratch_files_is_saved_and_restored(path_of, interrupted, monkeypatch):
    whole = path_of(SHORT_HISTORY)
    vector = Workspace.vector

    def on_disk(workspace, *arguments, **more):
        made = vector(workspace, *arguments, **more)
        if made.resident_bytes:
            made.move_to_disk(None)
        return made

    monkeypatch.setattr(Workspace, "vector", on_disk)
    interrupted(SHORT_HISTORY, 5)
    assert path_of(SHORT_HISTORY) == pytest.approx(whole, abs=1e-12)


@pytest.mark.slow
def test_the_multipliers_keep_their_history(run, path_of, interrupted, monkeypatch):
    keys = CARBENE | {"truncation": 2, "properties": ["natural-orbitals"]}
    residuals = []
    offer = resuming.AmplitudeCheckpoint.offer

    def recording(checkpoint, state, entries):
        residuals.append(state.history[-1].residual)
        offer(checkpoint, state, entries)

    monkeypatch.setattr(resuming.AmplitudeCheckpoint, "offer", recording)
    iterations = len(path_of(keys | {"solver": {"diis": 31}}))
    whole = residuals.copy()
    residuals.clear()
    keys |= {"solver": {"diis": 32}}  # another key, so that the cache does not have the amplitudes
    interrupted(keys, iterations + 4)
    resumed = run(json.dumps(keys), "--json")
    assert "the multipliers after iteration 4" in resumed.stderr
    assert residuals == pytest.approx(whole, abs=1e-11)


def test_so_does_a_cycle_of_a_relaxing_reference(path_of, interrupted):
    keys = CARBENE | {"coupling": "+-", "relax_reference": True}
    whole = path_of(keys)
    interrupted(keys, 2)
    assert path_of(keys)[:4] == pytest.approx(whole[:4], abs=1e-11)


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
