import json
import os
import shutil
import sys

import h5py
import numpy as np
import pytest
from models import DATA
from processes import finish, start

from noecc_cli.chemistry.molecule_source import MoleculeSource
from noecc_cli.equations.method import Method
from noecc_cli.equations.residual_plan import residual_plan
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.iterate import solve
from noecc_cli.solver.problem import Problem
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference
from noecc_cli.store.cache import Cache
from noecc_cli.store.codecs import EQUATIONS, INTEGRALS
from noecc_cli.store.files import Record, read_record
from noecc_cli.store.keyed import Codec
from noecc_cli.tensors.compile.compiler import Compiler
from noecc_cli.wick.elements import Ansatz, generate

JOB = {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "6-31G", "charge": 1, "truncation": 1}
BLOB = Codec("integrals", lambda array: Record({}, {"x": array}), lambda record: record.arrays["x"])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NOECC_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def energy(report):
    return lambda *flags, **changes: report(json.dumps(JOB | changes), *flags)["results"][0][
        "total_energy"
    ]


def test_a_second_run_generates_and_transforms_nothing(folder, energy, monkeypatch):
    first = energy()
    monkeypatch.delattr("noecc_cli.workflow.providers.generate")
    monkeypatch.delattr("noecc_cli.workflow.providers.factorise")
    monkeypatch.setattr(MoleculeSource, "integrals", None)
    assert energy() == pytest.approx(first, abs=1e-12)
    for path in folder.iterdir():
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == (2 if "sizes" in file else 1)


@pytest.mark.parametrize(
    "change",
    [
        {"geometry": "Li 0 0 0; H 0 0 1.6001"},
        {"units": "bohr"},
        {"basis": {"Li": "6-31G", "H": "STO-3G"}},
        {"charge": -1},
        {"coupling": "+++"},
        {"frozen_core": 1},
        {"excitations": "D"},
        {"truncation": 2},
    ],
    ids=str,
)
def test_a_changed_input_is_not_served_the_old_entry(folder, energy, tmp_path, change):
    before, after = energy(), energy(**change)
    assert abs(after - before) > 1e-10
    assert after == pytest.approx(energy("--cache-dir", tmp_path / "fresh", **change), abs=1e-10)


