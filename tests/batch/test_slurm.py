"""Against a real SLURM of two nodes on loopback, with its own configuration, key and ports."""

import json
import os
import shlex
import socket
import subprocess
from contextlib import ExitStack

import pytest
from processes import (
    CARBENE,
    COMMAND,
    ENDLESS,
    energies,
    finish,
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


def srun(plugin, *command):
    return start(*command, command=["srun", "--ntasks=2", f"--mpi={plugin}"])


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
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2
ReturnToService=2
NodeName=DEFAULT CPUs=2 RealMemory=8000
NodeName=first NodeHostname={host} NodeAddr=127.0.0.1 Port={free_port()}
NodeName=second NodeHostname={host} NodeAddr=127.0.0.1 Port={free_port()}
PartitionName=main Nodes=ALL Default=YES
""")
    with pytest.MonkeyPatch.context() as patch, ExitStack() as daemons:

        def launch(*command):
            log = daemons.enter_context((folder / f"{command[0]}.log").open("a"))
            daemon = daemons.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            daemons.callback(daemon.terminate)

        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = (f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed"))
        launch("munged", "--foreground", "--force", f"--socket={folder}/socket", *files)
        wait_for((folder / "socket").exists)
        launch("slurmctld", "-D")
        for node in ("first", "second"):
            launch("slurmd", "-D", "-N", node)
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


@pytest.mark.parametrize("flag", ["--nodes", "--ranks-per-node"])
def test_the_ranks_of_a_job_share_its_run(noecc, report, folder, flag):
    path = write_input(folder / "shared.yaml", CARBENE)
    assert noecc("submit", path, flag, 2).exit_code == 0
    wait_for(lambda: not output("squeue", "-h"))
    assert (folder / "shared.log").read_text().count("2 ranks of 1 thread") == 1
    found = energies(saved_result(path))
    assert found == pytest.approx(energies(report(path.read_text())), abs=1e-9)


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_tasks_with_inputs_of_their_own_run_alone(folder, plugin):
    for name in ("0a", "0b", "1a"):
        write_input(folder / f"{name}.yaml", CARBENE)
    run = f"{shlex.join(COMMAND)} run $each -o $each.json"
    script = f"for each in $SLURM_PROCID?.yaml; do {run}; done"
    status, _, errors = finish(srun(plugin, "bash", "-c", script))
    assert (status, errors) == (0, "")
    assert len(list(folder.glob("*.json"))) == 3


def test_tasks_with_one_input_share_it_or_refuse(folder):
    path = write_input(folder / "one.yaml", CARBENE)
    status, _, errors = finish(srun("none", *COMMAND, "run", path))
    assert (status, errors.count("--mpi=pmi2")) == (2, 1)
    status, log, _ = finish(srun("pmi2", "timeout", 100, *COMMAND, "run", path))
    assert (status, log.count("2 ranks")) == (0, 1)


def test_a_batch_script_of_several_tasks_is_no_launch(folder):
    path = write_input(folder / "one.yaml", CARBENE)
    run = shlex.join([*COMMAND, "run", str(path), "-o", "one.result.json"])
    output("sbatch", "--wait", "--ntasks=2", f"--wrap={run}")
    assert saved_result(path)["exit_status"] == 0


def test_more_inputs_than_an_array_holds_are_accepted(noecc, folder):
    paths = [write_input(folder / f"{number}.yaml", CARBENE) for number in range(1003)]
    result = noecc("submit", *paths, "--jobs", 5, "--directive=--hold")
    waiting = output("squeue", "-h", "--array").splitlines()
    output("scancel", "--user=root")
    assert (result.exit_code, len(waiting)) == (0, 1003)


@pytest.mark.parametrize("nodes", [1, 2])
def test_a_job_near_its_limit_requeues_itself_and_resumes(noecc, folder, nodes):
    # In a smaller basis it would converge within the limit.
    keys = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "aug-cc-pVQZ", "solver": ENDLESS}
    path = write_input(folder / "long.yaml", keys)
    assert noecc("submit", path, "--time", "2min", "--nodes", nodes).exit_code == 0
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
