"""A run loses nothing when its cache and checkpoint folders are shared, or full."""

import json
import resource

import pytest
from processes import energies, finish, start, write_input
from samples import WATER


def test_eight_jobs_share_an_empty_cache(tmp_path):
    # Some share their input too, and so their checkpoint.
    paths = [write_input(tmp_path / f"{n % 5}.yaml", WATER) for n in range(8)]
    flags = "--json", "--quiet", "--threads=1", "--cache-dir", tmp_path / "cache"
    processes = [start("run", path, *flags) for path in paths]
    endings = [finish(process) for process in processes]
    found = []
    for status, output, errors in endings:
        assert status == 0
        assert "warning" not in errors
        found += energies(output)
    assert found == pytest.approx([found[0]] * 8, abs=1e-8)
    assert len(list((tmp_path / "cache").iterdir())) == 3


def test_a_full_disk_costs_no_result(report, tmp_path):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    path = write_input(tmp_path / "job.yaml", WATER)
    process = start("run", path, "--json", "--cache-dir", tmp_path / "c", preexec_fn=no_room)
    status, output, errors = finish(process)
    assert status == 0
    assert energies(output) == pytest.approx(energies(report(json.dumps(WATER))), abs=1e-9)
    assert "cannot write to the cache" in errors
    assert errors.count("cannot write a checkpoint") == 1
    assert not list(tmp_path.rglob("*.partial"))