def flip_a_bit(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda d: b"", lambda d: d[: len(d) // 2], lambda d: b"\xff" * len(d), flip_a_bit]
)
def test_a_damaged_entry_is_rebuilt_with_a_note(folder, run, energy, damage):
    first = energy()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    result = run(json.dumps(JOB), "--json", "--quiet")
    assert result.stderr.count("is damaged") == 2
    assert json.loads(result.stdout)["results"][0]["total_energy"] == pytest.approx(
        first, abs=1e-10
    )
    assert run(json.dumps(JOB), "--json", "--quiet").stderr == ""


def test_an_entry_under_the_wrong_name_is_not_used(tmp_path):
    warnings = []
    cache = Cache(tmp_path, 10**6, warnings.append)
    for n in (1, 2):
        cache.save(BLOB, {"n": n}, np.ones(n), str(n))
    paths = {entry.description: entry.path for entry in cache.entries()}
    shutil.copy(paths["1"], paths["2"])
    assert cache.load(BLOB, {"n": 2}) is None
    assert "another entry" in warnings[0]


def test_an_unusable_cache_costs_no_result(run, tmp_path):
    (tmp_path / "file").touch()
    result = run(json.dumps(JOB), "--cache-dir", tmp_path / "file" / "cache")
    assert result.exit_code == 0
    assert "cannot write to the cache" in result.stderr


def test_the_cap_evicts_the_least_recently_used(tmp_path):
    warnings = []
    cache = Cache(tmp_path, 200_000, warnings.append)
    for n in (1, 2):
        cache.save(BLOB, {"n": n}, np.ones(10_000), str(n))
    for entry in cache.entries():
        os.utime(entry.path, (int(entry.description),) * 2)
    abandoned = tmp_path / f"integrals-{'0' * 32}.h5.{'0' * 32}.partial"
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    cache.load(BLOB, {"n": 1})
    cache.save(BLOB, {"n": 3}, np.ones(10_000), "3")
    cache.save(BLOB, {"n": 4}, np.ones(100_000), "4")
    assert sorted(entry.description for entry in cache.entries()) == ["1", "3"]
    assert "exceed the cache's cap" in warnings[0]


def test_list_and_clear_touch_nothing_else(folder, noecc, energy):
    assert "0 entries" in noecc("cache", "list").stdout
    energy()
    (folder / "integrals-mine.h5").touch()
    listing = noecc("cache", "list").stdout
    assert all(text in listing for text in ("3 entries", "LiH, 6-31G", "order 1", "NOECCSD of"))
    assert "Removed 1 " in noecc("cache", "clear", "integrals").stdout
    assert "Removed 2 " in noecc("cache", "clear").stdout
    assert [path.name for path in folder.iterdir()] == ["integrals-mine.h5"]


def test_files_of_format_1_still_open():
    """Stored by release 0.1.0 for JOB."""
    equations = EQUATIONS.decode(read_record(DATA / "format-1" / "equations.h5"))
    integrals = INTEGRALS.decode(read_record(DATA / "format-1" / "integrals.h5", INTEGRALS.long))
    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    problem = Problem(
        System(integrals.hamiltonian, Reference.single("+")),
        Method(1),
        Compiler(residual_plan(equations.sums, Method(1), 1)),
    )
    assert solve(problem, Convergence()).energy == pytest.approx(
        stored["correlation_energy"], abs=1e-8
    )
    assert sum(map(len, equations.terms().values())) == sum(
        map(len, generate(Ansatz(1, 1)).values())
    )
    assert integrals.orbitals.described[1].symmetry == "A1"


def test_every_field_of_result_format_1_is_still_written(report):
    def fields(value, path=""):
        if isinstance(value, dict):
            return {name for key, item in value.items() for name in fields(item, f"{path}/{key}")}
        return (
            {name for item in value for name in fields(item, path)}
            if isinstance(value, list)
            else {path}
        )

    stored = json.loads((DATA / "format-1" / "result.json").read_text())
    assert fields(stored) <= fields(report(json.dumps(JOB)))


def test_a_cache_of_release_0_1_is_still_found(folder, energy, monkeypatch):
    folder.mkdir()
    for codec in (EQUATIONS, INTEGRALS):
        record = read_record(DATA / "format-1" / f"{codec.kind}.h5", codec.long)
        key = json.loads(record.metadata["key"])
        Cache(folder, 10**9).write(codec, key, record, "")
    monkeypatch.setattr("pyscf.__version__", key["pyscf"])
    monkeypatch.delattr("noecc_cli.workflow.providers.generate")
    monkeypatch.setattr(MoleculeSource, "integrals", None)
    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    assert energy() == pytest.approx(stored["total_energy"], abs=1e-10)


def test_fitted_integrals_of_format_1_still_open(solved):
    """Stored by release 0.2.0 for JOB with density fitting."""
    integrals = INTEGRALS.decode(
        read_record(DATA / "format-1" / "fitted-integrals.h5", INTEGRALS.long)
    )
    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    energy = solved(integrals.hamiltonian, Reference.single("+"), Method(1)).energy
    assert energy == pytest.approx(stored["correlation_energy"], rel=0.02)


def test_integrals_of_format_2_still_open(solved):
    """Stored for JOB, in symmetry blocks."""
    integrals = INTEGRALS.decode(read_record(DATA / "format-2" / "integrals.h5", INTEGRALS.long))
    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    energy = solved(integrals.hamiltonian, Reference.single("+"), Method(1)).energy
    assert energy == pytest.approx(stored["correlation_energy"], abs=1e-8)


def test_a_disk_that_fills_at_any_point_of_a_write_is_a_plain_error(tmp_path):
    """In a process of its own, as the HDF5 library crashes once it has seen a write fail."""
    code = """
import resource, sys, pathlib, numpy
from noecc_cli.store.files import Record, read_record, write_record
from noecc_cli.machine.workspace import Vector
record = Record({"text": "x" * 9000}, {"a": numpy.ones(900)}, {"b": Vector.of(numpy.ones(2000))})
for limit in range(0, 40_000, 1000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        write_record(path := pathlib.Path(sys.argv[1], str(limit)), record, "")
        print(read_record(path).arrays["b"].sum())
    except OSError as error:
        print(error.strerror)
"""
    status, output, errors = finish(start(tmp_path, command=[sys.executable, "-c", code]))
    assert (status, errors, set(output.splitlines())) == (0, "", {"File too large", "2000.0"})
    assert len(list(tmp_path.iterdir())) == output.count("2000.0")
