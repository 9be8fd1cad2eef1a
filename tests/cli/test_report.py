"""`noecc report`: tables and plots from saved results."""

import csv
import json

import pytest
from models import DATA
from processes import energies
from samples import H2_SCAN


def test_a_report_computes_nothing(noecc, run, tmp_path, monkeypatch):
    saved = tmp_path / "s.json"
    table = tmp_path / "t.csv"
    curves = tmp_path / "c.svg"
    residuals = tmp_path / "r.pdf"
    printed = run(json.dumps(H2_SCAN), "--quiet", "--output", saved).stdout
    monkeypatch.delattr("noecc_cli.workflow.run.run_job")
    result = noecc("report", saved, "--export", table, "--plot", curves, "--convergence", residuals)
    assert result.exit_code == 0
    assert result.stdout == printed
    row = list(csv.DictReader(table.read_text().splitlines()))[4]
    assert row["State"] == "triplet"
    assert row["Basis"] == "6-31G"
    assert row["r"] == "2"
    assert float(row["l-NOECCSD"]) == pytest.approx(energies(saved.read_text())[4], abs=1e-8)
    assert "singlet$, 6-31G, l-NOECCSD" in curves.read_text()
    assert residuals.read_bytes().startswith(b"%PDF")


def test_a_result_of_release_0_1_is_reported_whole(noecc, tmp_path):
    old = DATA / "format-1" / "result.json"
    exports = "--convergence", tmp_path / "c.png", "--qcschema", tmp_path / "q.json"
    result = noecc("report", old, *exports)
    assert result.exit_code == 0
    assert f"{energies(old.read_text())[0]:.8f}" in result.stdout
    assert json.loads((tmp_path / "q.json").read_text())[0]["molecule"]["symbols"] == ["Li", "H"]
    assert noecc("report", old, tmp_path / "q.json").exit_code == 2


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format_version": 9}', '{"format_version": 1}', "geometry: H 0 0 0"]
)
def test_what_is_no_result_is_refused(noecc, tmp_path, text):
    (tmp_path / "x").write_text(text)
    assert noecc("report", tmp_path / "x").exit_code == 2
