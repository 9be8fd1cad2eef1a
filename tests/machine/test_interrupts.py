"""A signal ends a run soon, and keeps what it has finished."""

import signal

import pytest
from processes import CARBENE, ENDLESS, energies, finish, patched, start, write_input

from noecc_cli.store.files import read_record


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_keeps_finished_results_and_a_checkpoint(tmp_path, number):
    states = [{"name": "triplet"}, {"name": "singlet", "coupling": "+-", "solver": ENDLESS}]
    path = write_input(tmp_path / "job.yaml", CARBENE | {"states": states})
    process = start("run", path, "--json")
    next(line for line in process.stderr if line.startswith("  100 "))
    process.send_signal(number)
    status, output, errors = finish(process)
    assert status == 4
    assert len(energies(output)) == 1
    assert "the same command resumes" in errors
    (saved,) = (tmp_path / "job.yaml.checkpoint").glob("amplitudes*")
    assert len(read_record(saved).metadata["history"]) >= 100


def test_a_signal_during_a_long_library_call_still_ends_the_run(tmp_path):
    stuck = """
import ctypes, signal, sys
from noecc_cli.machine import interrupts
from noecc_cli.workflow import comparing
interrupts.PATIENCE = 0.5
def deaf(*_):
    signal.pthread_sigmask(signal.SIG_BLOCK, interrupts.SIGNALS)
    print("stuck", file=sys.stderr, flush=True)
    ctypes.CDLL(None).sleep(1000)
comparing.exact_energy = deaf
"""
    path = write_input(tmp_path / "job.yaml", CARBENE | {"compare": "fci"})
    process = start("run", path, "--json", command=patched(stuck))
    next(line for line in process.stderr if line == "stuck\n")
    process.terminate()
    status, output, _ = finish(process)
    assert status == 4
    assert len(energies(output)) == 1
