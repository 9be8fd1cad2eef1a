"""The cores, memory and scratch folder that a scheduler or a control group allows."""

import pytest
from processes import energies, without_integrals

from noecc_cli.machine.allocation import Allocation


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
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    tree["proc/self/cgroup"] = "4:memory:/old/step\n0::/job/step\n"
    for name, text in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    environment = variables | {"SLURM_TMPDIR": str(tmp_path)}
    found = Allocation.detect(environment=environment, root=tmp_path)
    assert found.threads == threads
    assert found.blas_threads == threads
    assert found.memory == memory
    assert found.scratch == tmp_path
    assert found.budget(3) == 3
    assert found.budget(10**12) == memory
    chosen = Allocation.detect(7, 10**9, tmp_path / "x", variables, tmp_path)
    assert chosen.threads == 7
    assert chosen.budget(3) == 10**9
    assert chosen.scratch.name == "x"


def test_two_threads_give_the_energy_of_one(report, shared_cache, tmp_path):
    """The tests' workers have one thread each, so this is where the threaded paths run."""
    text = "{geometry: O 0 0 0; H 0 0 0.97, basis: cc-pVDZ}"
    found = []
    for threads in (1, 2):
        cache = without_integrals(shared_cache, tmp_path / str(threads))
        found += energies(report(text, "--threads", threads, "--cache-dir", cache))
    assert found[0] == pytest.approx(found[1], abs=1e-10)
