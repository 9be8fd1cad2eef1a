"""The key `ladder`, from its line in the input to its couplings, and the warnings of any ladder."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from ladders import H_HE_H, SINGLET_AND_TRIPLET, fluoride_bridge, gaps, warnings_in
from models import DATA
from processes import energies
from samples import H2

import noecc_cli
from noecc_cli.workflow import ladder_order

ENDS = {"H1": "1/2", "H3": "1/2"}
PAIR = H_HE_H | {"ladder": ENDS}
CLUSTERS = json.loads((DATA / "spin-clusters.json").read_text())


def couplings_in(ladder, column):
    return {each["name"]: each["values"][column] for each in ladder["couplings"]}


def hydrogen_atoms(geometry):
    centres = {f"H{place + 1}": 0.5 for place in range(geometry.count("H"))}
    return {"geometry": geometry, "basis": "6-31G", "ladder": centres, "truncation": 2}


def test_one_line_gives_what_the_states_written_out_give(report):
    document = report(json.dumps(PAIR))
    written_out = report(json.dumps(SINGLET_AND_TRIPLET | H_HE_H | {"truncation": "full"}))
    assert energies(document) == pytest.approx(energies(written_out), abs=1e-9)
    (ladder,) = document["ladders"]
    assert couplings_in(ladder, "NOECCSD") == {"J": pytest.approx(-gaps(document)[0] / 2)}
    assert ladder["centres"] == [{"name": "H1", "spin": 0.5}, {"name": "H3", "spin": 0.5}]
    assert ladder["order"].startswith("full order")
    assert energies(report(json.dumps(document["input"]))) == pytest.approx(energies(document))


def test_the_default_has_triples_and_lists_them_apart_from_what_was_asked_for(report):
    document = report(json.dumps(PAIR))
    asked = report(json.dumps(PAIR | {"triples": True}))
    assert [each["method"] for each in document["results"]] == ["NOECCSD"] * 2
    added = [each["total_energy"] for each in document["added_results"]]
    assert added == pytest.approx(energies(asked)[1::2], abs=1e-10)
    assert not asked["added_results"]
    (coupling,) = couplings_in(document["ladders"][0], "NOECCSD(T)").values()
    assert coupling == pytest.approx(-gaps(asked)[1] / 2)
    assert [result.method for result in noecc_cli.run(PAIR)] == ["NOECCSD"] * 2


@pytest.mark.parametrize("keys", [{"triples": False}, {"truncation": "full"}], ids=str)
def test_a_ladder_whose_method_is_given_adds_no_triples(report, keys):
    assert report(json.dumps(PAIR | keys))["table"]["columns"] == ["CSF", "NOECCSD"]


def test_the_table_gives_the_convention(run):
    assert "H = -2J S1.S2" in " ".join(run(json.dumps(PAIR), "--quiet").stdout.split())


def test_the_error_bar_is_the_spread_between_two_kinds_of_orbitals(run, report, tmp_path):
    keys = fluoride_bridge(2.5) | {"ladder": {"centres": ENDS, "error_bar": True}}
    saved = tmp_path / "result.json"
    shown = run(json.dumps(keys), "--output", saved).stdout
    own, repeat = json.loads(saved.read_text())["ladders"]
    assert (own["orbitals"], repeat["orbitals"]) == ("rohf", "brueckner")
    (coupling,) = own["couplings"]
    assert coupling["values"]["NOECCSD"] == pytest.approx(-194.1 / 2, abs=0.1)
    assert coupling["error_bars"]["NOECCSD"] == pytest.approx((194.1 - 123) / 2, abs=1)
    assert coupling["error_bars"]["NOECCSD(T)"] == pytest.approx((296.8 - 234) / 2, abs=1)
    assert "+/- 35." in shown or "± 35." in shown


def test_broken_symmetry_and_fci_stand_beside_it(report):
    (ladder,) = report(json.dumps(PAIR | {"compare": ["bs-uccsd", "fci"]}))["ladders"]
    values = ladder["couplings"][0]["values"]
    assert values["BS-UCCSD"] == pytest.approx(-242.15, abs=0.05)
    assert values["NOECCSD"] == pytest.approx(values["FCI"], abs=1)


def test_spins_of_one_give_every_rung_and_a_residual(report):
    keys = {
        "geometry": "N 0 0 0; H 0 0 -1.04; N 0 0 3; H 0 0 4.04",
        "basis": "STO-3G",
        "frozen_core": True,
        "ladder": {"N1": 1, "N3": 1},
        "compare": "fci",
    }
    (ladder,) = report(json.dumps(keys))["ladders"]
    assert [state["spin"] for state in ladder["states"]] == [0, 1, 2]
    assert "at most 3 open shells" in ladder["order"]
    ours, exact = (couplings_in(ladder, column)["J"] for column in ("q-NOECCSD", "FCI"))
    assert ours == pytest.approx(exact, rel=0.05)
    assert 0 < ladder["residual"]["q-NOECCSD"] < 0.1 * abs(ours)


@pytest.mark.parametrize("cluster", CLUSTERS[:2], ids=["three", "four"])
def test_the_couplings_of_a_cluster_are_those_of_fci(report, cluster):
    keys = hydrogen_atoms(cluster["geometry"]) | {"compare": "fci"}
    (ladder,) = report(json.dumps(keys))["ladders"]
    count = len(ladder["centres"])
    assert len(ladder["couplings"]) == count * (count - 1) // 2
    assert couplings_in(ladder, "q-NOECCSD") == pytest.approx(couplings_in(ladder, "FCI"), abs=0.05)
    assert (ladder["residual"] is None) == (count == 3)


def test_each_coupling_belongs_to_its_own_pair_of_atoms(report):
    """Two pairs, far apart and listed crosswise, have the couplings that each has alone."""
    (ladder,) = report(json.dumps(hydrogen_atoms("H 0 0 0; H 30 0 0; H 0 0 2.5; H 30 0 3")))[
        "ladders"
    ]
    found = couplings_in(ladder, "q-NOECCSD")
    for name, distance in {"J(H1, H3)": 2.5, "J(H2, H4)": 3}.items():
        (alone,) = report(json.dumps(hydrogen_atoms(f"H 0 0 0; H 0 0 {distance}")))["ladders"]
        assert found.pop(name) == pytest.approx(couplings_in(alone, "q-NOECCSD")["J"], abs=0.2)
    assert list(found.values()) == pytest.approx([0] * 4, abs=0.1)


@pytest.mark.slow
def test_a_scan_has_a_ladder_at_each_point(report):
    keys = PAIR | {"geometry": "H 0 0 -r; He 0 0 0; H 0 0 r", "scan": {"r": [1.5, 1.625]}}
    near, far = (couplings_in(each, "NOECCSD") for each in report(json.dumps(keys))["ladders"])
    assert far == pytest.approx(couplings_in(report(json.dumps(PAIR))["ladders"][0], "NOECCSD"))
    assert near["J"] < far["J"] < 0


def nitroxides(*centres):
    """Two stacked H2NO, each with 78% of its open shell on O and 22% on N."""
    atoms = [("N", 0, 0), ("O", 1.28, 0), ("H", -0.5, 0.88), ("H", -0.5, -0.88)]
    geometry = "; ".join(f"{symbol} {x} {y} {z}" for z in (0, 3.5) for symbol, x, y in atoms)
    keys = {"geometry": geometry, "basis": "6-31G", "truncation": 1, "excitations": "D"}
    return keys | ({"ladder": dict.fromkeys(centres, 0.5)} if centres else {})


@pytest.mark.parametrize("keys", [{"localise": True}, {}], ids=str)
def test_an_atom_with_a_minor_share_of_a_shell_does_not_get_a_core_hole(report, keys):
    triplet = nitroxides() | {"coupling": "++"} | keys
    named = report(json.dumps(triplet | {"open_shells": ["N1", "N5"]}))
    assert energies(named) == pytest.approx(energies(report(json.dumps(triplet))), abs=1e-7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (nitroxides("N1", "N5"), "22% of its weight there and 78% on O2"),
        (H2 | {"geometry": "O 0 0 0; O 0 0 1.2", "ladder": {"O1": 0.5, "O2": 0.5}}, "one atom for"),
    ],
    ids=["a minor share", "one radical"],
)
def test_spins_that_the_centres_do_not_have_are_refused(run, keys, words):
    result = run(json.dumps(keys))
    assert result.exit_code == 2
    assert words in " ".join(result.stderr.split())


@pytest.mark.parametrize(("centre", "is_warned"), [("He", True), ("He 1s", False)])
def test_centres_that_make_an_excited_state_get_a_warning(report, centre, is_warned):
    document = report(json.dumps(H_HE_H | {"ladder": {"H1": 0.5, centre: 0.5}, "truncation": 2}))
    assert ("Eh above the lowest" in warnings_in(document)) == is_warned


def test_an_unconverged_state_gives_no_coupling(run):
    result = run(json.dumps(PAIR | {"solver": {"max_iterations": 2}}), "--json")
    (ladder,) = json.loads(result.stdout)["ladders"]
    assert (result.exit_code, couplings_in(ladder, "NOECCSD")) == (3, {"J": None})


@pytest.fixture
def costly_full_order(monkeypatch):
    """While this holds, full order is forecast to need a terabyte."""
    forecasts = ladder_order.guessed_forecasts
    with monkeypatch.context() as patch:
        patch.setattr(
            ladder_order,
            "guessed_forecasts",
            lambda calculation: [replace(forecasts(calculation)[0], least_memory=1e12)],
        )
        yield patch


@pytest.mark.usefixtures("costly_full_order")
def test_the_order_falls_to_what_fits(noecc, report, tmp_path):
    document = report(json.dumps(PAIR))
    assert {result["method"] for result in document["results"]} == {"q-NOECCSD"}
    assert "full order needs about 1 TB" in document["ladders"][0]["order"]
    assert "at quadratic order" in noecc("plan", tmp_path / "input.yaml").stdout


def test_a_resumed_ladder_keeps_its_order(report, interrupted, costly_full_order):
    keys = PAIR | {"triples": False}  # which would take another test's amplitudes from the cache
    interrupted(keys, 3)
    costly_full_order.undo()
    assert report(json.dumps(keys))["results"][0]["method"] == "q-NOECCSD"
    assert report(json.dumps(keys))["results"][0]["method"] == "NOECCSD"


def test_the_plot_has_the_levels_and_the_coupling(noecc, run, tmp_path):
    saved, picture = tmp_path / "result.json", tmp_path / "levels.svg"
    assert run(json.dumps(PAIR), "--output", saved).exit_code == 0
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert noecc("report", saved, "--plot", picture).exit_code == 0
    texts = " ".join(ElementTree.parse(picture).getroot().itertext())
    (gap,) = gaps(saved.read_text())
    for expected in ("S = 0", "S = 1", f"{gap:.1f}", f"{gap / 2:.1f}", "NOECCSD"):
        assert expected in texts


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        (fluoride_bridge(2.5), "use truncation: full, or orbitals: brueckner"),
        (fluoride_bridge(2.5) | {"truncation": "full"}, None),
        (fluoride_bridge(3.0) | {"truncation": "full", "orbitals": "kohn-sham"}, "other orbitals"),
        (fluoride_bridge(2.5) | {"table": {}}, None),
        (H_HE_H, None),
        (H_HE_H | {"redundancy": "singles-first"}, "use redundancy: high-spin"),
        (H_HE_H | {"redundancy": "singles-first", "truncation": 1}, None),
        (H_HE_H | {"localise": False}, "use redundancy: high-spin"),
    ],
    ids=[
        "large singles",
        "full",
        "huge singles",
        "no ladder",
        "small singles",
        "the rule",
        "linear",
        "canonical",
    ],
)
def test_a_ladder_warns_of_its_order_and_its_rule(report, keys, remedy):
    warnings = warnings_in(report(json.dumps(SINGLET_AND_TRIPLET | keys)))
    assert remedy in warnings if remedy else not warnings


@pytest.mark.slow
def test_three_centres_of_five_shells_give_the_couplings_of_fci(report):
    keys = {
        "geometry": "N 0 0 0; H 0 0 3; H 0 2.9 3.6",
        "basis": "STO-3G",
        "frozen_core": True,
        "ladder": {"N1": "3/2", "H2": "1/2", "H3": "1/2"},
        "compare": "fci",
    }
    (ladder,) = report(json.dumps(keys))["ladders"]
    ours, exact = (couplings_in(ladder, column) for column in ("q-NOECCSD", "FCI"))
    assert ours == pytest.approx(exact, abs=0.5)
