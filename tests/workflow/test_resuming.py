"""A run that is stopped or killed loses little, and resumes nothing that is not its own."""

import json
import random
import shutil
import signal
import time

import numpy as np
import pytest
from models import DATA
from processes import (
    CARBENE,
    energies,
    finish,
    iterations_in,
    patched,
    start,
    wait_for,
    without_integrals,
    write_input,
)
from samples import WATER

from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.orbitals import arrangement
from noecc_cli.store.checkpoints import AMPLITUDES
from noecc_cli.store.files import read_record
from noecc_cli.workflow import resuming

TWO_STATES = WATER | {"states": [{"name": "neutral"}, {"name": "cation", "charge": 1}]}

# Iterations and writes to the cache take long enough for a kill to land in them.
SLOWED = """
import time
from noecc_cli.solver.problem import Problem
from noecc_cli.store import files
from noecc_cli.workflow import resuming

resuming._WORTH_A_HISTORY = 0
resuming._HISTORY_SHARE = float("inf")
call = Problem.__call__
checksum = files._checksum

def slow_call(*arguments):
    time.sleep(0.1)
    return call(*arguments)

def slow_checksum(raw):
    if "cache" in str(raw.name):
        time.sleep(0.2)
    return checksum(raw)

Problem.__call__ = slow_call
files._checksum = slow_checksum
"""


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_a_kill_at_any_moment_costs_few_iterations(report, tmp_path, seed):
    expected = report(json.dumps(TWO_STATES))
    path = write_input(tmp_path / "job.yaml", TWO_STATES)
    cache = tmp_path / "cache"
    arguments = "run", path, "--json", "--cache-dir", cache
    victim = start(*arguments, command=patched(SLOWED))
    rng = random.Random(seed)
    if seed % 4:
        victim.stderr.readline()
        time.sleep(rng.uniform(0, 4.5))
    else:  # in the middle of a write to the cache
        kind = ("integrals", "equations")[seed // 4 % 2]
        wait_for(lambda: list(cache.glob(f"{kind}*.partial")))
    victim.kill()
    status, _, before = finish(victim)
    assert status == -signal.SIGKILL

    status, output, after = finish(start(*arguments))
    assert status == 0
    assert "damaged" not in after
    assert energies(output) == pytest.approx(energies(expected), abs=1e-8)
    counts = [result["iterations"] for result in json.loads(output)["results"]]
    assert counts == [result["iterations"] for result in expected["results"]]
    done = iterations_in(before)
    whole = sum(result["iterations"] for result in expected["results"])
    assert done + iterations_in(after) <= whole + 4
    if done:
        assert "resuming from a checkpoint" in after
    assert not (tmp_path / "job.yaml.checkpoint").exists()


def test_a_finished_state_needs_no_integrals(
    run, report, interrupted, monkeypatch, shared_cache, tmp_path
):
    whole = report(json.dumps(TWO_STATES))
    interrupted(TWO_STATES, whole["results"][0]["iterations"] + 3)
    made = []
    make = MoleculeSource.integrals

    def make_and_note(source, *arguments):
        made.append(source.electrons)
        return make(source, *arguments)

    monkeypatch.setattr(MoleculeSource, "integrals", make_and_note)
    cache = without_integrals(shared_cache, tmp_path / "cache")
    result = run(json.dumps(TWO_STATES), "--json", "--quiet", "--cache-dir", cache)
    assert made == [9]
    assert "neutral, which had finished" in result.stderr
    assert "the amplitudes after iteration 3" in result.stderr
    assert json.loads(result.stdout)["references"][0] == whole["references"][0]
    assert energies(result.stdout) == pytest.approx(energies(whole), abs=1e-8)


def test_amplitudes_follow_orbitals_that_come_out_with_other_signs(
    report, interrupted, monkeypatch, shared_cache, tmp_path
):
    def random_signs(coefficients):
        return coefficients * np.random.default_rng(0).choice([-1, 1], coefficients.shape[1])

    keys = WATER | {"charge": 1}
    (whole,) = report(json.dumps(keys))["results"]
    interrupted(keys, 8)
    monkeypatch.setattr(arrangement, "_fix_signs", random_signs)
    cache = without_integrals(shared_cache, tmp_path / "cache")
    (resumed,) = report(json.dumps(keys), "--cache-dir", cache)["results"]
    expected = whole["history"][8]["energy"]
    assert resumed["history"][8]["energy"] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        {"geometry": WATER["geometry"].replace("0.587", "0.5871")},
        {"basis": "sto-3g"},
        {"frozen_core": 1},
        {"energy_term": "whole"},
        {"redundancy": "minimum-norm"},
        {"solver": {"energy_tolerance": 1e-10}},
        {"density_fitting": True},
    ],
    ids=str,
)
def test_the_checkpoint_of_a_changed_input_is_not_used(run, interrupted, change):
    interrupted(TWO_STATES, 16)
    result = run(json.dumps(TWO_STATES | change))
    assert result.exit_code == 0
    assert "resuming" not in result.output


def test_nor_is_that_of_a_changed_file(run, interrupted, tmp_path):
    copy = shutil.copy(CARBENE["fcidump"], tmp_path / "integrals")
    interrupted(CARBENE | {"fcidump": "integrals"}, 4)
    copy.write_text(copy.read_text() + "\n")
    assert "resuming" not in run(json.dumps(CARBENE | {"fcidump": "integrals"})).output


def test_a_damaged_checkpoint_is_passed_over(run, interrupted, tmp_path):
    interrupted(CARBENE, 4)
    for path in (tmp_path / "input.yaml.checkpoint").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    result = run(json.dumps(CARBENE))
    assert result.exit_code == 0
    assert result.stderr.count("is damaged") == 2


def test_amplitudes_of_other_orbitals_are_not_a_start():
    saved = AMPLITUDES.decode(read_record(DATA / "format-1" / "checkpoint-amplitudes.h5"))
    assert resuming.in_other_orbitals(saved, saved.coefficients[:, ::-1]) is None


def test_naming_a_files_orbitals_leaves_the_checkpoint_of_others(run, interrupted):
    """The keys of the two are the same."""
    job = {"fcidump": str(DATA / "faults" / "07-sorted-water.fcidump"), "frozen_core": 1}
    interrupted(job | {"truncation": 1}, 4)
    result = run(json.dumps(job | {"truncation": 1, "doubly_occupied": [1, 2, 3, 4, 5]}))
    assert "the checkpoint is of another state" in result.output
    assert "resuming" not in result.output
