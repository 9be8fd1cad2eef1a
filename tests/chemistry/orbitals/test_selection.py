"""Reaching the state that is meant: choosing, optimising, reading and writing orbitals."""

import json

import numpy as np
import pytest
from models import ROOT
from pyscf import fci, gto, mcscf, scf
from pyscf.tools import molden

from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser
from noecc_cli.chemistry.transform import transform
from noecc_cli.machine.workspace import Workspace
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference

CH2 = {"geometry": "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437", "basis": "6-31G", "truncation": 1}
WATER = {
    "geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587",
    "basis": "6-31G",
    "truncation": 1,
}
OH = {"geometry": "O 0 0 0; H 0 0 0.97", "basis": "6-31G"}
H2 = {"geometry": "H 0 0 0; H 0 0 2.5", "basis": "6-31G"}
H3 = {
    "geometry": "H 0 0 0; H 0 0 2.0; H 0 0 4.6",
    "basis": "6-31G",
    "truncation": 1,
    "coupling": "+-+",
}


def molecule(job, **options):
    return gto.M(atom=job["geometry"], basis=job["basis"], verbose=0, **options)


@pytest.fixture
def compute(report):
    """The one result of a job, with its reference."""

    def run(job, **changes):
        document = report(json.dumps(job | changes))
        return document["references"][0] | document["results"][0]

    return run


def shells(result, field="symmetry"):
    return [orbital[field] for orbital in result["open_shells"]]


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"open_shells": "B1"}, "B1"),
        ({"open_shells": "b2"}, "B2"),
        ({"open_shells": "O 2px"}, "B1"),
        ({"open_shells": "O1 2py"}, "B2"),
        ({"occupation": {"B1": 1}}, "B1"),
        ({"occupation": {"A1": 6, "B1": 2, "B2": [1, 0]}}, "B2"),
    ],
    ids=str,
)
def test_the_hole_of_oh_in_either_pi_orbital(compute, choice, expected):
    result = compute(OH | choice)
    assert shells(result) == [expected]
    assert result["total_energy"] == pytest.approx(compute(OH)["total_energy"], abs=1e-8)


@pytest.mark.parametrize(
    "choice",
    [
        {"open_shells": 4},
        {"open_shells": "A1"},
        {"open_shells": "O 2pz"},
        {"occupation": {"A1": 5}},
    ],
    ids=str,
)
def test_an_excited_hole_is_relaxed(compute, choice):
    field = scf.ROHF(molecule(WATER, charge=1, spin=1, symmetry=True)).run(
        irrep_nelec={"A1": (3, 2)}, conv_tol=1e-12
    )
    assert compute(WATER | choice, charge=1)["reference_energy"] == pytest.approx(
        field.e_tot, abs=1e-8
    )


def test_a_core_hole_does_not_collapse(compute):
    hole = compute(WATER, charge=1, open_shells="O 1s", solver={"energy_tolerance": 1e-6})
    assert shells(hole, "character")[0].startswith("O1 1s")
    assert 19.5 < hole["reference_energy"] - compute(WATER)["reference_energy"] < 20.2


def test_freezing_valence_in_place_of_a_core_hole_is_flagged(compute):
    assert (
        "freeze fewer" in compute(WATER, charge=1, open_shells=1, frozen_core=True)["warnings"][0]
    )


def test_one_electron_in_a_chosen_orbital(compute):
    job = {"geometry": "H 0 0 0; H 0 0 1", "basis": "6-31G", "charge": 1}
    field = scf.ROHF(molecule(job, charge=1, spin=1)).run()
    expected = field.mo_energy[1] + field.energy_nuc()
    for choice in ({"open_shells": 2}, {"occupation": {"B1u": 1}}):
        assert compute(job | choice)["total_energy"] == pytest.approx(expected, abs=1e-9)


