"""Many inputs, on a Dask cluster on loopback."""

from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster
from processes import (
    CARBENE,
    energies,
    finish,
    runs_of,
    saved_result,
    start,
    wait_for_amplitudes,
    write_input,
)

from noecc_cli.batch import cluster as cluster_module
from noecc_cli.batch.job_queue import JobShare


def test_dask_gives_the_serial_results_though_a_worker_is_killed(report, inputs, tmp_path):
    # Some 500 iterations: many times the 0.2 s in which a run notices that its worker has died.
    slow = CARBENE | {"solver": {"level_shift": 15, "diis": 0, "max_iterations": 9999}}
    inputs[0] = write_input(tmp_path / "slow.yaml", slow)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options, local_directory=str(tmp_path)) as cluster, Client(cluster):
        process = start("batch", *inputs, "--scheduler", cluster.scheduler_address)
        wait_for_amplitudes(inputs[0])
        runs_of(inputs[0])[0].parent().kill()
        status, output, _ = finish(process)
    assert status == 0
    assert output.count(" ok ") == 3
    assert "resuming from a checkpoint" in (tmp_path / "slow.log").read_text()
    for path in inputs:
        serial = energies(report(path.read_text()))
        assert energies(saved_result(path)) == pytest.approx(serial, abs=1e-9)


@pytest.mark.parametrize(("granted", "threads"), [(8, 4), (3, 3)])
def test_a_run_has_the_share_of_its_job(monkeypatch, granted, threads):
    started = []

    def start_run(flags, memory):
        started.append((flags, memory))
        return SimpleNamespace(poll=lambda: 0, returncode=0)

    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # as Dask does
    monkeypatch.setattr("noecc_cli.machine.allocation._cores", lambda *_: granted)
    monkeypatch.setattr("distributed.get_worker", lambda: None)
    monkeypatch.setattr("distributed.worker.thread_state", SimpleNamespace(key="task"))
    cluster_module._run_on_worker(SimpleNamespace(start=start_run), [], JobShare(4, 10**9))
    assert started == [([f"--threads={threads}"], 10**9)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("jobqueue: {slurm: {core: 1}}", "did you mean 'cores'"), ("[", "must describe one of")],
)
def test_a_faulty_job_queue_is_refused(noecc, inputs, tmp_path, text, expected):
    (tmp_path / "queue.yaml").write_text(text)
    result = noecc("batch", inputs[0], "--jobqueue", tmp_path / "queue.yaml")
    assert result.exit_code == 2
    assert expected in result.stderr
