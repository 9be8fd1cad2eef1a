"""Scans, and tables and plots from saved results."""

import csv
import json

import numpy as np
import pytest
from models import DATA
from processes import CARBENE, energies
from pyscf import gto, scf

from noecc_cli.chemistry.orbitals import carry

H2 = {"geometry": "H 0 0 0; H 0 0 r", "basis": "6-31G", "truncation": 1, "orbitals": "localised"}
STATES = [{"name": "triplet", "coupling": "++"}, {"name": "_$singlet$", "coupling": "+-"}]
# Its bonds lie along the shorter side, so the lowest state changes at b = 1.
RECTANGLE = {"geometry": "H 0 0 0; H 0 1 0; H 0 0 b; H 0 1 b", "basis": "6-31G", "truncation": 1}
SCAN = H2 | {
    "scan": {"r": {"from": 1.5, "to": 2.5, "step": 0.5}},
    "basis": ["STO-3G", "6-31G"],
    "states": STATES,
}


def test_each_point_is_the_single_calculation(report, tmp_path):
    document = report(json.dumps(SCAN))
    assert len(document["results"]) == 12
    for result in document["results"][5::3]:
        point = result["point"]
        state = next(state for state in STATES if state["name"] == point["curve"])
        alone = report(
            json.dumps(H2 | state | {"variables": point["variables"], "basis": point["basis"]})
        )
        assert result["total_energy"] == pytest.approx(energies(alone)[0], abs=2e-8)
    gap = next(
        row
        for row in document["table"]["rows"]
        if row["name"] == "_$singlet$ - triplet (6-31G, r = 2.5)"
    )
    assert gap["values"]["l-NOECCSD"] == pytest.approx(
        energies(document)[11] - energies(document)[5]
    )
    assert not any(reference["jump"] for reference in document["references"])
    assert (tmp_path / "input.scan.png").read_bytes().startswith(b"\x89PNG")
    again = report(json.dumps(document["input"]))
    assert (again["input"], energies(again)) == (
        document["input"],
        pytest.approx(energies(document)),
    )


def test_the_state_is_kept_through_a_crossing(report):
    document = report(json.dumps(RECTANGLE | {"scan": {"b": [1.4, 1.2, 0.9, 0.8]}}))
    (alone,) = report(json.dumps(RECTANGLE | {"variables": {"b": 0.8}}))["references"]
    mol = gto.M(
        atom=RECTANGLE["geometry"].replace("b", "0.8"), basis="6-31G", symmetry=True, verbose=0
    )
    # Of the two irreps with one node between the atoms, the lower state has the one across the long side.
    fields = [
        scf.RHF(mol).run(irrep_nelec={"Ag": 2, name: 2})
        for name in mol.irrep_name
        if name.endswith("u")
    ]
    lower, field = sorted(fields, key=lambda each: each.e_tot)
    assert document["references"][-1]["energy"] == pytest.approx(field.e_tot, abs=1e-7)
    assert alone["energy"] == pytest.approx(lower.e_tot, abs=1e-7)
    assert not any(reference["jump"] for reference in document["references"])


@pytest.mark.parametrize(
    "keys",
    [
        {"coupling": "20", "orbitals": "casscf"},
        {"coupling": "+-", "orbitals": "csf", "localise": True},
    ],
    ids=str,
)
def test_optimised_orbitals_are_carried_too(report, keys):
    keys = H2 | {"geometry": "H 0 0 0; H 0 0 r; He 0 3 0"} | keys
    scanned = report(json.dumps(keys | {"scan": {"r": [2.4, 2.6]}}))
    assert energies(scanned)[1] == pytest.approx(
        energies(report(json.dumps(keys | {"variables": {"r": 2.6}})))[0], abs=1e-7
    )


def test_a_jump_is_flagged(run):
    result = run(
        json.dumps(
            RECTANGLE | {"scan": {"b": [1.2, 0.9]}, "symmetry": False, "stability": "follow"}
        ),
        "--json",
    )
    assert [reference["jump"] for reference in json.loads(result.stdout)["references"]] == [
        False,
        True,
    ]
    assert "warning: singlet (b = 0.9): the state jumps" in result.stderr
    assert "(1) The orbitals jump" in result.stderr


