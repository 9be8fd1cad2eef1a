"""A run that is stopped or killed loses little, and one that shares or lacks a folder loses nothing."""

import json
import random
import resource
import shutil
import signal
import time

import numpy as np
import pytest
from models import DATA
from processes import CARBENE, ENDLESS, energies, finish, patched, start, wait_for, write_input

from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.chemistry.orbitals import search as orbitals
from noecc_cli.machine.allocation import Allocation
from noecc_cli.report.progress import Warnings
from noecc_cli.store.checkpoints import AMPLITUDES, REFERENCE, RESULT
from noecc_cli.store.files import read_record
from noecc_cli.workflow import resuming

WATER = {
    "geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587",
    "basis": "6-31G",
    "truncation": 1,
}
TWO_STATES = WATER | {"states": [{"name": "neutral"}, {"name": "cation", "charge": 1}]}

# Iterations and writes take long enough for a kill to land in them.
SLOWED = """
import time
from noecc_cli.solver.problem import Problem
from noecc_cli.store import files
call, checksum = Problem.__call__, files._checksum
Problem.__call__ = lambda *arguments: time.sleep(0.1) or call(*arguments)
files._checksum = lambda raw: time.sleep(0.2 * ("cache" in str(raw.name))) or checksum(raw)
"""


def iteration_numbers(log):
    return [
        int(words[0])
        for words in map(str.split, log.splitlines())
        if len(words) == 5 and words[0].isdecimal()
    ]


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]
)
def test_a_kill_at_any_moment_costs_few_iterations(report, tmp_path, seed):
    expected = report(json.dumps(TWO_STATES))
    path, cache = write_input(tmp_path / "job.yaml", TWO_STATES), tmp_path / "cache"
    arguments = "run", path, "--json", "--cache-dir", cache
    victim, rng = start(*arguments, command=patched(SLOWED)), random.Random(seed)
    if seed % 4:
        victim.stderr.readline()
        time.sleep(rng.uniform(0, 4.5))
    else:
        kind = ("integrals", "equations")[seed // 4 % 2]
        wait_for(lambda: list(cache.glob(f"{kind}*.partial")))
    victim.kill()
    status, _, before = finish(victim)
    assert status == -signal.SIGKILL

    status, output, after = finish(start(*arguments))
    assert status == 0
    assert "damaged" not in after
    assert energies(output) == pytest.approx(energies(expected), abs=1e-8)
    done, whole = (
        len(iteration_numbers(before)),
        sum(result["iterations"] for result in expected["results"]),
    )
    assert done + len(iteration_numbers(after)) <= whole + 4
    assert "resuming from a checkpoint" in after or not done
    assert not (tmp_path / "job.yaml.checkpoint").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_keeps_finished_results_and_a_checkpoint(tmp_path, number):
    states = [{"name": "triplet"}, {"name": "singlet", "coupling": "+-", "solver": ENDLESS}]
    process = start(
        "run", write_input(tmp_path / "job.yaml", CARBENE | {"states": states}), "--json"
    )
    next(line for line in process.stderr if line.startswith("  100 "))
    process.send_signal(number)
    status, output, errors = finish(process)
    assert (status, len(energies(output))) == (4, 1)
    assert "the same command resumes" in errors
    (saved,) = (tmp_path / "job.yaml.checkpoint").glob("amplitudes*")
    assert len(read_record(saved).metadata["history"]) >= 100


def test_a_signal_during_a_long_library_call_still_ends_the_run(tmp_path):
    stuck = """
import ctypes, signal, sys
from noecc_cli.machine import interrupts
from noecc_cli.workflow import run as workflow
interrupts.PATIENCE = 0.5
def deaf(*_):
    signal.pthread_sigmask(signal.SIG_BLOCK, interrupts.SIGNALS)
    print("stuck", file=sys.stderr, flush=True)
    ctypes.CDLL(None).sleep(1000)
workflow.exact_energy = deaf
"""
    path = write_input(tmp_path / "job.yaml", CARBENE | {"compare": "fci"})
    process = start("run", path, "--json", command=patched(stuck))
    next(line for line in process.stderr if line == "stuck\n")
    process.terminate()
    status, output, _ = finish(process)
    assert (status, len(energies(output))) == (4, 1)


@pytest.fixture
def interrupted(run, monkeypatch):
    """Stop a run once a state has had some iterations."""

    def stop(keys, after, *flags):
        seen = []

        def count(_, iteration):
            seen.append(iteration)
            if len(seen) == after:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Warnings, "iteration", count, raising=False)
            assert run(json.dumps(keys), "--quiet", *flags).exit_code == 4

    return stop


def test_a_finished_state_needs_no_integrals(run, report, interrupted, monkeypatch, tmp_path):
    whole = report(json.dumps(TWO_STATES))
    interrupted(TWO_STATES, whole["results"][0]["iterations"] + 3)
    made, make = [], MoleculeSource.integrals
    monkeypatch.setattr(
        MoleculeSource,
        "integrals",
        lambda self, *rest: made.append(self.electrons) or make(self, *rest),
    )
    result = run(json.dumps(TWO_STATES), "--json", "--quiet", "--cache-dir", tmp_path / "empty")
    assert made == [9]
    assert "neutral, which had finished" in result.stderr
    assert "the amplitudes after iteration 3" in result.stderr
    assert json.loads(result.stdout)["references"][0] == whole["references"][0]
    assert energies(result.stdout) == pytest.approx(energies(whole), abs=1e-8)


