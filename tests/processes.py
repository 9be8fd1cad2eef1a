"""noecc as real processes."""

import json
import subprocess
import sys
import time

from models import DATA

COMMAND = [sys.executable, "-m", "noecc_cli"]
CARBENE = {"fcidump": str(DATA / "small" / "carbene.fcidump"), "truncation": 1}
ENDLESS = {"level_shift": 100, "diis": 0, "max_iterations": 99999, "energy_tolerance": 1e-13}


def patched(code):
    """The command, after some lines of Python."""
    return [sys.executable, "-c", f"{code}\nfrom noecc_cli.cli.main import main\nmain()"]


def start(*arguments, command=COMMAND, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, *map(str, arguments)], **pipes | options)


def finish(process):
    """Its status, output and errors."""
    output, errors = process.communicate(timeout=300)
    assert "Traceback" not in errors, errors
    return process.returncode, output, errors


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def write_input(path, keys):
    path.write_text(json.dumps(keys, ensure_ascii=False), encoding="utf-8")
    return path


def energies(document):
    document = json.loads(document) if isinstance(document, str) else document
    return [result["total_energy"] for result in document["results"]]