def test_shells_are_matched_to_the_point_before():
    earlier = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 3)))[0]
    np.testing.assert_allclose(
        carry.matched(earlier[:, [2, 0, 1]] * [1, -1, 1], earlier, np.eye(5)), earlier
    )


def test_a_grid_and_a_ladder_at_every_point(report):
    keys = H2 | {
        "geometry": "H 0 0 -r/2; H x 0 0.5*r",
        "scan": {"x": [0, 0.1], "r": [2, 2.5]},
        "states": STATES,
    }
    document = report(json.dumps(keys | {"table": {"spin_ladder": ["_$singlet$", "triplet"]}}))
    rows = {row["name"]: row["values"]["l-NOECCSD"] for row in document["table"]["rows"]}
    assert rows["J (x = 0.1, r = 2.5)"] == pytest.approx(
        -rows["triplet - _$singlet$ (x = 0.1, r = 2.5)"] / 2
    )
    assert sum(name.startswith("J") for name in rows) == 4


def test_a_report_computes_nothing(noecc, run, tmp_path, monkeypatch):
    saved, table, curves, residuals = (
        tmp_path / name for name in ("s.json", "t.csv", "c.svg", "r.pdf")
    )
    printed = run(json.dumps(SCAN), "--quiet", "--output", saved).stdout
    monkeypatch.delattr("noecc_cli.workflow.run.Workflow")
    result = noecc("report", saved, "--export", table, "--plot", curves, "--convergence", residuals)
    assert (result.exit_code, result.stdout) == (0, printed)
    row = list(csv.DictReader(table.read_text().splitlines()))[4]
    assert (row["State"], row["Basis"], row["r"]) == ("triplet", "6-31G", "2")
    assert float(row["l-NOECCSD"]) == pytest.approx(energies(saved.read_text())[4], abs=1e-8)
    assert "singlet$, 6-31G, l-NOECCSD" in curves.read_text()
    assert residuals.read_bytes().startswith(b"%PDF")


def test_a_result_of_release_0_1_is_reported_whole(noecc, tmp_path):
    old = DATA / "format-1" / "result.json"
    result = noecc(
        "report", old, "--convergence", tmp_path / "c.png", "--qcschema", tmp_path / "q.json"
    )
    assert (result.exit_code, f"{energies(old.read_text())[0]:.8f}" in result.stdout) == (0, True)
    assert json.loads((tmp_path / "q.json").read_text())[0]["molecule"]["symbols"] == ["Li", "H"]
    assert noecc("report", old, tmp_path / "q.json").exit_code == 2


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format_version": 9}', '{"format_version": 1}', "geometry: H 0 0 0"]
)
def test_what_is_no_result_is_refused(noecc, tmp_path, text):
    (tmp_path / "x").write_text(text)
    assert noecc("report", tmp_path / "x").exit_code == 2


@pytest.mark.parametrize(
    "flag", ["--plot=x.png", "--qcschema=x.json", "--output=input.yaml", "--output=no/x.json"]
)
def test_an_output_that_cannot_be_made_is_refused_before_the_work(run, tmp_path, monkeypatch, flag):
    monkeypatch.chdir(tmp_path)
    result = run(json.dumps(CARBENE), flag)
    assert (result.exit_code, result.stdout) == (2, "")
    assert json.loads((tmp_path / "input.yaml").read_text()) == CARBENE


def test_a_scan_with_a_charge_line_resolves_to_an_input(report):
    keys = H2 | {
        "geometry": "0 1\nH\nH 1 r\nr = 1",
        "scan": {"r": [1, 1.2]},
        "states": [{"charge": 1}],
    }
    document = report(json.dumps(keys))
    assert energies(report(json.dumps(document["input"]))) == pytest.approx(energies(document))


def test_the_symmetry_may_change_along_a_scan(report):
    keys = {
        "geometry": "C; H 1 1.08; H 1 1.08 2 a",
        "basis": "6-31G",
        "coupling": "++",
        "truncation": 1,
    }
    document = report(json.dumps(keys | {"scan": {"a": [160, 180, 170]}}))
    assert [reference["point_group"] for reference in document["references"]] == [
        "C2v",
        "D2h",
        "C2v",
    ]
    assert energies(document)[2] == pytest.approx(
        energies(report(json.dumps(keys | {"variables": {"a": 170}})))[0], abs=2e-8
    )