def test_amplitudes_follow_orbitals_that_come_out_with_other_signs(
    report, interrupted, monkeypatch, tmp_path
):
    keys = WATER | {"charge": 1}
    (whole,) = report(json.dumps(keys))["results"]
    interrupted(keys, 8)
    monkeypatch.setattr(
        orbitals, "_fix_signs", lambda c: c * np.random.default_rng(0).choice([-1, 1], c.shape[1])
    )
    (resumed,) = report(json.dumps(keys), "--cache-dir", tmp_path / "empty")["results"]
    assert resumed["history"][8]["energy"] == pytest.approx(
        whole["history"][8]["energy"], abs=1e-10
    )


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
    assert (result.exit_code, "resuming" in result.output) == (0, False)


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
    assert (result.exit_code, result.stderr.count("is damaged")) == (0, 2)


def test_amplitudes_of_other_orbitals_are_not_a_start():
    saved = AMPLITUDES.decode(read_record(DATA / "format-1" / "checkpoint-amplitudes.h5"))
    assert resuming._resumed(None, saved.coefficients[:, ::-1], saved) is None


def test_checkpoints_of_format_1_still_open():
    """Stored by release 0.2.0 for the job of test_cache.py, stopped after three iterations of its second method."""
    reference, result, amplitudes = (
        codec.decode(read_record(DATA / "format-1" / f"checkpoint-{codec.kind}.h5"))
        for codec in (REFERENCE, RESULT, AMPLITUDES)
    )
    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    assert (reference.energy, result.total_energy) == pytest.approx(
        (stored["reference_energy"], stored["total_energy"]), abs=1e-8
    )
    assert (len(amplitudes.history), amplitudes.amplitudes.doubles.shape) == (3, (10, 10, 2, 2))


def test_eight_jobs_share_an_empty_cache(tmp_path):
    paths = [
        write_input(tmp_path / f"{n % 5}.yaml", WATER) for n in range(8)
    ]  # some share their input too
    flags = "--json", "--quiet", "--threads=1", "--cache-dir", tmp_path / "cache"
    endings = [finish(process) for process in [start("run", path, *flags) for path in paths]]
    assert [(status, "warning" in errors) for status, _, errors in endings] == [(0, False)] * 8
    assert [energies(output)[0] for _, output, _ in endings] == pytest.approx(
        energies(endings[0][1]) * 8, abs=1e-8
    )
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_a_full_disk_costs_no_result(report, tmp_path):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    path = write_input(tmp_path / "job.yaml", WATER)
    status, output, errors = finish(
        start("run", path, "--json", "--cache-dir", tmp_path / "c", preexec_fn=no_room)
    )
    assert status == 0
    assert energies(output) == pytest.approx(energies(report(json.dumps(WATER))), abs=1e-9)
    assert "cannot write to the cache" in errors
    assert errors.count("cannot write a checkpoint") == 1
    assert not list(tmp_path.rglob("*.partial"))


def test_an_unusable_scratch_folder_keeps_what_was_finished(run, tmp_path):
    states = [{"name": "small"}, {"name": "large", "basis": "cc-pVTZ", "memory": "226 MB"}]
    text = json.dumps(WATER | {"states": states})
    result = run(text, "--json", "--scratch", tmp_path / "absent")
    assert (result.exit_code, len(energies(result.stdout))) == (2, 1)
    assert "choose another with --scratch" in result.stderr
    again = run(text, "--scratch", tmp_path)
    assert (again.exit_code, "small, which had finished" in again.stdout) == (0, True)


@pytest.mark.parametrize(
    ("variables", "files", "threads", "memory"),
    [
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_MEM_PER_CPU": "100"}, {}, 3, 300 * 2**20),
        (
            {"SLURM_CPUS_ON_NODE": "4", "SLURM_MEM_PER_NODE": "500", "OMP_NUM_THREADS": "2"},
            {},
            2,
            500 * 2**20,
        ),
        ({"NCPUS": "5", "PBS_VMEM": "777", "OMP_NUM_THREADS": "64"}, {}, 5, 777),
        (
            {"SLURM_MEM_PER_NODE": "0"},
            {"job/cpu.max": "150000 100000", "job/memory.max": "900"},
            2,
            900,
        ),
        (
            {"NCPUS": "many"},
            {"job/step/cpu.max": "max 100000", "job/step/memory.max": "max", "memory.max": "5"},
            6,
            5,
        ),
        (
            {},
            {
                "memory/old/memory.limit_in_bytes": "800",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "9",
            },
            6,
            800,
        ),
    ],
)
def test_the_allocation(tmp_path, monkeypatch, variables, files, threads, memory):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(6))
    groups = {"proc/self/cgroup": "4:memory:/old/step\n0::/job/step\n"}
    for name, text in (
        groups | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    found = Allocation.detect(
        environment=variables | {"SLURM_TMPDIR": str(tmp_path)}, root=tmp_path
    )
    assert (found.threads, found.blas_threads, found.memory, found.scratch) == (
        threads,
        threads,
        memory,
        tmp_path,
    )
    assert (found.budget(3), found.budget(10**12)) == (3, memory)
    chosen = Allocation.detect(7, 10**9, tmp_path / "x", variables, tmp_path)
    assert (chosen.threads, chosen.budget(3), chosen.scratch.name) == (7, 10**9, "x")
