"""Reaching the state that is meant, by naming its open shells or its occupation."""

import json

import pytest
from pyscf import scf
from samples import CH2, H2, OH, WATER, molecule

H3 = {
    "geometry": "H 0 0 0; H 0 0 2.0; H 0 0 4.6",
    "basis": "6-31G",
    "truncation": 1,
    "coupling": "+-+",
}


def shells(result, field="symmetry"):
    return [orbital[field] for orbital in result["open_shells"]]


def atoms_of_shells(result):
    return [character[:2] for character in shells(result, "character")]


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
def test_the_hole_of_oh_in_either_pi_orbital(compute, baseline, choice, expected):
    result = compute(OH | choice)
    assert shells(result) == [expected]
    assert result["total_energy"] == pytest.approx(baseline(OH)["total_energy"], abs=1e-8)


@pytest.fixture(scope="module")
def excited_hole_energy():
    """PySCF's, for the water cation with its hole in A1."""
    field = scf.ROHF(molecule(WATER, charge=1, spin=1, symmetry=True))
    return field.run(irrep_nelec={"A1": (3, 2)}, conv_tol=1e-12).e_tot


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
def test_an_excited_hole_is_relaxed(compute, excited_hole_energy, choice):
    result = compute(WATER | choice, charge=1)
    assert result["reference_energy"] == pytest.approx(excited_hole_energy, abs=1e-8)


def test_a_core_hole_does_not_collapse(compute, baseline):
    hole = compute(WATER, charge=1, open_shells="O 1s", solver={"energy_tolerance": 1e-6})
    assert shells(hole, "character")[0].startswith("O1 1s")
    assert 19.5 < hole["reference_energy"] - baseline(WATER)["reference_energy"] < 20.2


def test_one_electron_in_a_chosen_orbital(compute):
    job = {"geometry": "H 0 0 0; H 0 0 1", "basis": "6-31G", "charge": 1}
    field = scf.ROHF(molecule(job, charge=1, spin=1)).run()
    expected = field.mo_energy[1] + field.energy_nuc()
    for choice in ({"open_shells": 2}, {"occupation": {"B1u": 1}}):
        assert compute(job | choice)["total_energy"] == pytest.approx(expected, abs=1e-9)


def test_the_order_of_the_open_shells_sets_the_csf(compute):
    by_atom = compute(H3, orbitals="localised")
    swapped = compute(H3, localise=True, open_shells=["H1", "H3", "H2"])
    assert atoms_of_shells(by_atom) == ["H1", "H2", "H3"]
    assert atoms_of_shells(swapped) == ["H1", "H3", "H2"]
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
    assert atoms_of_shells(compute(job, open_shells=["H2", "H1"])) == ["H2", "H1"]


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
