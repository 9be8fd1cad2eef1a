"""Job scripts, run under bash with stand-ins for the scheduler."""

import os
import re
import signal
import subprocess

import pytest
from processes import CARBENE, ENDLESS, finish, patched, start, wait_for_amplitudes, write_input

# A name that means something to a shell, to a command's options and to a job script.
AWKWARD = "-a $(touch pwned) `b` 'c' \"d\" *;\n#SBATCH --x ¹Δ"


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
        header = [line for line in file if line.startswith(("#SBATCH", "#PBS"))]
    written = [line.split(" ", 1)[1].strip() for line in header]
    assert set(directives) <= set(written)
    assert not any("--x" in line for line in written)

    subprocess.run(["bash", script], env=os.environ | {index: "1"}, check=True)
    assert sorted(path.name for path in (tmp_path / "out put").iterdir()) == [
        f"{AWKWARD}.log",
        f"{AWKWARD}.result.json",
    ]
    assert not list(tmp_path.rglob("pwned"))
    left = noecc(*arguments, "--print").stdout
    assert "triplet.yaml" in left
    assert "\\x" not in left
    assert "-J" not in left


@pytest.mark.parametrize(("number", "requeued"), [(signal.SIGUSR1, True), (signal.SIGTERM, False)])
def test_a_job_requeues_itself_near_its_limit_but_not_when_cancelled(
    noecc, tools, tmp_path, number, requeued
):
    path = write_input(tmp_path / "long.yaml", CARBENE | {"solver": ENDLESS})
    result = noecc("submit", path, "--scheduler", "slurm", "--print", "--script", "job.sh")
    assert result.exit_code == 0
    variables = {"SLURM_ARRAY_JOB_ID": "41", "SLURM_ARRAY_TASK_ID": "0"}
    shell = start(command=["bash", "job.sh"], env=os.environ | variables)
    wait_for_amplitudes(path)
    shell.send_signal(number)
    assert finish(shell)[0] == 4
    assert (tmp_path / "bin" / "scontrol.calls").exists() == requeued
    if requeued:
        assert tools("scontrol") == ["requeue 41_0"]


@pytest.mark.parametrize(
    "flags", [("--queue", "a\n#SBATCH b"), ("--directive", "a\nb"), ("--time", "10")]
)
def test_faulty_requests_are_refused(noecc, inputs, flags):
    result = noecc("submit", inputs[0], "--print", *flags)
    assert result.exit_code == 2
    assert result.stdout == ""


@pytest.mark.parametrize(
    ("scheduler", "lines"),
    [
        ("slurm", ["--nodes=3", "--ntasks=6", "--ntasks-per-node=2", "--mem=8192M", "=(srun "]),
        ("pbs", ["select=3:ncpus=8:mem=8192mb:mpiprocs=2:ompthreads=4", "mpiexec -n 6 "]),
    ],
)
def test_a_script_asks_for_its_nodes(noecc, inputs, scheduler, lines):
    flags = "--nodes", 3, "--ranks-per-node", 2, "--threads", 4, "--memory", "8GiB"
    script = noecc("submit", inputs[0], "--print", "--scheduler", scheduler, *flags).stdout
    assert [line for line in lines if line not in script] == []


def test_an_inputs_memory_is_for_a_whole_node(noecc, tmp_path):
    path = write_input(tmp_path / "job.yaml", CARBENE | {"memory": "8 GiB"})
    script = noecc("submit", path, "--print", "--scheduler", "slurm", "--ranks-per-node", 4).stdout
    assert "--mem=8192M" in script


def test_the_ranks_of_a_pbs_script_share_its_run(noecc, tools, inputs):
    noecc("submit", inputs[0], "--scheduler", "pbs", "--ranks-per-node", 2)
    subprocess.run(["bash", *tools("qsub")], check=True)
    assert "2 ranks of 1 thread" in inputs[0].with_suffix(".log").read_text()


def test_nodes_are_refused_without_the_extra(inputs):
    command = patched("import sys; sys.modules['mpi4py'] = None")
    process = start("submit", inputs[0], "--print", "--nodes", 2, command=command)
    status, output, errors = finish(process)
    assert (status, output) == (2, "")
    assert "extra 'mpi'" in errors


def test_a_long_array_is_submitted_in_parts(noecc, tools, tmp_path):
    paths = [write_input(tmp_path / f"{number}.yaml", CARBENE) for number in range(1003)]
    assert noecc("submit", *paths, "--scheduler", "slurm", "--jobs", 5).exit_code == 0
    script, second = tools("sbatch")
    with open(script) as file:
        assert "#SBATCH --array=0-1000%5\n" in file
    assert second == f"--array=0-1%5 --dependency=afterany:7 {script} 1001"

    variables = {"SLURM_ARRAY_TASK_ID": "1"}
    subprocess.run(["bash", script, "1001"], env=os.environ | variables, check=True)
    assert [path.name for path in tmp_path.glob("*.result.json")] == ["1002.result.json"]


def test_an_input_that_is_named_twice_counts_once(noecc, tools, inputs):
    result = noecc("submit", inputs[0], inputs[0], "--scheduler", "slurm")
    assert "Submitted 1 of 1 inputs" in result.stdout


def test_larger_inputs_ask_for_more(noecc, tmp_path):
    def request(basis):
        keys = {"geometry": "Cl 0 0 0; O 0 0 1.6; O 0 1.2 -1", "basis": basis}
        path = write_input(tmp_path / "job.yaml", keys)
        script = noecc("submit", path, "--print", "--scheduler", "slurm").stdout
        directives = dict(re.findall(r"^#SBATCH --(\w+)=(.*)", script, re.MULTILINE))
        return int(directives["mem"].removesuffix("M")), directives["time"]

    small_memory, small_time = request("cc-pVDZ")
    large_memory, large_time = request("aug-cc-pVQZ")
    assert small_memory < large_memory
    assert small_time < large_time
