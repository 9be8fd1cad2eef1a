"""What a process makes of a launcher's variables, and of srun's other tasks."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from noecc_cli.machine import roll_call
from noecc_cli.machine.allocation import Allocation
from noecc_cli.machine.launcher import Launch, detect, doubtful_step
from noecc_cli.machine.roll_call import Errand, all_have

STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0", "SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4"}


@pytest.mark.parametrize(
    ("variables", "launch"),
    [
        ({}, None),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, None),
        ({"PMI_RANK": "0", "PMI_SIZE": "1"}, None),
        ({"PMI_RANK": "first", "PMI_SIZE": "2"}, None),
        (STEP, Launch(1, 4)),
        (STEP | {"NOECC_ALONE": "1"}, None),
        (STEP | {"PMI_RANK": "5", "PMI_SIZE": "8"}, Launch(5, 8)),
        (STEP | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}, None),
        ({"PALS_RANKID": "3"}, Launch(3, None)),
    ],
)
def test_a_launch_is_read_from_the_environment(variables, launch):
    assert detect(variables) == launch


@pytest.mark.parametrize(
    ("variables", "step"),
    [
        ({}, "step-7-0"),
        ({"PMI_RANK": "1"}, "step-7-0"),
        ({"NOECC_ALONE": "0"}, None),
        ({"MPI_LOCALNRANKS": "2"}, None),
    ],
)
def test_a_scripts_command_under_srun_is_in_doubt(variables, step):
    assert doubtful_step(STEP | variables) == step


@pytest.mark.parametrize(("commands", "shared"), [("aaa", True), ("aab", False), ("abc", False)])
def test_all_tasks_come_to_one_answer_and_keep_it(tmp_path, commands, shared):
    def answer(rank):
        return all_have(Errand(commands[rank]), tmp_path / "step", rank, 3)

    with ThreadPoolExecutor(3) as tasks:
        assert list(tasks.map(answer, range(3))) == [shared] * 3
    assert all_have(Errand("next"), tmp_path / "step", 0, 3) == shared


def test_a_latecomer_does_not_wait_for_a_task_that_gave_up(tmp_path, monkeypatch):
    monkeypatch.setattr(roll_call, "PATIENCE", 0)
    with pytest.raises(TimeoutError):
        all_have(Errand("a"), tmp_path / "step", 0, 2)
    assert not all_have(Errand("a"), tmp_path / "step", 0, 2)
    assert not all_have(Errand("a"), tmp_path / "step", 1, 2)


def test_old_steps_are_removed(tmp_path):
    for name in ("step-1", "step-2", "other"):
        (tmp_path / name).mkdir()
    for name in ("step-1", "other"):
        os.utime(tmp_path / name, (0, 0))
    all_have(Errand("a"), tmp_path / "step-3", 0, 1)
    assert sorted(os.listdir(tmp_path)) == ["other", "step-2", "step-3"]


@pytest.mark.parametrize(
    ("variables", "neighbour", "threads", "mebibytes"),
    [
        ({"SLURM_MEM_PER_NODE": "800"}, range(8), 4, 400),
        ({"SLURM_MEM_PER_NODE": "800"}, range(8, 16), 8, 400),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_MEM_PER_CPU": "100"}, range(8), 3, 300),
        ({"SLURM_CPUS_ON_NODE": "4", "SLURM_MEM_PER_CPU": "100"}, range(8), 2, 200),
    ],
)
def test_two_ranks_divide_what_is_the_nodes(
    tmp_path, monkeypatch, variables, neighbour, threads, mebibytes
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8))
    node_ranks = [set(range(8)), set(neighbour)]
    found = Allocation.detect(environment=variables, root=tmp_path, node_ranks=node_ranks)
    assert (found.threads, found.memory) == (threads, mebibytes * 2**20)
