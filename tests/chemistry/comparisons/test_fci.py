"""Full configuration interaction, against stored values."""

import json

import pytest
from models import DATA


@pytest.mark.parametrize(
    "row",
    json.loads((DATA / "small" / "energies.json").read_text())[:10],
    ids=lambda r: r["coupling"],
)
def test_fci_finds_the_root_that_matches_the_reference(report, row):
    job = {
        "fcidump": str(DATA / "small" / row["fcidump"]),
        "coupling": row["coupling"],
        "truncation": 1,
    }
    exact = report(json.dumps(job | {"compare": "fci"}))["results"][1]
    assert exact["correlation_energy"] == pytest.approx(row["fci_correlation_energy"], abs=1e-8)
    assert exact["diagnostics"]["reference_weight"] == pytest.approx(row["fci_weight"], abs=1e-3)
