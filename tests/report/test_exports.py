"""Results in other formats: Markdown, CSV, LaTeX and QCSchema."""

import csv
import json

import pytest
import qcelemental
from processes import energies
from samples import HOSTILE, HOSTILE_TEXT


def test_exports_keep_names_as_text(run, tmp_path):
    paths = [tmp_path / f"table.{suffix}" for suffix in ("md", "csv", "tex")]
    text = HOSTILE_TEXT + f'title: "{HOSTILE}"'
    assert run(text, *(f"--export={path}" for path in paths)).exit_code == 0
    markdown = (tmp_path / "table.md").read_text(encoding="utf-8")
    values = (tmp_path / "table.csv").read_text(encoding="utf-8")
    latex = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert r"| =\[bold\]a\_b\[/\] \& 50% \| ¹Δ :x: | -38.82318340 |" in markdown
    assert list(csv.reader(values.splitlines()))[2][:2] == ["'" + HOSTILE, "-38.82318340"]
    assert latex.count(r"={[}bold{]}a\_b{[}/{]} \& 50\% \textbar{} $^{1}$$\Delta$ :x:") == 4


def test_qcschema_is_valid(run, tmp_path):
    states = [{"name": "cation", "charge": 1}, {"name": "stuck", "solver": {"max_iterations": 2}}]
    keys = {
        "geometry": "Li1 0 0 0; H 0 0 1.6; ghost-He 0 0 4",
        "basis": "6-31G",
        "truncation": 1,
        "states": states,
    }
    result = run(json.dumps(keys), "--json", "--qcschema", tmp_path / "q.json")
    done, failed = json.loads((tmp_path / "q.json").read_text())
    model = qcelemental.models.AtomicResult(**done)
    assert model.return_result == energies(result.stdout)[0]
    assert model.molecule.molecular_multiplicity == 2
    assert model.molecule.real.tolist() == [True, True, False]
    bond = model.molecule.measure([0, 1]) * qcelemental.constants.bohr2angstroms
    assert bond == pytest.approx(1.6, abs=1e-7)
    assert qcelemental.models.FailedOperation(**failed).error.error_type == "convergence_error"
