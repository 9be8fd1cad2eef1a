"""The inputs in inputs/, against the paper's values, FCI and uCCSD."""

import json
import re
import shutil

import pytest
from models import ROOT


@pytest.fixture
def run_shipped(noecc, tmp_path):
    """The JSON of a run that must succeed. Its checkpoint is kept out of the repository."""

    def run(path, *flags):
        result = noecc("run", path, "--json", "--checkpoint-dir", tmp_path, *flags)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


def paper_inputs():
    """Those that declare expected values. All but two are slow."""
    for path in sorted((ROOT / "inputs" / "paper").glob("*.yaml")):
        if "expected:" in path.read_text():
            marks = () if path.stem in ("spin-projection", "redundancy") else pytest.mark.slow
            yield pytest.param(path, id=path.stem, marks=marks)


@pytest.mark.parametrize("path", list(paper_inputs()))
def test_the_paper(run_shipped, path):
    checks = run_shipped(path, "--check")["checks"]
    assert len(checks) >= 3
    assert all(abs(check["value"] - check["expected"]) <= check["tolerance"] for check in checks)


@pytest.mark.parametrize(
    "name", ["manganese-ion", pytest.param("chromium", marks=pytest.mark.slow)]
)
def test_high_spin_metals_lie_close_to_uccsd(run_shipped, name):
    _, ours, theirs = run_shipped(ROOT / "inputs" / f"{name}.yaml")["results"]
    assert ours["correlation_energy"] == pytest.approx(theirs["correlation_energy"], abs=1e-3)


@pytest.mark.slow
def test_the_titanium_states_lie_close_to_uccsd(run_shipped):
    document = run_shipped(ROOT / "inputs" / "titanium.yaml")
    gap = document["table"]["rows"][-1]["values"]
    assert gap["q-NOECCSD"] == pytest.approx(gap["uCCSD"], abs=0.02)


@pytest.mark.slow
def test_the_manuals_errors_with_and_without_triples(noecc, tmp_path):
    """Its table has a row for each state, in the input's order."""
    path = shutil.copy(ROOT / "inputs" / "triples.yaml", tmp_path)  # a scan is plotted beside it
    rows = json.loads(noecc("run", path, "--json").stdout)["table"]["rows"]
    section = (ROOT / "docs" / "triples.md").read_text("utf-8").split("## Against FCI")[1]
    shown = re.findall(r"(?m)^\|[^|]*\|[^|]*\|([-\d. |]*\d[-\d. |]*)$", section.split("\n## ")[0])
    for row, cells in zip(rows, shown, strict=True):
        *energies, exact = row["values"].values()
        errors = [float(cell) for cell in cells.split("|") if cell.strip()]
        assert [energy - exact for energy in energies] == pytest.approx(errors, abs=0.011)


@pytest.mark.parametrize("name", ["methylene-states", "imidogen", "h-he-h"])
def test_shipped_states_lie_close_to_fci(run_shipped, name):
    document = run_shipped(ROOT / "inputs" / f"{name}.yaml")
    assert not any(result["warnings"] for result in document["results"])
    for row in document["table"]["rows"]:
        tolerance = {"Eh": 1.2e-3, "eV": 0.01, "cm-1": 2}[row["unit"]]
        assert row["values"]["q-NOECCSD"] == pytest.approx(row["values"]["FCI"], abs=tolerance)
