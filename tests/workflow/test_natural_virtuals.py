"""The key `frozen_natural_orbitals`, from the input to the table."""

import json

import numpy as np
import pytest
from ladders import H_HE_H, warnings_in
from processes import energies
from pyscf import cc, mp, scf
from samples import CH2, H2, H2_AT_R, OH, WATER, molecule

import noecc_cli
from noecc_cli.base.errors import InputError
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.workflow.checking import check_job
from noecc_cli.workflow.state_run import StateRun

KEY = "frozen_natural_orbitals"
RADICAL = OH | {"frozen_core": 1, "truncation": 1, KEY: 2e-3}
TRIPLET = {"name": "triplet", "coupling": "++"}
SINGLET = {"name": "singlet", "coupling": "+-"}
CARBENE = CH2 | {"frozen_core": 1, KEY: 1e-3}


@pytest.fixture
def results(report):
    return lambda keys, *flags: report(json.dumps(keys), *flags)["results"]


def test_a_closed_shell_has_the_energies_of_pyscf():
    field = scf.RHF(molecule(WATER | {"basis": "cc-pVDZ"}, symmetry=True)).run(conv_tol=1e-12)
    whole = mp.MP2(field, frozen=1).run()
    dropped, orbitals = whole.make_fno(thresh=1e-3)
    correction = whole.e_corr - mp.MP2(field, frozen=dropped, mo_coeff=orbitals).run().e_corr
    theirs = cc.CCSD(field, frozen=dropped, mo_coeff=orbitals).run(conv_tol=1e-10)

    ours = noecc_cli.solve(field, truncation="full", triples=True, frozen_core=1, **{KEY: 1e-3})
    assert ours.mo_coeff.shape == (24, 24 - len(dropped))
    assert len(ours.t1) == ours.mo_coeff.shape[1] - 4 < 19
    assert ours.e_dropped == pytest.approx(correction, abs=1e-8)
    assert ours.e_triples == pytest.approx(theirs.ccsd_t(), abs=1e-7)
    assert ours.e_corr - ours.e_triples == pytest.approx(theirs.e_corr + correction, abs=1e-7)


def test_the_error_falls_with_the_threshold_and_the_correction_removes_most_of_it():
    keys = OH | {"basis": "cc-pVDZ", "frozen_core": 1}
    whole, coarse, fine, tiny, none = (
        noecc_cli.run(keys | {KEY: threshold})[0] for threshold in (False, 1e-3, 1e-4, 1e-12, 0)
    )
    assert (whole.e_dropped, tiny.e_dropped, none.e_dropped) == (None, 0, 0)
    assert [tiny.e_tot, none.e_tot] == pytest.approx(2 * [whole.e_tot], abs=1e-9)
    assert abs(fine.e_tot - whole.e_tot) < abs(coarse.e_tot - whole.e_tot) < -coarse.e_dropped / 4
    assert coarse.e_ref == pytest.approx(whole.e_ref, abs=1e-10)


@pytest.mark.parametrize(
    ("change", "tolerance"), [({"symmetry": False}, 1e-7), ({"density_fitting": True}, 1e-3)]
)
def test_other_ways_to_the_same_hamiltonian(results, change, tolerance):
    (plain,), (other,) = results(RADICAL), results(RADICAL | change)
    assert plain[KEY]["dropped"] == other[KEY]["dropped"] > 0
    assert other["total_energy"] == pytest.approx(plain["total_energy"], abs=tolerance)


def test_files_of_integrals_in_and_out(results, noecc, tmp_path):
    for name, threshold in (("whole", False), ("kept", RADICAL[KEY])):
        (tmp_path / "oh.yaml").write_text(json.dumps(RADICAL | {KEY: threshold}))
        listed = noecc("orbitals", tmp_path / "oh.yaml", "--fcidump", tmp_path / name)
        assert listed.exit_code == 0
    (plain,) = results(RADICAL)
    (from_whole,) = results({"fcidump": "whole", "truncation": 1, KEY: RADICAL[KEY]})
    (from_kept,) = results({"fcidump": "kept", "truncation": 1})
    assert from_whole["total_energy"] == pytest.approx(plain["total_energy"], abs=1e-7)
    assert Fcidump.open(tmp_path / "kept").orbitals == 4 + plain[KEY]["kept"]
    corrected = from_kept["total_energy"] + plain[KEY]["correction"]
    assert corrected == pytest.approx(plain["total_energy"], abs=1e-7)