def test_the_order_of_the_open_shells_sets_the_csf(compute):
    by_atom, swapped = (
        compute(H3, orbitals="localised"),
        compute(H3, localise=True, open_shells=["H1", "H3", "H2"]),
    )
    assert [text[:2] for text in shells(by_atom, "character")] == ["H1", "H2", "H3"]
    assert [text[:2] for text in shells(swapped, "character")] == ["H1", "H3", "H2"]
    relabelled = compute(H3, orbitals="localised", geometry="H 0 0 0; H 0 0 4.6; H 0 0 2.0")
    assert swapped["reference_energy"] == pytest.approx(relabelled["reference_energy"], abs=1e-9)
    assert abs(swapped["reference_energy"] - by_atom["reference_energy"]) > 1e-3


def test_atoms_go_by_the_users_labels(compute):
    job = {
        "geometry": "He1 0 0 0; H1 0 0 3; H2 0 0 -4",
        "basis": "sto-3g",
        "coupling": "+-",
        "localise": True,
    }
    assert [text[:2] for text in shells(compute(job, open_shells=["H2", "H1"]), "character")] == [
        "H2",
        "H1",
    ]


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        (OH | {"open_shells": 40}, "there is no orbital 40"),
        (OH | {"open_shells": [4, 5]}, "2 are named and the coupling has 1"),
        (OH | {"open_shells": "Eg"}, "a symmetry of C2v"),
        (OH | {"open_shells": "B1", "symmetry": False}, "or it is off"),
        (OH | {"open_shells": "Fe 3d"}, "no orbital number, atom (O1, H2)"),
        (OH | {"open_shells": "O 4f"}, "the basis has no 'O 4f'"),
        (OH | {"occupation": {"A1": 7, "B1": 1}}, "does not suit 9 electrons"),
        (OH | {"occupation": {"B1": 9}}, "B1 has 2 orbitals"),
        (OH | {"occupation": {"E": 1}}, "no orbital in C2v is 'E'"),
        (
            OH | {"occupation": {"B1": 1}, "open_shells": "B2"},
            "not the open shells that 'occupation' gives",
        ),
        (CH2 | {"coupling": "++", "open_shells": [4, 4]}, "no orbital is left for '4'"),
        (WATER | {"open_shells": 4}, "the coupling has 0"),
        (WATER | {"orbitals": "casscf"}, "casscf needs active orbitals"),
        (WATER | {"orbitals": "localsed"}, "did you mean 'localised'"),
        (H2 | {"coupling": "+-", "open_shells": ["H1", "H2"]}, "add localise: true"),
        ({"geometry": "I 0 0 0", "basis": "def2-SVP", "x2c": True}, "x2c: the core potential"),
        (
            H2 | {"states": [{"name": "a"}, {"name": "b"}], "table": {"spin_ladder": ["a", "b"]}},
            "each of another spin",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_that_cannot_be_met_is_refused(run, job, expected):
    result = run(json.dumps(job))
    assert result.exit_code == 2
    assert expected in result.stderr


@pytest.mark.parametrize("coupling", ["++-", "+-+-", "+2-0"])
def test_the_orbital_gradient_against_finite_differences(coupling):
    reference, rng = Reference.single(coupling), np.random.default_rng(7)
    job = {"geometry": "Li 0 0 0; H 0.3 0 1.7; Be 1.9 0.4 0.2", "basis": "sto-3g"}
    field = scf.ROHF(molecule(job, charge=reference.electrons % 2, spin=reference.twice_spin)).run()
    energy, size = OrbitalEnergy(field, reference), len(field.mo_occ)
    rotations = Optimiser(energy, np.tri(size, k=-1))
    orbitals = rotations.rotated(field.mo_coeff, 0.1 * rng.normal(size=size * (size - 1) // 2))

    def independent_energy(angles):
        return System(
            transform(field, rotations.rotated(orbitals, angles), 0, Workspace()), reference
        ).reference_energy

    point, lower = energy(orbitals), np.tril_indices(size, -1)
    steps = 1e-4 * np.eye(len(lower[0]))
    numerical = (
        np.array([independent_energy(step) - independent_energy(-step) for step in steps]) / 2e-4
    )
    assert point.energy == pytest.approx(independent_energy(0 * steps[0]), abs=1e-10)
    np.testing.assert_allclose(point.gradient[lower], numerical, atol=1e-7)
    np.testing.assert_array_equal(
        energy.independent_pairs(size)[lower][np.abs(numerical) > 1e-7], 1
    )


def test_csf_orbitals_of_high_spin_are_the_rohf_ones(compute):
    expected = scf.ROHF(molecule(CH2, spin=2)).run(conv_tol=1e-12).e_tot
    assert compute(CH2, coupling="++", orbitals="csf")["reference_energy"] == pytest.approx(
        expected, abs=1e-9
    )


def pyscf_casscf(field, orbitals, electrons, irrep):
    solver = mcscf.CASSCF(field, orbitals, electrons).fix_spin_(ss=0)
    solver.fcisolver.wfnsym = irrep
    return solver.run(conv_tol=1e-11)


@pytest.mark.parametrize("symmetry", [True, False])
@pytest.mark.parametrize(
    ("coupling", "kind", "irrep"),
    [("+-", "csf", "B1"), ("+-", "casscf", "B1"), ("20", "casscf", "A1")],
)
def test_singlets_of_methylene_against_pyscfs_casscf(compute, coupling, kind, irrep, symmetry):
    expected = pyscf_casscf(
        scf.ROHF(molecule(CH2, spin=2, symmetry=True)).run(), 2, (1, 1), irrep
    ).e_tot
    result = compute(CH2, coupling=coupling, orbitals=kind, symmetry=symmetry)
    assert result["reference_energy"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("job", "choice"),
    [
        ({"geometry": "H 0 0 0; H 0 0 1.3; H 0 0 2.9; H 0 0 4.2", "basis": "6-31G"}, None),
        (
            {"geometry": "O 0 0 0; H 0 1.1 0.85; H 0 -1.1 0.85", "basis": "6-31G"},
            ["A1", "B2", "A1", "B2"],
        ),
    ],
)
def test_casscf_of_four_in_four(report, job, choice):
    field = scf.RHF(molecule(job, symmetry=True)).run()
    solver = mcscf.CASSCF(field, 4, 4)
    expected = solver.run(
        solver.sort_mo_by_irrep({"A1": 2, "B2": 2}, {"A1": 2, "B1": 1}) if choice else None,
        conv_tol=1e-11,
    ).e_tot
    extra = {"coupling": "2200", "orbitals": "casscf", "compare": "fci", "frozen_core": True}
    ours, exact = report(json.dumps(job | extra | {"open_shells": choice or []}))["results"]
    assert ours["reference_energy"] == pytest.approx(expected, abs=1e-7)
    assert ours["correlation_energy"] == pytest.approx(exact["correlation_energy"], rel=0.03)


def test_csf_orbitals_stay_on_an_excited_state(report):
    job = {
        "geometry": "He 0 0 0",
        "basis": "aug-cc-pVDZ",
        "coupling": "+-",
        "orbitals": "csf",
        "compare": "fci",
    }
    ours, exact = report(json.dumps(job))["results"]
    assert exact["total_energy"] == pytest.approx(-2.09560484, abs=2e-8)
    assert ours["total_energy"] == pytest.approx(exact["total_energy"], abs=2e-3)


def test_the_fallback_finds_the_same_orbitals(compute, monkeypatch, tmp_path):
    expected = compute(CH2, coupling="+-")["total_energy"]
    monkeypatch.setattr("noecc_cli.chemistry.orbitals.scf.MAX_CYCLES", 1)
    monkeypatch.setenv("NOECC_CACHE_DIR", str(tmp_path))
    assert compute(CH2, coupling="+-")["total_energy"] == pytest.approx(expected, abs=1e-8)


def test_a_saddle_point_is_reported_and_can_be_left(compute):
    job = {"geometry": "He 0 0 0; He 0 0 3", "basis": "6-31G", "charge": 1, "truncation": 1}
    for _ in range(2):  # from the cache too
        saddle = compute(job)
        assert "saddle point" in saddle["warnings"][0]
    minimum = compute(job, stability="follow", symmetry=False)
    assert minimum["reference_energy"] < saddle["reference_energy"] - 1e-3
    assert minimum["warnings"] == compute(OH)["warnings"] == compute(WATER)["warnings"] == []


def test_warnings_about_the_reference(compute):
    assert "For the covalent state, add localise: true" in compute(H2, coupling="+-")["warnings"][0]
    assert "beyond the open shells" in compute(H2)["warnings"][0]
    assert (
        compute(H2, coupling="+-", orbitals="localised")["warnings"]
        == compute(CH2, coupling="+-")["warnings"]
        == []
    )


def test_a_gap_that_correlation_reverses_does_not_lead_to_the_other_root(report):
    chain = "H 0 0 -4; He 0 0 -2; H 0 0 0; He 0 0 1.7; H 0 0 3.4"
    job = {
        "geometry": chain,
        "basis": "6-31G",
        "coupling": "++-",
        "orbitals": "localised",
        "compare": "fci",
    }
    ours, exact = report(json.dumps(job))["results"]
    assert ours["total_energy"] == pytest.approx(
        exact["total_energy"], abs=3e-4
    )  # the other lies 1.4e-3 above


def test_diagnostics_of_a_two_level_system(compute):
    job = {
        "geometry": "H 0 0 0; H 0 0 2",
        "basis": "sto-3g",
        "truncation": 1,
        "energy_term": "whole",
    }
    vector = fci.FCI(scf.RHF(molecule(job)).run()).kernel()[1]
    inside, outside = compute(job, coupling="20"), compute(job)["diagnostics"]
    assert inside["diagnostics"]["open_shell_weight"] == pytest.approx(vector[1, 1] ** 2, abs=1e-6)
    assert "the reference is poor" in inside["warnings"][0]
    ratio = pytest.approx(vector[1, 1] / vector[0, 0], abs=1e-6)
    assert outside["largest_excitations"] == [{"from": [1, 1], "to": [2, 2], "amplitude": ratio}]
    assert outside["singles_norm"] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("cartesian", [False, True])
@pytest.mark.parametrize("kind", ["molden", "chk"])
def test_orbitals_from_a_file(compute, tmp_path, kind, cartesian):
    job = CH2 | {"basis": "cc-pVDZ", "coupling": "+-", "cartesian": cartesian, "frozen_core": 1}
    field = scf.ROHF(molecule(job, spin=2, cart=cartesian))
    field.run(chkfile=str(tmp_path / "orbitals.chk"), conv_tol=1e-13, conv_tol_grad=1e-9)
    backwards = slice(None, None, -1)  # the occupations must put them in order
    molden.from_mo(
        field.mol,
        tmp_path / "orbitals.molden",
        field.mo_coeff[:, backwards],
        occ=field.mo_occ[backwards],
    )
    assert compute(job, orbitals=f"orbitals.{kind}")["total_energy"] == pytest.approx(
        compute(job)["total_energy"], abs=1e-8
    )


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"geometry": "C 0 0 0; H 0 0.990 0.44; H 0 -0.990 0.44"}, "bohr away"),
        ({"geometry": "O 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"}, "for other atoms"),
        ({"basis": "3-21G"}, "not orthonormal"),
        ({"basis": "sto-3g"}, "13 basis functions, not 7"),
        ({"orbitals": "u.chk"}, "unrestricted"),
        ({"orbitals": "input.yaml"}, "cannot read"),
        ({"occupation": {"A1": 6}}, "no SCF"),
    ],
)
def test_a_file_of_other_orbitals_is_refused(run, tmp_path, change, expected):
    scf.RHF(molecule(CH2)).run(chkfile=str(tmp_path / "r.chk"))
    scf.UHF(molecule(CH2, spin=2)).run(chkfile=str(tmp_path / "u.chk"))
    result = run(json.dumps(CH2 | {"orbitals": "r.chk"} | change))
    assert result.exit_code == 2
    assert expected in result.stderr


