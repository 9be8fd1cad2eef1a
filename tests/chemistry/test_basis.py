"""Basis sets, core potentials and one-electron Hamiltonians."""

import json

import pytest
from pyscf import gto, scf
from pyscf.gto.basis.parse_nwchem import convert_basis_to_nwchem
from pyscf.gto.basis.parse_nwchem_ecp import convert_ecp_to_nwchem

from noecc_cli.chemistry import basis


@pytest.mark.parametrize(
    ("job", "theirs"),
    [
        ({"geometry": "Ne 0 0 0", "basis": "cc-pVDZ", "cartesian": True}, {"cart": True}),
        ({"geometry": "Ar 0 0 0", "basis": "6-31G", "x2c": True}, {}),
        (
            {"geometry": "He 0 0 0; Gh(He) 0 0 1", "basis": "cc-pVDZ"},
            {"atom": "He 0 0 0; ghost-He 0 0 1"},
        ),
        (
            {"geometry": "H 0 0 0; I 0 0 1.6; @I 0 0 5", "basis": "def2-SVP"},
            {"atom": "H 0 0 0; I 0 0 1.6; ghost-I 0 0 5", "ecp": {"I": "def2-SVP"}},
        ),
        (
            {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "cc-pCVDZ"},
            {"basis": {"Li": "cc-pCVDZ", "H": "cc-pVDZ"}},
        ),
    ],
    ids=["cartesian", "x2c", "ghost", "ecp", "core-valence hydrogen"],
)
def test_hamiltonians_against_pyscf(compute, job, theirs):
    options = {"atom": job["geometry"], "basis": job["basis"], "verbose": 0} | theirs
    field = scf.RHF(gto.M(**options))
    if job.get("x2c"):
        field = field.x2c()
    expected = field.run(conv_tol=1e-12).e_tot
    result = compute(job, truncation=1, frozen_core=True)
    assert result["reference_energy"] == pytest.approx(expected, abs=1e-8)


def test_def2_brings_its_core_potential(report):
    (iodine,) = report("{geometry: I 0 0 0, basis: def2-SVP, truncation: 1}")["references"]
    counts = iodine["orbital_counts"]
    assert 2 * counts["core"] + counts["active"] == 25


def test_a_basis_file_with_a_core_potential(compute, tmp_path):
    shells = convert_basis_to_nwchem("I", gto.basis.load("def2-svp", "I"))
    potential = convert_ecp_to_nwchem("I", gto.basis.load_ecp("def2-svp", "I"))
    text = f'BASIS "ao basis" PRINT\n{shells}\nEND\nECP\n{potential}\nEND\n'
    (tmp_path / "iodine.nw").write_text(text)
    job = {"geometry": "I 0 0 0", "truncation": 1, "frozen_core": True}
    expected = compute(job, basis="def2-SVP")["total_energy"]
    assert compute(job, basis="iodine.nw")["total_energy"] == pytest.approx(expected, abs=1e-6)


def test_a_basis_file_is_not_evaluated(run, tmp_path):
    (tmp_path / "h.nw").write_text("H S\n 1.0+1.0 1.0\n")
    assert "h.nw, line 2" in run("{geometry: H 0 0 0, basis: h.nw}").stderr


def test_near_dependent_functions_are_dropped(run, compute, tmp_path):
    text = "He S\n 4.0 1.0\nHe S\n 0.6 1.0\n"
    (tmp_path / "a.nw").write_text(text)
    (tmp_path / "b.nw").write_text(text + "He S\n 0.6000001 1.0\n")
    job = {"geometry": "He 0 0 0"}
    assert "1 near-dependent" in run(json.dumps(job | {"basis": "b.nw"})).stdout
    expected = compute(job, basis="a.nw")["total_energy"]
    assert compute(job, basis="b.nw")["total_energy"] == pytest.approx(expected, abs=1e-6)


def test_a_basis_from_the_exchange(report, run, monkeypatch):
    import basis_set_exchange

    keys = {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "saPPoro-DZP", "truncation": 1}
    shells = {
        s: gto.parse(basis_set_exchange.get_basis("Sapporo-DZP", s, fmt="nwchem"))
        for s in ("Li", "H")
    }
    field = scf.RHF(gto.M(atom=keys["geometry"], basis=shells, verbose=0)).run(conv_tol=1e-12)
    (result,) = report(json.dumps(keys))["results"]
    assert result["reference_energy"] == pytest.approx(field.e_tot, abs=1e-8)
    assert basis.load_basis("dhf-SV(P)", "I").ecp[0] == 28
    monkeypatch.setattr(basis, "find_spec", lambda _: None)
    assert "extra 'bse'" in run(json.dumps(keys)).stderr
