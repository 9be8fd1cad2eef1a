"""`triples: true`: its energies, and its way through the results."""

import json

import pytest
from ladders import FAR, H_HE_H, SINGLET_AND_TRIPLET, fluoride_bridge, gaps, warnings_in
from models import DATA
from processes import CARBENE, energies
from pyscf import cc, scf
from samples import CH2, H2_AT_R, OH, WATER, molecule

import noecc_cli

slow = pytest.mark.slow
TIGHT = {"triples": True, "solver": {"energy_tolerance": 1e-11}}


def reference_cases():
    for row in json.loads((DATA / "small" / "extensions.json").read_text()):
        is_slow = len(row["coupling"]) > 2 and row["truncation"] == "full"
        name = " ".join(
            str(row[key]) for key in ("fcidump", "coupling", "truncation", "redundancy")
        )
        yield pytest.param(row, id=name, marks=[slow] if is_slow else [])


@pytest.mark.parametrize("row", list(reference_cases()))
def test_reference_values(report, row):
    keys = {key: row[key] for key in ("coupling", "truncation", "redundancy")}
    keys |= TIGHT | {"fcidump": str(DATA / "small" / row["fcidump"])}
    plain, corrected = report(json.dumps(keys))["results"]
    assert corrected["method"] == plain["method"] + "(T)"
    assert plain["triples_energy"] is None
    assert corrected["triples_energy"] == pytest.approx(row["triples_energy"], abs=1e-9)
    whole = row["correlation_energy"] + row["triples_energy"]
    assert corrected["correlation_energy"] == pytest.approx(whole, abs=1e-8)
    by_class = corrected["diagnostics"]["triples_by_class"]
    for name, energy in row["triples_by_class"].items():
        assert by_class[name] == pytest.approx(energy, abs=1e-9)
    assert "denominator" not in " ".join(corrected["warnings"])


@pytest.mark.parametrize(
    "keys",
    [{}, {"frozen_core": 1, "basis": "aug-cc-pVDZ"}, {"basis": "cc-pVDZ", "density_fitting": True}],
    ids=["plain", "frozen core and symmetry blocks", "density fitting"],
)
def test_a_closed_shell_is_ccsd_t(keys):
    job = WATER | TIGHT | {"truncation": "full"} | keys
    field = scf.RHF(molecule(job))
    field = field.density_fit() if "density_fitting" in keys else field
    theirs = cc.CCSD(field.run(conv_tol=1e-13), frozen=keys.get("frozen_core"))
    if "density_fitting" in keys:
        theirs.with_df = field.with_df.__class__(field.mol, "cc-pVDZ-RI")
    theirs.run(conv_tol=1e-12, conv_tol_normt=1e-9)
    _, ours = noecc_cli.run(job)
    assert ours.method == "NOECCSD(T)"
    assert ours.e_triples == pytest.approx(theirs.ccsd_t(), abs=1e-9)


def test_symmetry_and_the_spin_projection_change_nothing():
    job = CH2 | TIGHT | {"basis": "aug-cc-pVDZ", "coupling": "++", "frozen_core": True}
    _, in_blocks = noecc_cli.run(job)
    _, whole = noecc_cli.run(job | {"symmetry": False, "ms": 0})
    assert in_blocks.e_triples == pytest.approx(whole.e_triples, abs=1e-9)


def test_distant_radicals_add_up_in_either_coupling():
    def amino(x):
        return f"N {x} 0 0; H {x} 0.803 0.635; H {x} -0.803 0.635"

    job = TIGHT | {"basis": "STO-3G", "truncation": "full"}
    _, one = noecc_cli.run(job | {"geometry": amino(0)})
    pair = {"geometry": f"{amino(0)}; {amino(FAR)}"}
    _, singlet, _, triplet = noecc_cli.run(SINGLET_AND_TRIPLET | job | pair)
    assert one.e_triples < -5e-6
    assert singlet.e_triples == pytest.approx(2 * one.e_triples, abs=1e-10)
    assert triplet.e_triples == pytest.approx(2 * one.e_triples, abs=1e-10)