def test_exports_read_back(compute, noecc, tmp_path):
    job = CH2 | {"coupling": "+-", "frozen_core": 1}
    expected = compute(job, orbitals="csf")["total_energy"]
    listing = noecc(
        "orbitals", tmp_path / "input.yaml", "--molden", tmp_path / "m", "--fcidump", tmp_path / "f"
    )
    assert "virtual" in listing.stdout.splitlines()[-1]
    assert compute(job, orbitals="m")["total_energy"] == pytest.approx(expected, abs=1e-9)
    assert compute({"fcidump": "f", "coupling": "+-", "truncation": 1})[
        "total_energy"
    ] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("job", "theirs"),
    [
        ({"geometry": "Ne 0 0 0", "basis": "cc-pVDZ", "cartesian": True}, {"cart": True}),
        ({"geometry": "Ar 0 0 0", "basis": "6-31G", "x2c": True}, {}),
        (
            {"geometry": "He 0 0 0; Gh(He) 0 0 1", "basis": "cc-pVDZ"},
            {"atom": "He 0 0 0; ghost-He 0 0 1"},
        ),
        (
            {"geometry": "H 0 0 0; I 0 0 1.6; @I 0 0 5", "basis": "def2-SVP"},
            {"atom": "H 0 0 0; I 0 0 1.6; ghost-I 0 0 5", "ecp": {"I": "def2-SVP"}},
        ),
        (
            {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "cc-pCVDZ"},
            {"basis": {"Li": "cc-pCVDZ", "H": "cc-pVDZ"}},
        ),
    ],
    ids=["cartesian", "x2c", "ghost", "ecp", "core-valence hydrogen"],
)
def test_hamiltonians_against_pyscf(compute, job, theirs):
    field = scf.RHF(
        gto.M(**{"atom": job["geometry"], "basis": job["basis"], "verbose": 0} | theirs)
    )
    expected = (field.x2c() if job.get("x2c") else field).run(conv_tol=1e-12).e_tot
    assert compute(job, truncation=1, frozen_core=True)["reference_energy"] == pytest.approx(
        expected, abs=1e-8
    )


