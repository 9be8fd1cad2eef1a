"""What users write is read as they mean it."""

import pytest
from models import ROOT
from samples import OH_TEXT

from noecc_cli.job.load import load_job


@pytest.mark.parametrize(
    "coupling",
    [
        "++-",
        '"++-"',
        "[1/2, 1/2, -1/2]",
        "[0.5, +0.5, \u22120.5]",
        "[+, +, -]",
        "uud",
        "\u201c++\u2013\u201d",
        "[+,+,-]",
        "{++-: 3}",
    ],
)
def test_spellings_of_a_coupling(load, coupling):
    assert load(f"{OH_TEXT}coupling: {coupling}").states[0].reference.csfs == (("++-", 1.0),)


def test_default_spins(load):
    states = load(OH_TEXT + "states: [{}, {charge: -1}, {multiplicity: 4}]").states
    assert [(s.name, s.reference.label, s.reference.twice_ms) for s in states] == [
        ("doublet", "+", 1),
        ("singlet", "", 0),
        ("quartet", "+++", 3),
    ]


def test_scalars_are_not_reinterpreted_by_yaml(load):
    keys = "{name: NO, coupling: {20: 3, 02: 4}, solver: {energy_tolerance: 1e-9}}"
    (state,) = load(f"{OH_TEXT}charge: 1\nstates: [{keys}]").states
    assert state.name == "NO"
    assert state.convergence.energy_tolerance == 1e-9
    assert state.reference.csfs == (("20", 0.6), ("02", 0.8))


def test_a_state_overrides_key_by_key(load):
    shared = "multiplicity: 4\nsolver: {diis: 5, level_shift: 1}\n"
    (state,) = load(OH_TEXT + shared + "states: [{coupling: +, solver: {DIIS: 7}}]").states
    assert state.reference.label == "+"
    assert state.convergence.diis == 7
    assert state.convergence.level_shift == 1.0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_and_letter_case(load, encoding):
    text = (
        "Title: Å\r\nGEOMETRY: |\r\n  o\t0 0 0\r\n  h 0\u00a00 0.97\r\n"
        "Basis: sto-3g\r\nUnits: Angstrom\r\n"
    )
    job = load(text, encoding)
    assert job.title == "Å"
    assert job.states[0].source == load(OH_TEXT).states[0].source


def test_an_xyz_file_is_found_beside_the_input(load, tmp_path):
    (tmp_path / "my radical.xyz").write_text("2\n\n8 0 0 0\nh 0, 0, 9.7D-1\n\n")
    (state,) = load("geometry: my radical.xyz\nbasis: sto-3g").states
    assert state.source == load(OH_TEXT).states[0].source


def test_bohr(load):
    assert load(OH_TEXT + "units: bohr").states[0].source.atoms[1].position == (0, 0, 0.97)


def test_american_spelling(load):
    (state,) = load(OH_TEXT + "Orbitals: Localized\nlocalize: Yes").states
    assert state.settings.orbitals == "localised"
    assert state.settings.localise is True


@pytest.mark.parametrize(
    "path", sorted((ROOT / "inputs").rglob("*.yaml")), ids=lambda path: path.stem
)
def test_shipped_inputs_load(path):
    assert load_job(path).title != path.stem


def test_a_spin_ladder_in_which_one_state_alone_is_scanned(load):
    job = load(
        """
geometry: H 0 0 0; H 0 0 r; H 0 3 0; H 3 0 0; r=1
basis: sto-3g
states:
  - {name: a, coupling: "+-+-"}
  - {name: b, coupling: "+++-", scan: {r: [1]}}
  - {name: c, coupling: "++++"}
table: {spin_ladder: [a, b, c]}
"""
    )
    labels = [row.label for row in job.table.rows]
    assert labels == ["b - a (r = 1)", "c - a", "J (r = 1)"]