def test_each_method_has_the_correction_once(results):
    """For two electrons they are all exact in the space that is kept."""
    keys = H2 | {"basis": "cc-pVDZ", "geometry": "H 0 0 0; H 0 0 0.74", "truncation": "full"}
    found = results(keys | {KEY: 1e-3, "triples": True, "compare": ["fci", "uccsd", "uccsd(t)"]})
    assert len(found) == 5
    assert found[0][KEY]["correction"] < -1e-4
    for each in found:
        assert each[KEY] == found[0][KEY]
        assert each["total_energy"] == pytest.approx(found[0]["total_energy"], abs=1e-6)


def test_couplings_of_the_same_orbitals_share_a_space_and_the_table_says_so(run, report):
    text = json.dumps(CARBENE | {"states": [TRIPLET, SINGLET]})
    document = report(text)
    triplet, singlet = (each[KEY] for each in document["results"])
    assert triplet == singlet
    assert not warnings_in(document)
    note = (
        f"Frozen natural orbitals of triplet, singlet: {triplet['kept']} of 8 virtual orbitals "
        f"kept; the energies include {triplet['correction']:.8f} Eh for the rest."
    )
    assert note in " ".join(run(text, "--quiet").stdout.split())


@pytest.mark.parametrize("orbitals", ["rohf", pytest.param("brueckner", marks=pytest.mark.slow)])
def test_a_ladder_solves_its_high_spin_state_once(run, orbitals):
    keys = H_HE_H | {"basis": "cc-pVDZ", "ladder": {"H1": "1/2", "H3": "1/2"}, "truncation": 2}
    text = json.dumps(keys | {"orbitals": orbitals, KEY: 1e-4})
    finished = run(text, "--json")
    one, other = (each[KEY] for each in json.loads(finished.stdout)["results"])
    assert one == other
    assert one["dropped"] > 0
    assert "can make J too ferromagnetic" in warnings_in(json.loads(finished.stdout))
    assert "high-spin amplitudes have been solved for already" in finished.stderr


def test_other_geometries_get_a_warning_and_a_footnote(report):
    stretched = {"name": "stretched", "geometry": "O 0 0 0; H 0 0 1.1"}
    document = report(json.dumps(RADICAL | {"states": [{"name": "short"}, stretched]}))
    assert "cannot share its frozen natural orbitals with 'short'" in warnings_in(document)
    assert "cannot share" in document["table"]["rows"][-1]["note"]


def test_a_scan_says_where_the_number_kept_changes(report):
    keys = H2_AT_R | {"basis": "cc-pVDZ", "scan": {"r": [1.0, 1.02, 2.0]}, KEY: 1e-4}
    document = report(json.dumps(keys | {"states": [TRIPLET, SINGLET]}))
    kept = [each[KEY]["kept"] for each in document["results"]]
    assert kept[:3] == kept[3:]
    assert kept[0] == kept[1] != kept[2]
    warned = ["has a small step" in str(each["warnings"]) for each in document["results"]]
    assert warned == 2 * [False, False, True]


def test_a_stopped_run_resumes_and_another_threshold_takes_nothing_from_it(
    interrupted, report, run
):
    keys = CARBENE | {"states": [TRIPLET, SINGLET]}
    straight, finer = (report(json.dumps(each)) for each in (keys, keys | {KEY: 5e-4}))
    assert energies(finer) != pytest.approx(energies(straight), abs=1e-6)
    after = straight["results"][0]["iterations"] + 3

    interrupted(keys, after)
    resumed = run(json.dumps(keys), "--json")
    assert "which had finished" in resumed.stderr
    assert "the amplitudes after iteration" in resumed.stderr
    document = json.loads(resumed.stdout)
    assert energies(document) == pytest.approx(energies(straight), abs=1e-7)
    assert document["results"][0][KEY] == straight["results"][0][KEY]

    interrupted(keys, after)
    again = report(json.dumps(keys | {KEY: 5e-4}))
    assert energies(again) == pytest.approx(energies(finer), abs=1e-7)


