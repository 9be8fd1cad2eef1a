"""Every setting that changes the orbitals or the integrals changes the key they are cached by."""

import json

import numpy as np
import pytest
from pyscf import scf
from pyscf.tools import molden
from samples import molecule

from noecc_cli.job.settings import Settings
from noecc_cli.machine.workspace import Workspace
from noecc_cli.store.codecs import INTEGRALS
from noecc_cli.store.keyed import digest
from noecc_cli.workflow.checking import calculation_for
from noecc_cli.workflow.observer import Observer

JOB = {
    "geometry": "Li 0 0 0; H 0 0 r",
    "variables": {"r": 3.0},
    "basis": "STO-3G",
    "coupling": "++",
}

# For each key of an input, values that make the cached orbitals or integrals differ from JOB's.
CHANGING = {
    "geometry": ["Li 0 0 0; H 0 r 0", "Li 0 0 0; H 0 0 r; ghost-H 0 0 9", "Li7 0 0 0; H 0 0 r"],
    "variables": [{"r": 3.0 + 1e-9}],
    "units": ["bohr"],
    "basis": ["6-31G", {"Li": "STO-3G", "H": "STO-6G"}],
    "charge": [2],
    "symmetry": [False],
    "cartesian": [True],
    "x2c": [True],
    "electric_field": [[0, 0, 0.01], [0, 0, -0.01], [0.01, 0, 0]],
    "density_fitting": [True, "def2-TZVP-RI"],
    "coupling": ["", "20", "02", {"20": 1, "02": 1}],
    "multiplicity": [1, 5],
    "orbitals": ["localised", "csf", "casscf", "kohn-sham", "brueckner"],
    "functional": ["pbe", "b3lyp"],
    "open_shells": [[2, 4], [4, 2], ["A1", "B1"]],
    "occupation": [{"B1": 1}],
    "localise": [True],
    "stability": ["follow", "off"],
    "frozen_core": [1],
}
# And values of the others, which must leave them as they are.
NOT_CHANGING = {
    "name": "other",
    "ms": 0,
    "relax_reference": True,
    "truncation": 1,
    "excitations": "D",
    "redundancy": "minimum-norm",
    "energy_term": "whole",
    "normal_ordered": False,
    "excitation_cutoff": 0.01,
    "triples": True,
    "frozen_natural_orbitals": 1e-3,  # the cache has all the virtual orbitals
    "compare": ["fci"],
    "solver": {"energy_tolerance": 1e-4, "max_iterations": 3, "diis": 0, "level_shift": 1},
    "memory": "1 GB",
    "properties": ["dipole"],
    "optimise": False,
}
NEVER_CACHED = {"fcidump", "trexio", "doubly_occupied"}  # a file of integrals is its own cache


@pytest.fixture
def source(load):
    def of(**changes):
        job = JOB | changes
        if "multiplicity" in changes:
            del job["coupling"]
        if "functional" in changes:
            job["orbitals"] = "kohn-sham"
        return calculation_for(load(json.dumps(job)).states[0], budget=10**9).source

    return of


def test_every_key_of_an_input_is_listed_here():
    assert {*CHANGING, *NOT_CHANGING, *NEVER_CACHED, "scan"} == set(Settings.model_fields)


def test_each_change_gives_a_key_of_its_own(source):
    changes = [{key: value} for key, values in CHANGING.items() for value in values]
    alike = {}
    for change in [{}, *changes]:
        alike.setdefault(digest(source(**change).key()), []).append(change)
    assert [group for group in alike.values() if len(group) > 1] == [
        [{"coupling": ""}, {"multiplicity": 1}],
        [{"orbitals": "localised"}, {"localise": True}],
    ]


def test_the_other_keys_change_neither_the_key_nor_what_is_cached(source):
    sources = [source(), source(**NOT_CHANGING), source(coupling="+-")]
    first, *others = [
        INTEGRALS.encode(each.integrals(Observer().activity, Workspace())) for each in sources
    ]
    assert len({digest(each.key()) for each in sources}) == 1
    for other in others:
        assert other.metadata["constant"] == first.metadata["constant"]
        for name, array in first.arrays.items():
            np.testing.assert_allclose(other.arrays[name], array, atol=1e-7)


def test_the_way_that_a_scan_came_is_in_the_key(report, tmp_path):
    for distances in ([3.0], [2.8, 3.0], [3.2, 3.0]):
        job = JOB | {"scan": {"r": distances}, "truncation": 1}
        del job["variables"]
        report(json.dumps(job), "--cache-dir", tmp_path / "cache")
    assert len(list((tmp_path / "cache").glob("integrals-*"))) == 5


def test_the_contents_of_files_are_in_the_key(source, tmp_path):
    field = scf.ROHF(molecule({"geometry": "Li 0 0 0; H 0 0 3", "basis": "STO-3G"}, spin=2)).run()
    keys = set()
    for exponent, occupations in ((0.5, [2, 1, 1, 0, 0, 0]), (0.6, [2, 1, 0, 1, 0, 0])):
        (tmp_path / "h.nw").write_text(f"H S\n {exponent} 1.0\n")
        molden.from_mo(field.mol, str(tmp_path / "o.molden"), field.mo_coeff, occ=occupations)
        keys.add(digest(source(basis={"Li": "STO-3G", "H": "h.nw"}).key()))
        keys.add(digest(source(orbitals="o.molden").key()))
    assert len(keys) == 4


def test_the_threshold_for_linear_dependence_is_in_the_key(report, tmp_path, monkeypatch):
    def virtual_orbitals():
        job = {"geometry": "He 0 0 0; ghost-He 0 0 0.1", "basis": "6-31G", "truncation": 1}
        (state,) = report(json.dumps(job), "--cache-dir", tmp_path / "cache")["references"]
        return state["orbital_counts"]["virtual"]

    assert virtual_orbitals() == 3
    monkeypatch.setattr(scf.hf, "overlap_zero_eigenvalue_threshold", 0.01)
    assert virtual_orbitals() == 2
    assert len(list((tmp_path / "cache").glob("integrals-*"))) == 2
