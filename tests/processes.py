"""noecc as real processes, and the files that they read and write."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
from models import DATA

COMMAND = [sys.executable, "-m", "noecc_cli"]
MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))  # from the mpich wheel
CARBENE = {"fcidump": str(DATA / "small" / "carbene.fcidump"), "truncation": 1}
# Solver settings that keep a run iterating until it is stopped.
ENDLESS = {"level_shift": 100, "diis": 0, "max_iterations": 99999, "energy_tolerance": 1e-13}


def patched(code):
    """The command, after some lines of Python."""
    return [sys.executable, "-c", f"{code}\nfrom noecc_cli.cli.main import main\nmain()"]


def start(*arguments, command=COMMAND, **options):
    """A running process whose output and errors are piped as text; `options` go to Popen."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, *map(str, arguments)], **pipes | options)


def finish(process):
    """Its status, output and errors, which must hold no traceback."""
    output, errors = process.communicate(timeout=300)
    assert "Traceback" not in errors, errors
    return process.returncode, output, errors


def wait_for(condition, seconds=120):
    """Call `condition` until it gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def wait_for_amplitudes(path):
    """Wait until a run of this input is iterating, as its checkpoint shows."""
    wait_for(lambda: list(path.parent.glob(f"{path.name}.checkpoint/amplitudes*.h5")))


def runs_of(path):
    """The processes that are running this input."""
    wanted = {"run", str(path)}
    processes = psutil.process_iter(["cmdline"])
    return [process for process in processes if wanted <= set(process.info["cmdline"] or ())]


def write_input(path, keys):
    """Write the keys as JSON, which is YAML too, and return the path."""
    path.write_text(json.dumps(keys, ensure_ascii=False), encoding="utf-8")
    return path


def saved_result(path):
    """The result that a batch has saved beside this input."""
    return json.loads(path.with_suffix(".result.json").read_text())


def energies(document):
    """The total energies in a result, which may be parsed or still text."""
    if isinstance(document, str):
        document = json.loads(document)
    return [result["total_energy"] for result in document["results"]]


def iterations_in(log):
    """How many iterations the progress of a run shows."""
    rows = [line.split() for line in log.splitlines()]
    return sum(1 for words in rows if len(words) == 5 and words[0].isdecimal())


def without_integrals(cache, folder):
    """Make `folder` a cache in which a run must find its orbitals anew, but not its equations."""
    folder.mkdir()
    for path in cache.glob("equations-*.h5"):
        shutil.copy(path, folder)
    return folder