def test_triples_that_are_added_later_take_amplitudes_of_their_own_space(results, run, tmp_path):
    flags = "--cache-dir", tmp_path / "cache"
    expected = results(RADICAL | {"triples": True})
    results(RADICAL, *flags)
    results(RADICAL | {KEY: False}, *flags)
    later = run(json.dumps(RADICAL | {"triples": True}), "--json", *flags)
    assert "solved for already" in later.stderr
    wanted = [each["total_energy"] for each in expected]
    assert energies(json.loads(later.stdout)) == pytest.approx(wanted, abs=1e-7)


def test_the_plan_is_for_all_the_virtual_orbitals(noecc, tmp_path):
    path = tmp_path / "oh.yaml"
    path.write_text(json.dumps(RADICAL))
    assert "for all the virtual orbitals" in " ".join(noecc("plan", path).stdout.split())
    (planned,) = json.loads(noecc("plan", path, "--json").stdout)["calculations"]
    assert (planned["may_drop_virtuals"], planned["orbital_counts"]["virtual"]) == (True, 6)


def test_only_the_memory_that_no_threshold_saves_is_demanded_beforehand(load):
    def check(budget, threshold):
        keys = {"geometry": "Cl 0 0 0; Cl 0 0 2", "basis": "cc-pV5Z", KEY: threshold}
        return check_job(load(json.dumps(keys)), lambda _: budget)

    with pytest.raises(InputError, match="q-NOECCSD needs"):
        check(420_000_000, False)
    assert len(check(420_000_000, True)) == 1
    with pytest.raises(InputError, match="finding the natural orbitals needs"):
        check(300_000_000, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({KEY: -1e-5}, "such as 1e-5"),
        ({KEY: 0.99}, "from 0 to 0.01"),
        ({KEY: "tight"}, "write true, false"),
        ({"properties": ["gradient"]}, "cannot go with 'properties'"),
        ({"optimise": True}, "cannot go with 'optimise'"),
        ({"compare": ["bs-uccsd"], "coupling": "++"}, "cannot go with bs-uccsd"),
        ({"coupling": "2+", "charge": 1}, "has 3 in 2"),
        ({"states": [TRIPLET, SINGLET | {KEY: False}]}, "give both the same value"),
        ({"states": [TRIPLET, {"coupling": ""}]}, "their number of active orbitals"),
        ({"states": [TRIPLET, SINGLET | {"orbitals": "csf"}]}, "their kind of orbitals"),
        ({"states": [{"charge": 1}, {"name": "anion", "charge": -1}]}, "their charge"),
    ],
)
def test_what_is_refused_before_any_orbitals(run, monkeypatch, change, message):
    monkeypatch.delattr(StateRun, "find_reference")
    refused = run(json.dumps(CARBENE | change))
    assert refused.exit_code == 2
    assert KEY in refused.stderr
    assert message in " ".join(refused.stderr.split())


def test_other_open_shells_are_refused_once_they_are_found_unless_nothing_compares_them(results):
    other = {"name": "other", "coupling": "++", "open_shells": ["B2", "B1"]}
    keys = CARBENE | {"states": [TRIPLET, other]}
    with pytest.raises(InputError, match="their occupied orbitals differ"):
        noecc_cli.run(keys)
    first, second = results(keys | {"table": {"rows": []}})
    assert first[KEY] != second[KEY]


def test_the_ase_calculator_refuses_them():
    ase = pytest.importorskip("ase")
    from noecc_cli.ase import NOECC

    atoms = ase.Atoms(
        "H2", [[0, 0, 0], [0, 0, 0.8]], calculator=NOECC(basis="6-31G", **{KEY: True})
    )
    with pytest.raises(InputError, match="no derivatives"):
        atoms.get_potential_energy()


def test_the_orbitals_of_an_atom_are_kept_by_whole_shells():
    field = scf.RHF(molecule({"geometry": "Ne 0 0 0", "basis": "cc-pVDZ"})).run(conv_tol=1e-12)
    occupations = np.linalg.eigvalsh(mp.MP2(field).run().make_rdm1()[5:, 5:])
    within_the_d_shell = float(occupations[2] + occupations[3]) / 2
    solution = noecc_cli.solve(field, truncation=1, **{KEY: within_the_d_shell})
    assert len(solution.t1) in (4, 9)
