"""The manual's table of what runs with what, against the checks that a run makes."""

import json
import re

import pytest
import yaml
from models import ROOT

from noecc_cli.base.errors import InputError
from noecc_cli.job.load import load_job
from noecc_cli.workflow.checking import calculation_for
from noecc_cli.workflow.planning.limits import check_limits
from noecc_cli.workflow.planning.properties import obstacle

SECTION = (ROOT / "docs" / "performance.md").read_text("utf-8").split("## What runs")[1]
LINES = re.findall(r"(?m)^\| (.*) \|$", SECTION.split("\n## ")[0])
HEADINGS, *ROWS = (line.split(" | ") for line in LINES)
ARGON = {"geometry": "Ar 0 0 0; Ar 0 0 3", "basis": "cc-pVDZ"}


@pytest.fixture
def accepted(tmp_path):
    """The calculation of these keys, or None if they are refused."""

    def check(keys):
        path = tmp_path / "input.yaml"
        path.write_text(json.dumps(ARGON | keys))
        (state,) = load_job(path).states
        calculation = calculation_for(state, budget=10**12)
        try:
            check_limits(calculation)
        except InputError:
            return None
        return calculation

    return check


def cells_of(keys, accepted):
    def word(runs):
        return "Yes" if runs else "No"

    calculation = accepted(keys)
    if calculation is None:
        return ["None", "No", "No", "No"]
    orders = [order for order in (1, 2, 3, 4, "full") if accepted(keys | {"truncation": order})]
    densities = {bool(accepted(keys | {"properties": name})) for name in DENSITIES}
    assert accepted(keys | {"properties": ["dipole", "gradient", "frequencies"], "optimise": True})
    (has_densities,) = densities
    return [
        "Any, and `full`" if len(orders) == 5 else ", ".join(map(str, orders)),
        word(accepted(keys | {"triples": True})),
        word(has_densities),
        "Finite differences" if obstacle(calculation, triples=False) else "Analytic",
    ]


DENSITIES = ("natural-orbitals", "spin-density")


@pytest.mark.parametrize("row", ROWS, ids=[row[0] for row in ROWS])
def test_each_row_holds_for_its_examples(row, accepted):
    assert len(HEADINGS) == len(row)
    _, examples, *cells = row
    found = re.findall("`([^`]*)`", examples)
    assert found
    for example in found:
        assert cells_of(yaml.safe_load(f"{{coupling: {example}}}"), accepted) == cells, example
