"""Many inputs: local processes, a Dask cluster on loopback, and job scripts under bash."""

import csv
import json
import os
import signal
import subprocess

import psutil
import pytest
from distributed import Client, LocalCluster
from processes import CARBENE, ENDLESS, energies, finish, start, wait_for, write_input

AWKWARD = "-a $(touch pwned) `b` 'c' \"d\" *;\n#SBATCH --x ¹Δ"


@pytest.fixture
def inputs(tmp_path):
    couplings = {"triplet": "++", "singlet": "+-", "closed": ""}
    return [
        write_input(tmp_path / f"{name}.yaml", CARBENE | {"coupling": each})
        for name, each in couplings.items()
    ]


def saved(path):
    return json.loads(path.with_suffix(".result.json").read_text())


def runs_of(path):
    return [
        p
        for p in psutil.process_iter(["cmdline"])
        if {"run", str(path)} <= set(p.info["cmdline"] or ())
    ]


def test_a_failure_stops_no_other_and_a_second_call_does_what_is_missing(
    noecc, report, inputs, tmp_path
):
    bad = write_input(tmp_path / "bad.yaml", CARBENE | {"coupling": "+"})
    result = noecc("batch", bad, *inputs, "--export", tmp_path / "summary.csv")
    assert result.exit_code == 2
    assert "line 1: coupling" in result.stdout
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert [row["Status"] for row in rows] == ["no result", "ok", "ok", "ok"]
    for path, row in zip(inputs, rows[1:], strict=True):
        assert float(row["Total"]) == pytest.approx(energies(report(path.read_text()))[0], abs=1e-8)

    write_input(bad, CARBENE)
    write_input(inputs[1], CARBENE | {"coupling": "+-", "excitations": "D"})
    inputs[2].write_text(inputs[2].read_text() + "  # a comment changes nothing")
    again = noecc("batch", bad, *inputs)
    assert (again.exit_code, again.stdout.splitlines()[0]) == (0, "2 of 4 inputs to run")
    assert saved(inputs[1])["results"][0]["method"] == "l-NOECCD"
    assert noecc("batch", bad, *inputs).stdout.startswith("0 of 4")


def test_inputs_of_one_name_cannot_share_a_result(noecc, tmp_path):
    result = noecc("batch", "a/x.yaml", "b/x.yaml", "--results", tmp_path)
    assert (result.exit_code, "would both be saved" in result.stderr) == (2, True)


@pytest.mark.parametrize("victim", ["batch", "run"])
def test_a_stopped_batch_and_a_killed_run(inputs, tmp_path, victim):
    assert finish(start("batch", inputs[0]))[0] == 0
    write_input(inputs[0], CARBENE | {"solver": ENDLESS})  # its result is now that of another input
    process = start("batch", *inputs[:2], "--jobs", 1)
    wait_for(lambda: list(tmp_path.glob("triplet.yaml.checkpoint/amplitudes*.h5")))
    if victim == "batch":
        process.terminate()
    else:
        runs_of(inputs[0])[0].kill()
    status, output, _ = finish(process)
    assert status == {"batch": 4, "run": 1}[victim]
    assert ("killed by signal 9" in output, " ok " in output) == (victim == "run",) * 2
    assert not runs_of(inputs[0])


def test_dask_gives_the_serial_results_though_a_worker_is_killed(report, inputs, tmp_path):
    slow = CARBENE | {"solver": {"level_shift": 60, "diis": 0, "max_iterations": 9999}}
    inputs[0] = write_input(tmp_path / "slow.yaml", slow)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options, local_directory=str(tmp_path)) as cluster, Client(cluster):
        process = start("batch", *inputs, "--scheduler", cluster.scheduler_address)
        wait_for(lambda: list(tmp_path.glob("slow.yaml.checkpoint/amplitudes*.h5")))
        runs_of(inputs[0])[0].parent().kill()
        status, output, _ = finish(process)
    assert (status, output.count(" ok ")) == (0, 3)
    assert "resuming from a checkpoint" in (tmp_path / "slow.log").read_text()
    for path in inputs:
        assert energies(saved(path)) == pytest.approx(energies(report(path.read_text())), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("jobqueue: {slurm: {core: 1}}", "did you mean 'cores'"), ("[", "must describe one of")],
)
def test_a_faulty_job_queue_is_refused(noecc, inputs, tmp_path, text, expected):
    (tmp_path / "queue.yaml").write_text(text)
    result = noecc("batch", inputs[0], "--jobqueue", tmp_path / "queue.yaml")
    assert (result.exit_code, expected in result.stderr) == (2, True)


