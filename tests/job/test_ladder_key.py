"""The key `ladder`: the states that it stands for, and what it refuses."""

import pytest

from noecc_cli.base.errors import InputError

METALS = "geometry: Cu 0 0 0; Ni 0 0 4; Cu 0 0 8; Mn 0 5 0; Mn 0 9 0\nbasis: def2-SVP\n"
THREE = "geometry: H 0 0 0; H 0 0 3; He 0 3 0; H 0 0 6; H 0 0 9\nbasis: 6-31G\n"
PAIR = "ladder: {H1: 1/2, H2: 1/2}\n"


@pytest.mark.parametrize(
    ("centres", "couplings", "open_shells", "method"),
    [
        ("{Cu1: 1/2, Cu3: 0.5}", ["+-", "++"], ("Cu1", "Cu3"), "NOECCSD"),
        ("{Cu1: 1/2, Ni 3d: 1}", ["++-", "+++"], ("Ni2 3d", "Ni2 3d", "Cu1"), "NOECCSD"),
        ("{Mn4: 3/2, Mn5: 3/2}", ["+++---", "++++++"], ("Mn4",) * 3 + ("Mn5",) * 3, "q-NOECCSD"),
    ],
)
def test_the_states_of_a_pair(load, centres, couplings, open_shells, method):
    charge = len(open_shells) % 2
    job = load(f"{METALS}charge: {charge}\nladder: {centres}")
    assert [state.reference.label for state in job.states] == couplings
    for state in job.states:
        assert tuple(map(str, state.settings.open_shells)) == open_shells
        assert [(each.name, each.redundancy) for each in state.methods] == [(method, "high-spin")]


def test_three_centres_relax_their_low_spin_states(load):
    job = load(THREE + "charge: 1\nladder: {H1: 1/2, H2: 1/2, H4: 1/2}")
    relaxing = {state.reference.label: state.settings.relax_reference for state in job.states}
    assert relaxing == {"++-": True, "+-+": True, "+++": None}


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        ("ladder: {centers: {H1: 1/2, H2: 1/2}, error_bar: true}", ["rohf", "brueckner"]),
        ("ladder: {centres: {H1: 1/2, H2: 1/2}, error_bar: kohn-sham}", ["rohf", "kohn-sham"]),
        (
            "orbitals: brueckner\nladder: {centres: {H1: 1/2, H2: 1/2}, error_bar: yes}",
            ["brueckner", "rohf"],
        ),
    ],
)
def test_the_orbitals_of_an_error_bar(load, keys, kinds):
    states = load(THREE + keys).states
    assert [state.settings.orbitals for state in states] == [kinds[0]] * 2 + [kinds[1]] * 2


@pytest.mark.parametrize(
    ("keys", "line", "words"),
    [
        ("ladder: H1", 3, "two or more atoms"),
        ("ladder: {H1: 1/2}", 3, "two or more atoms"),
        ("ladder:\n  H1: 1/2\n  H2: 0.3", 5, "no local spin"),
        ("ladder:\n  H1: 1/2\n  H2: -1/2", 5, "no local spin"),
        ("ladder:\n  H1: 1/2\n  H3: 1/2", 5, "no such atom"),
        ("ladder:\n  H: 1/2\n  He: 1/2", 4, "several atoms"),
        ("ladder:\n  H1: 1/2\n  h1 1s: 1/2", 5, "named twice"),
        ("ladder: {H1: 7/2, H2: 5/2}", 3, "12 open shells"),
        ("ladder: {H1: 3/2, H2: 1, H4: 1}", 3, "a pair of centres"),
        ("ladder: {H1: 1, H2: 1/2}", 3, "electrons"),
        ("ladder:\n  centres: {H1: 1/2, H2: 1/2}\n  error_bar: brueckener", 5, "'brueckner'"),
        ("ladder:\n  centres: {H1: 1/2, H2: 1/2}\n  error_bar: rohf", 5, "already"),
        ("ladder:\n  centres: {H1: 1/2, H2: 1/2}\n  truncation: 2", 5, "indent it less"),
        (PAIR + "coupling: +-", 4, "chooses the spins"),
        (PAIR + "open_shells: [1, 2]", 4, "chooses them"),
        (PAIR + "states: [{name: a}]", 4, "makes the states"),
        (PAIR + "orbitals: casscf", 4, "share their orbitals"),
        (PAIR + "localise: false", 4, "on the centres"),
        (PAIR + "table: {energy: correlation}", 4, "total energies"),
        ("charge: 1\nladder: {H1: 1/2, H2: 1/2, H4: 1/2}\ncompare: bs-uccsd", 5, "two centres"),
        ("charge: 1\nladder: {H1: 1/2, H2: 1/2, H4: 1/2}\nrelax_reference: no", 5, "must mix"),
    ],
)
def test_refusals_name_the_line_and_the_fix(run, keys, line, words):
    result = run(THREE + keys)
    message = " ".join(result.stderr.split())
    assert result.exit_code == 2
    assert f"line {line}" in message
    assert words in message


def test_a_ladder_needs_atoms(load):
    with pytest.raises(InputError, match="geometry"):
        load("basis: 6-31G\n" + PAIR)