def test_a_basis_file_with_a_core_potential(compute, tmp_path):
    shells = gto.basis.parse_nwchem.convert_basis_to_nwchem("I", gto.basis.load("def2-svp", "I"))
    potential = gto.basis.parse_nwchem_ecp.convert_ecp_to_nwchem(
        "I", gto.basis.load_ecp("def2-svp", "I")
    )
    (tmp_path / "iodine.nw").write_text(
        f'BASIS "ao basis" PRINT\n{shells}\nEND\nECP\n{potential}\nEND\n'
    )
    job = {"geometry": "I 0 0 0", "truncation": 1, "frozen_core": True}
    assert compute(job, basis="iodine.nw")["total_energy"] == pytest.approx(
        compute(job, basis="def2-SVP")["total_energy"], abs=1e-6
    )


def test_a_basis_file_is_not_evaluated(run, tmp_path):
    (tmp_path / "h.nw").write_text("H S\n 1.0+1.0 1.0\n")
    assert "h.nw, line 2" in run("{geometry: H 0 0 0, basis: h.nw}").stderr


def test_near_dependent_functions_are_dropped(run, compute, tmp_path):
    text = "He S\n 4.0 1.0\nHe S\n 0.6 1.0\n"
    (tmp_path / "a.nw").write_text(text)
    (tmp_path / "b.nw").write_text(text + "He S\n 0.6000001 1.0\n")
    job = {"geometry": "He 0 0 0"}
    assert "1 near-dependent" in run(json.dumps(job | {"basis": "b.nw"})).stdout
    assert compute(job, basis="b.nw")["total_energy"] == pytest.approx(
        compute(job, basis="a.nw")["total_energy"], abs=1e-6
    )


@pytest.mark.parametrize("name", ["methylene-states", "imidogen", "h-he-h"])
def test_shipped_states_lie_close_to_fci(noecc, name):
    document = json.loads(noecc("run", ROOT / "inputs" / f"{name}.yaml", "--json").stdout)
    assert not any(result["warnings"] for result in document["results"])
    for row in document["table"]["rows"]:
        tolerance = {"Eh": 1.2e-3, "eV": 0.01, "cm-1": 2}[row["unit"]]
        assert row["values"]["q-NOECCSD"] == pytest.approx(row["values"]["FCI"], abs=tolerance)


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


@pytest.mark.slow
def test_the_titanium_states_lie_close_to_uccsd(noecc):
    document = json.loads(noecc("run", ROOT / "inputs" / "titanium.yaml", "--json").stdout)
    gap = document["table"]["rows"][-1]["values"]
    assert gap["q-NOECCSD"] == pytest.approx(gap["uCCSD"], abs=0.02)