@pytest.mark.parametrize(
    ("distance", "orbitals", "expected", "tolerance"),
    [
        pytest.param(2.0, "rohf", [2206.7, 2121.7], 0.2, marks=slow),
        (2.5, "rohf", [328.1, 296.8], 0.2),
        pytest.param(3.0, "rohf", [25.9, 23.3], 0.2, marks=slow),
        pytest.param(2.0, "brueckner", [2030, 2038], 2, marks=slow),
        pytest.param(2.5, "brueckner", [226, 234], 2, marks=slow),
        pytest.param(3.0, "brueckner", [13, 14], 2, marks=slow),
        pytest.param(2.0, "kohn-sham", [2044, 1932], 2, marks=slow),
        pytest.param(2.5, "kohn-sham", [-118, 133], 2, marks=slow),
        pytest.param(3.0, "kohn-sham", [-1103, 360], 2, marks=slow),
    ],
)
@pytest.mark.slow
def test_superexchange(report, distance, orbitals, expected, tolerance):
    keys = {"orbitals": orbitals, "truncation": [2, "full"], "triples": True}
    document = report(json.dumps(SINGLET_AND_TRIPLET | fluoride_bridge(distance) | keys))
    assert gaps(document)[1::2] == pytest.approx(expected, abs=tolerance)
    (coupling,) = document["ladders"][0]["couplings"]
    assert coupling["values"]["NOECCSD(T)"] == pytest.approx(-expected[-1] / 2, abs=tolerance)


@pytest.mark.slow
def test_relaxed_references_give_the_couplings_of_three_centres(report):
    geometry = "H 0 0 0; H 0 0 2.2; H 0 2.5 0.3; He 1.5 0.8 0.8"
    keys = {"geometry": geometry, "basis": "6-31G", "truncation": 2, "compare": ["fci"]}
    ladder = {"H1": 0.5, "H2": 0.5, "H3": 0.5}
    document = report(json.dumps(keys | {"triples": True, "ladder": ladder}))
    for coupling in document["ladders"][0]["couplings"]:
        values = coupling["values"]
        assert values["q-NOECCSD(T)"] == pytest.approx(values["q-NOECCSD"], abs=5)
        assert values["q-NOECCSD(T)"] != values["q-NOECCSD"]
    results = document["results"]
    for plain, corrected, exact in zip(results[::3], results[1::3], results[2::3], strict=True):
        assert corrected["reference"] == plain["reference"]
        errors = [abs(each["total_energy"] - exact["total_energy"]) for each in (plain, corrected)]
        assert errors[1] < errors[0]


def test_each_truncation_of_each_point_is_followed_by_its_triples(run, tmp_path):
    keys = H2_AT_R | {"geometry": "Li 0 0 0; H 0 0 r", "scan": {"r": [1.6, 2.0]}, "triples": True}
    truncations = [1, {"order": 2, "excitations": "D"}]
    states = [{"name": "with"}, {"name": "without", "triples": False}]
    target = tmp_path / "schema.json"
    keys |= {"orbitals": "rohf", "truncation": truncations, "states": states}
    result = run(json.dumps(keys), "--json", "--qcschema", target)
    document = json.loads(result.stdout)
    with_triples = ["l-NOECCSD", "l-NOECCSD(T)", "q-NOECCD", "q-NOECCD(T)"]
    methods = [each["method"] for each in document["results"]]
    assert methods == 2 * with_triples + 2 * with_triples[::2]
    assert document["table"]["columns"] == ["CSF", *with_triples]

    record = json.loads(target.read_text())[1]
    assert record["model"]["method"] == "l-NOECCSD(T)"
    assert record["return_result"] == energies(document)[1]
    assert record["extras"]["triples_energy"] == document["results"][1]["triples_energy"] < 0


def test_a_mean_field_gets_the_same_correction():
    _, expected = noecc_cli.run(OH | TIGHT)
    solution = noecc_cli.solve(scf.ROHF(molecule(OH, spin=1)).run(conv_tol=1e-13), **TIGHT)
    assert solution.method == "q-NOECCSD(T)"
    assert solution.e_triples == pytest.approx(expected.e_triples, abs=1e-9)
    assert solution.e_tot == pytest.approx(expected.e_tot, abs=1e-8)


