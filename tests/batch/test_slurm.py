"""Against a real single-node SLURM on loopback, with its own configuration, key and ports."""

import json
import os
import socket
import subprocess
from contextlib import ExitStack

import pytest
from processes import (
    CARBENE,
    ENDLESS,
    energies,
    runs_of,
    saved_result,
    start,
    wait_for,
    write_input,
)

pytestmark = pytest.mark.slurm


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def configuration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    host = socket.gethostname().split(".")[0]
    (folder / "key").write_bytes(os.urandom(128))
    (folder / "key").chmod(0o400)
    (folder / "slurm.conf").write_text(f"""
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES
""")
    with pytest.MonkeyPatch.context() as patch, ExitStack() as daemons:

        def launch(*command):
            log = daemons.enter_context((folder / f"{command[0]}.log").open("w"))
            daemon = daemons.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            daemons.callback(daemon.terminate)

        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = (f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed"))
        launch("munged", "--foreground", "--force", f"--socket={folder}/socket", *files)
        wait_for((folder / "socket").exists)
        launch("slurmctld", "-D")
        launch("slurmd", "-D")
        wait_for(lambda: output("sinfo", "-h", "-o", "%t") == "idle", 60)
        yield
        output("scancel", "--user=root")
        wait_for(lambda: not output("squeue", "-h"))


@pytest.fixture
def folder(configuration, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_an_array_gives_the_serial_results(noecc, report, folder):
    paths = [
        write_input(folder / f"a '{c}' $HOME %j.yaml", CARBENE | {"coupling": c})
        for c in ("++", "+-", "")
    ]
    assert "Submitted batch job" in noecc("submit", *paths).stdout
    wait_for(lambda: not output("squeue", "-h"))
    for path in paths:
        found = energies(saved_result(path))
        assert found == pytest.approx(energies(report(path.read_text())), abs=1e-9)
    assert "already" in noecc("submit", *paths).stderr


def test_a_job_near_its_limit_requeues_itself_and_resumes(noecc, folder):
    keys = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "cc-pVTZ", "solver": ENDLESS}
    assert noecc("submit", write_input(folder / "long.yaml", keys), "--time", "2min").exit_code == 0
    log = folder / "long.log"
    wait_for(lambda: log.exists() and "resuming from a checkpoint" in log.read_text(), 400)
    assert "Restarts=1" in output("scontrol", "show", "job")
    output("scancel", "--user=root")
    wait_for(lambda: not output("squeue", "-h"))
    assert log.read_text().count("stopped by a signal") == 2
    assert json.loads((folder / "long.result.json").read_text())["exit_status"] == 4


def test_dask_workers_come_from_the_queue(noecc, report, folder):
    paths = [
        write_input(folder / f"{n}.yaml", CARBENE | {"coupling": c})
        for n, c in enumerate(("++", "+-"))
    ]
    local = {"interface": "lo", "scheduler-options": {"dashboard_address": "127.0.0.1:0"}}
    worker = {"cores": 1, "memory": "2GB", "walltime": "5:00"}
    write_input(folder / "queue", {"jobqueue": {"slurm": worker | local}})
    assert noecc("batch", *paths, "--jobqueue", "queue", "--jobs", 2).exit_code == 0
    for path in paths:
        found = energies(saved_result(path))
        assert found == pytest.approx(energies(report(path.read_text())), abs=1e-9)


def test_a_run_has_the_cores_and_the_memory_of_its_dask_job(folder):
    path = write_input(folder / "long.yaml", CARBENE | {"solver": ENDLESS})
    local = {"interface": "lo", "scheduler-options": {"dashboard_address": "127.0.0.1:0"}}
    worker = {"cores": 2, "memory": "1500MB", "walltime": "5:00"}
    write_input(folder / "queue", {"jobqueue": {"slurm": worker | local}})
    batch = start("batch", path, "--jobqueue", "queue", "--jobs", 1)
    try:
        run = wait_for(lambda: runs_of(path))[0]
        assert "--threads=2" in run.cmdline()
        assert run.environ()["NOECC_MEMORY_SHARE"] == "1500000000"
    finally:
        batch.terminate()
        batch.communicate()