@pytest.fixture
def tools(tmp_path, monkeypatch):
    """Stand-ins for a scheduler's commands, which note how they were called."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in ("sbatch", "qsub", "scontrol"):
        (folder / name).write_text(f'#!/bin/sh\necho "$@" >> {folder}/{name}.calls\necho job 7\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    return lambda name: (folder / f"{name}.calls").read_text().splitlines()


@pytest.mark.parametrize(
    ("scheduler", "tool", "index", "directives"),
    [
        (
            "slurm",
            "sbatch",
            "SLURM_ARRAY_TASK_ID",
            ["--array=0-1", "--time=01:30:00", "--mem=2048M"],
        ),
        (
            "pbs",
            "qsub",
            "PBS_ARRAY_INDEX",
            ["-J 0-1", "-l walltime=01:30:00", "-l select=1:ncpus=1:mem=2048mb"],
        ),
    ],
)
def test_a_script_runs_its_task_with_names_as_text(
    noecc, tools, inputs, tmp_path, scheduler, tool, index, directives
):
    awkward = write_input(tmp_path / f"{AWKWARD}.yaml", CARBENE)
    arguments = "submit", inputs[0], awkward, "--scheduler", scheduler, "--results", "out put"
    assert "job 7" in noecc(*arguments, "--time", "90min", "--memory", "2GiB").stdout
    (script,) = tools(tool)
    with open(script) as file:
        written = [
            line.split(" ", 1)[1].strip() for line in file if line.startswith(("#SBATCH", "#PBS"))
        ]
    assert set(directives) <= set(written)
    assert not any("--x" in line for line in written)

    subprocess.run(["bash", script], env=os.environ | {index: "1"}, check=True)
    assert sorted(path.name for path in (tmp_path / "out put").iterdir()) == [
        f"{AWKWARD}.log",
        f"{AWKWARD}.result.json",
    ]
    assert not list(tmp_path.rglob("pwned"))
    left = noecc(*arguments, "--print").stdout
    assert ("triplet.yaml" in left, "\\x" in left, "-J" in left) == (True, False, False)


@pytest.mark.parametrize(("number", "requeued"), [(signal.SIGUSR1, True), (signal.SIGTERM, False)])
def test_a_job_requeues_itself_near_its_limit_but_not_when_cancelled(
    noecc, tools, tmp_path, number, requeued
):
    path = write_input(tmp_path / "long.yaml", CARBENE | {"solver": ENDLESS})
    assert (
        noecc("submit", path, "--scheduler", "slurm", "--print", "--script", "job.sh").exit_code
        == 0
    )
    variables = {"SLURM_ARRAY_JOB_ID": "41", "SLURM_ARRAY_TASK_ID": "0"}
    shell = start(command=["bash", "job.sh"], env=os.environ | variables)
    wait_for(lambda: list(tmp_path.glob("long.yaml.checkpoint/amplitudes*.h5")))
    shell.send_signal(number)
    assert finish(shell)[0] == 4
    assert (tmp_path / "bin" / "scontrol.calls").exists() == requeued
    assert not requeued or tools("scontrol") == ["requeue 41_0"]


@pytest.mark.parametrize(
    "flags", [("--queue", "a\n#SBATCH b"), ("--directive", "a\nb"), ("--time", "10")]
)
def test_faulty_requests_are_refused(noecc, inputs, flags):
    result = noecc("submit", inputs[0], "--print", *flags)
    assert (result.exit_code, result.stdout) == (2, "")


def test_larger_inputs_ask_for_more(noecc, tmp_path):
    def request(basis):
        path = write_input(
            tmp_path / "job.yaml", {"geometry": "Cl 0 0 0; O 0 0 1.6; O 0 1.2 -1", "basis": basis}
        )
        lines = noecc("submit", path, "--print", "--scheduler", "slurm").stdout.splitlines()
        values = dict(line.removeprefix("#SBATCH --").partition("=")[::2] for line in lines)
        return int(values["mem"][:-1]), values["time"]

    assert all(
        small < large
        for small, large in zip(request("cc-pVDZ"), request("aug-cc-pVQZ"), strict=True)
    )