@pytest.mark.parametrize(
    "keys",
    [{"geometry": "H"}, {"geometry": "He"}, H2_AT_R | {"variables": {"r": 2}, "coupling": "+-"}],
    ids=["H", "He", "H2"],
)
def test_fewer_than_three_electrons_have_no_triples(keys):
    results = noecc_cli.run({"basis": "6-31G"} | keys | {"triples": True})
    assert results[1].e_triples == pytest.approx(0, abs=1e-14)


def test_amplitudes_that_did_not_converge_get_no_correction(run):
    keys = CARBENE | {"triples": True, "solver": {"max_iterations": 2}}
    result = run(json.dumps(keys), "--json")
    _, corrected = json.loads(result.stdout)["results"]
    assert result.exit_code == 3
    assert (corrected["converged"], corrected["triples_energy"]) == (False, None)
    assert "did not converge" in corrected["warnings"][0]


def test_the_warnings_of_the_amplitudes_hold_for_their_triples(run):
    keys = SINGLET_AND_TRIPLET | H_HE_H | {"triples": True, "redundancy": "singles-first"}
    result = run(json.dumps(keys), "--json")
    _, corrected, *_ = json.loads(result.stdout)["results"]
    assert "spurious gap" in corrected["warnings"][0]
    assert "q-NOECCSD(T): under" not in result.stderr  # it has just been said


def test_an_order_with_triples_in_its_name_is_told_the_key(run):
    result = run(json.dumps(OH | {"truncation": "CCSD(T)"}))
    assert result.exit_code == 2
    assert "triples: true" in result.stderr


def test_a_state_with_triples_below_it_gets_a_warning(run):
    """The nitrogen atom, with its three open shells in the outer p orbitals of 6-31G."""
    keys = {"geometry": "N", "basis": "6-31G", "coupling": "+++", "triples": True}
    result = run(json.dumps(keys | {"open_shells": [6, 7, 8]}), "--json")
    plain, corrected = json.loads(result.stdout)["results"]
    assert "warning: quartet, q-NOECCSD(T): triples with a small or negative" in result.stderr
    assert corrected["diagnostics"]["from_small_denominators"] > 1e-4
    assert "denominator" not in " ".join(plain["warnings"])
    assert not warnings_in(json.loads(run(json.dumps(keys), "--json").stdout))


@pytest.mark.parametrize("compare", [["uccsd", "uccsd(t)"], ["UCCSD(T)", "uccsd"]], ids=" ".join)
def test_uccsd_t_is_that_of_semicanonical_orbitals_and_shares_its_amplitudes(run, compare):
    result = run(json.dumps(OH | {"truncation": 1, "compare": compare}), "--json")
    found = {each["method"]: each for each in json.loads(result.stdout)["results"]}
    plain, corrected = found["uCCSD"], found["uCCSD(T)"]
    assert result.stderr.count("Running uCCSD") == 1
    assert plain["triples_energy"] is None
    # From the ROHF-CCSD(T) of Psi4 1.11.
    assert corrected["triples_energy"] == pytest.approx(-0.0005581242, abs=1e-8)
    assert corrected["total_energy"] == pytest.approx(-75.4625526043, abs=5e-8)
    assert plain["total_energy"] == pytest.approx(-75.4625526043 + 0.0005581242, abs=5e-8)


@pytest.mark.parametrize(
    "keys",
    [
        {"geometry": "H"},
        {"geometry": "He", "coupling": "++"},
        {"geometry": "Li", "coupling": "+++"},
        {"geometry": "F", "basis": "STO-3G"},
        {"geometry": "N 0 0 0; N 0 0 1.1", "basis": "STO-3G", "multiplicity": 7},
        {"geometry": "N 0 0 0; N 0 0 1.1", "basis": "STO-3G", "multiplicity": 7, "ms": -3},
    ],
    ids=[
        "one electron",
        "no beta electrons",
        "three alpha electrons",
        "no alpha virtuals",
        "and triples of beta",
        "the other way round",
    ],
)
def test_uccsd_t_where_a_spin_has_no_electrons_or_no_virtuals(keys):
    job = {"basis": "6-31G", "truncation": 1, "compare": ["uccsd(t)", "fci"]} | keys
    _, corrected, exact = noecc_cli.run(job)
    assert corrected.e_tot == pytest.approx(exact.e_tot, abs=3e-8)
