"""The table of energies: its gaps, sums, units, spin ladders and checks."""

import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from samples import CARBENE_TEXT

from noecc_cli.cli.main import main
from noecc_cli.store.checkpoints import Checkpoints


@pytest.fixture(scope="module")
def carbene_checkpoint(tmp_path_factory, shared_cache):
    """The checkpoint of a whole run of CARBENE_TEXT, which holds all four of its results."""
    path = tmp_path_factory.mktemp("carbene") / "input.yaml"
    path.write_text(CARBENE_TEXT, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoints, "clear", lambda _: None)
        result = CliRunner().invoke(main, ["run", str(path), "--cache-dir", str(shared_cache)])
    assert result.exit_code == 0, result.output
    return path.with_name("input.yaml.checkpoint")


@pytest.fixture
def tabulate(run, carbene_checkpoint, tmp_path):
    """Run CARBENE_TEXT with this table. It resumes, as a table has no effect on the solving."""

    def resume(table, *flags):
        shutil.copytree(carbene_checkpoint, tmp_path / carbene_checkpoint.name)
        return run(f"{CARBENE_TEXT}table: {json.dumps(table)}", *flags)

    return resume


@pytest.mark.parametrize(("value", "status"), [(-26.76643, 0), (-26.76646, 5)])
def test_check(tabulate, value, status):
    expected = {"tolerance": 1e-5, "values": {"triplet": {"q-NOECCSD": value}}}
    table = {"energy": "correlation", "unit": "mEh", "expected": expected}
    assert tabulate(table, "--check").exit_code == status
    unchecked = tabulate(table)
    assert unchecked.exit_code == 0
    assert ("FAILED" in unchecked.stdout) == bool(status)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("mEh", 1e3),
        ("eV", 27.21139),
        ("kcal/mol", 627.5095),
        ("kJ/mol", 2625.5),
        ("cm-1", 219474.6),
    ],
)
def test_sums_and_units(tabulate, unit, factor):
    rows = [{"sum": {"triplet": 2, "singlet": -1}}]
    result = tabulate({"energy": "correlation", "unit": unit, "rows": rows}, "--json")
    assert result.exit_code == 0, result.stderr
    row = json.loads(result.stdout)["table"]["rows"][-1]
    assert row["name"] == "2 triplet - singlet"
    hartrees = 0.0318377327 - 2 * 0.0267664283
    assert row["values"]["q-NOECCSD"] == pytest.approx(factor * hartrees, rel=1e-6)


def test_no_gap_is_shown_between_different_molecules(report):
    document = report(
        "{basis: 6-31g, truncation: 1, states: [{geometry: H 0 0 0}, {geometry: He 0 0 0}]}"
    )
    assert [row["name"] for row in document["table"]["rows"]] == ["doublet", "singlet"]


def test_the_heisenberg_coupling_follows_its_convention(report):
    job = {
        "geometry": "H 0 0 0; H 0 0 2.5; H 0 0 5; H 0 0 7.5",
        "basis": "sto-3g",
        "truncation": 1,
        "localise": True,
    }
    states = {"0": "++--", "1": "+++-", "2": "++++"}
    job |= {
        "states": [{"name": name, "coupling": c} for name, c in states.items()],
        "table": {"spin_ladder": list(states)},
    }
    rows = {row["name"]: row for row in report(json.dumps(job))["table"]["rows"]}
    slope = np.polyfit([0, 2, 6], [rows[name]["values"]["l-NOECCSD"] for name in states], 1)[0]
    assert rows["J"]["values"]["l-NOECCSD"] == pytest.approx(-slope * 219474.63, rel=1e-6)
    assert "E(S) = E(0) - J S(S+1)" in rows["J"]["note"]
