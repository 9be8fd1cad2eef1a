"""Scans: each point is right, and a state is followed from one point to the next."""

import json

import pytest
from processes import energies
from pyscf import gto, scf
from samples import H2_AT_R, H2_SCAN, H2_STATES

# Its bonds lie along the shorter side, so the lowest state changes at b = 1.
RECTANGLE = {"geometry": "H 0 0 0; H 0 1 0; H 0 0 b; H 0 1 b", "basis": "6-31G", "truncation": 1}


def test_each_point_is_the_single_calculation(report, tmp_path):
    document = report(json.dumps(H2_SCAN))
    totals = energies(document)
    assert len(totals) == 12
    for result in document["results"][5::3]:
        point = result["point"]
        state = next(state for state in H2_STATES if state["name"] == point["curve"])
        keys = H2_AT_R | state | {"variables": point["variables"], "basis": point["basis"]}
        alone = report(json.dumps(keys))
        assert result["total_energy"] == pytest.approx(energies(alone)[0], abs=2e-8)
    name = "_$singlet$ - triplet (6-31G, r = 2.5)"
    gap = next(row for row in document["table"]["rows"] if row["name"] == name)  # the one in Eh
    assert gap["values"]["l-NOECCSD"] == pytest.approx(totals[11] - totals[5])
    assert not any(reference["jump"] for reference in document["references"])
    assert (tmp_path / "input.scan.png").read_bytes().startswith(b"\x89PNG")
    again = report(json.dumps(document["input"]))
    assert again["input"] == document["input"]
    assert energies(again) == pytest.approx(totals)


def test_the_state_is_kept_through_a_crossing(report):
    document = report(json.dumps(RECTANGLE | {"scan": {"b": [1.4, 1.2, 0.9, 0.8]}}))
    (alone,) = report(json.dumps(RECTANGLE | {"variables": {"b": 0.8}}))["references"]
    geometry = RECTANGLE["geometry"].replace("b", "0.8")
    mol = gto.M(atom=geometry, basis="6-31G", symmetry=True, verbose=0)
    # Two irreps have one node between the atoms. In the lower state it lies across the long side.
    one_node = [name for name in mol.irrep_name if name.endswith("u")]
    fields = [scf.RHF(mol).run(irrep_nelec={"Ag": 2, name: 2}) for name in one_node]
    lower, upper = sorted(fields, key=lambda each: each.e_tot)
    assert document["references"][-1]["energy"] == pytest.approx(upper.e_tot, abs=1e-7)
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
    keys = H2_AT_R | {"geometry": "H 0 0 0; H 0 0 r; He 0 3 0"} | keys
    scanned = report(json.dumps(keys | {"scan": {"r": [2.4, 2.6]}}))
    alone = report(json.dumps(keys | {"variables": {"r": 2.6}}))
    assert energies(scanned)[1] == pytest.approx(energies(alone)[0], abs=1e-7)


def test_a_jump_is_flagged(run):
    keys = RECTANGLE | {"scan": {"b": [1.2, 0.9]}, "symmetry": False, "stability": "follow"}
    result = run(json.dumps(keys), "--json")
    references = json.loads(result.stdout)["references"]
    assert [reference["jump"] for reference in references] == [False, True]
    assert "warning: singlet (b = 0.9): the state jumps" in result.stderr
    assert "(1) The orbitals jump" in result.stderr


def test_a_grid_and_a_ladder_at_every_point(report):
    keys = H2_AT_R | {
        "geometry": "H 0 0 -r/2; H x 0 0.5*r",
        "scan": {"x": [0, 0.1], "r": [2, 2.5]},
        "states": H2_STATES,
    }
    document = report(json.dumps(keys | {"table": {"spin_ladder": ["_$singlet$", "triplet"]}}))
    rows = {row["name"]: row["values"]["l-NOECCSD"] for row in document["table"]["rows"]}
    gap = rows["triplet - _$singlet$ (x = 0.1, r = 2.5)"]
    assert rows["J (x = 0.1, r = 2.5)"] == pytest.approx(-gap / 2)
    assert len([name for name in rows if name.startswith("J")]) == 4


def test_a_scan_with_a_charge_line_resolves_to_an_input(report):
    keys = H2_AT_R | {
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
    groups = [reference["point_group"] for reference in document["references"]]
    assert groups == ["C2v", "D2h", "C2v"]
    alone = report(json.dumps(keys | {"variables": {"a": 170}}))
    assert energies(document)[2] == pytest.approx(energies(alone)[0], abs=2e-8)
