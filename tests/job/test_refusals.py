"""What users write is read as they mean it, or refused with the key, the line and the fix."""

import json

import numpy as np
import pytest
from models import DATA, ROOT, small
from pyscf import ao2mo
from pyscf.tools import fcidump

from noecc_cli.base.errors import InputError
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.job.load import load_job

OH = "geometry: O 0 0 0; H 0 0 0.97\nbasis: sto-3g\n"
AMINO = DATA / "small" / "amino.fcidump"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "expected keys"),
        ("basis: sto-3g", "geometry: missing"),
        ("geometry: H 0 0 0", "basis: missing"),
        (OH + "truncaton: 2", "line 3: truncaton: unknown key; did you mean 'truncation'?"),
        (OH + "level_shift: 1", "belongs below 'solver:'"),
        (OH + "basis: 6-31g", "line 3: basis: this key is given twice"),
        (OH + "Basis: 6-31g", "given twice"),
        (OH + "coupling: [+", "not valid YAML"),
        (OH + "solver:\n\tdiis: 3", "indent with spaces"),
        (OH + "coupling: -+", "line 3: coupling: '-+' takes the spin below zero"),
        (OH + "coupling: ++", "choose an odd number of open shells"),
        (OH + "coupling: +x", "is not a coupling"),
        (OH + "coupling: [1/2, 1]", "each is 1/2 or -1/2"),
        (OH + "coupling: {'+0': 1, '2+': 1}", "differ in their electrons"),
        (OH + "coupling: {'+': 0}", "no coefficient"),
        (OH + "coupling: +\nmultiplicity: 4", "line 4: multiplicity: 4 does not suit"),
        (OH + "ms: 0", "ms: 0 is no projection of spin 0.5; choose from 0.5, -0.5"),
        (OH + "ms: 1/0", "not a multiple of 1/2"),
        (OH + "charge: 9", "charge: this leaves no electrons"),
        (OH + "charge: 0.5", "not a whole number"),
        (OH + "truncation: 0", "truncation: '0' is no order"),
        (OH + "truncation: []", "the list is empty"),
        (OH + "truncation: full\nnormal_ordered: false", "give a finite order"),
        (OH + "excitations: SDT", "excitations: 'SDT' is not known"),
        (OH + "solver: {energy_tolerance: nan}", "solver.energy_tolerance: 'nan' is not a number"),
        (OH + "solver: {max_iterations: 0}", "out of range"),
        (OH + "solver: 3", "solver: expected keys and values"),
        (OH + "frozen_core: 5", "freeze at most"),
        ("geometry: He 0 0 0\nbasis: sto-3g\nfrozen_core: 1", "freezes every orbital"),
        (OH + "memory: 8", "such as 8 GB"),
        (OH + "memory: 1 kB", "memory: q-NOECCSD needs about"),
        (OH + "coupling: +++++", "needs 1 more orbitals"),
        (OH + "states: []", "expected a list"),
        (OH + "states: [{name: a}, {name: a}]", "two states are called 'a'"),
        (
            OH + "states:\n- {name: a}\n- {name: b, title: c}",
            "line 5: states.title: unknown key; it belongs at the top",
        ),
        (
            OH + "states:\n- {name: a}\n- {name: b, basis: nope}",
            "line 5: states.basis: 'nope' is not in",
        ),
        (OH + "states: &a [*a]", "check the aliases"),
        (OH + "table: {rows: [{gap: [doublet, quartet]}]}", "table.rows.quartet: no such row"),
        (OH + "table: {expected: {values: {doublet: {q-NOECCSD: 1}}}}", "no tolerance"),
        (
            OH + "table: {expected: {tolerance: 1, values: {doublet: {FCI: 1}}}}",
            "FCI: no such row or column",
        ),
        (OH + f"fcidump: {AMINO}", "geometry: this cannot go with 'fcidump'"),
        (OH + "atoms: H 0 0 0", "did you mean 'geometry'"),
        (OH + "decimals: 3", "belongs below 'table:'"),
        (
            OH + "solver: {frozen_core: 1}",
            "solver.frozen_core: unknown key; it does not belong below",
        ),
        (OH + "density_fitting: nope", "density_fitting: PySCF's library has no 'nope'"),
        (OH + "scan: {r: [1, 2]}", "no coordinate uses the variable 'r'"),
        (OH + "scan: {r: {from: 1, to: 2}}", "scan.r: a range has the keys"),
        (OH + "scan: {r: {from: 1, to: 2, step: 1e-300}}", "more than 2000 points"),
        (OH + "scan: {r: [1, 1.0]}", "give values that differ"),
        ("geometry: H 0 0 0; H 0 0 r\nbasis: sto-3g\nscan: {r: [1, 0]}", "at r = 0, in line 1"),
        (
            "geometry: H 0 x r\nbasis: sto-3g\nscan: {r: &a {from: 1, to: 2, points: 99}, x: *a}",
            "line 3: scan: more",
        ),
        pytest.param("a: " + "[" * 10**6, "nested more than 20 deep", id="deep"),
        pytest.param("#" * (10**7 + 1), "larger than 10 MB", id="large"),
        (
            "a: &a [x]\n"
            + "".join(
                f"{'a' * (n + 1)}: &{'a' * (n + 1)} [{f'*{chr(97) * n},' * 9}]\n"
                for n in range(1, 9)
            ),
            "aliases",
        ),
        (
            f"fcidump: {AMINO}\nopen_shells: [4, 5]",
            "open_shells: 2 are named and the reference has 1",
        ),
        (f"fcidump: {AMINO}\nopen_shells: B1", "named by number"),
        (
            f"fcidump: {AMINO}\nopen_shells: 1\ndoubly_occupied: [1, 2, 3]",
            "line 3: doubly_occupied: orbital 1 is",
        ),
        ("fcidump: absent", "fcidump: cannot read"),
        ("geometry: absent.xyz\nbasis: sto-3g", "geometry: cannot read"),
        ("geometry: Xy 0 0 0\nbasis: sto-3g", "'Xy' is not an element"),
        ("geometry: H 0 0\nbasis: sto-3g", "three coordinates"),
        ("geometry: H 0 0 1+1\nbasis: sto-3g", "'1+1' is not a number"),
        ("geometry: H 0 0 0,7\nbasis: sto-3g", "'0,7' is not a number"),
        ("geometry: H 0 0 0; H 0 0 0\nbasis: sto-3g", "on top of each other"),
        ("geometry: |\n  3\n  cut\n  H 0 0 0\nbasis: sto-3g", "header says 3 atoms"),
        (
            "geometry: H 0 0 0\nbasis: cc-pVDY",
            "line 2: basis: 'cc-pVDY' is not in PySCF's library or the Basis Set",
        ),
        ("geometry: Au 0 0 0\nbasis: 6-31g", "no functions for Au"),
        ("geometry: H 0 0 0\nbasis: {O: sto-3g}", "none is given for H"),
        (
            "geometry: O 0 0 0; O 0 0 1.2\nbasis: cc-pVTZ\ncompare: [fci]",
            "line 3: compare: FCI of 16 electrons",
        ),
        ("geometry: O 0 0 0; O 0 0 2\nbasis: cc-pVDZ\ncoupling: ++++++++++++", "use at most"),
        (
            "geometry: O 0 0 0; O 0 0 2\nbasis: cc-pVDZ\ncoupling: +++++-----",
            "at most 8, or 10 all coupled high-spin",
        ),
        (
            "geometry: Cr 0 0 0\nbasis: def2-SVP\nmultiplicity: 7\ntruncation: full",
            "use truncation: 2",
        ),
        ("geometry: C 0 0 0\nbasis: cc-pVDZ\nmultiplicity: 5\ntruncation: 4", "use truncation: 3"),
        (
            "geometry: C 0 0 0\nbasis: cc-pVDZ\ncoupling: '222000'\norbitals: casscf",
            "use at most 4",
        ),
    ],
)
def test_refusals(run, text, expected):
    result = run(text)
    assert result.exit_code == 2
    assert expected in result.stderr
    assert result.stdout == ""  # nothing was computed first
    assert len(result.stderr.splitlines()) == 1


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
    assert load(f"{OH}coupling: {coupling}").states[0].reference.csfs == (("++-", 1.0),)


def test_default_spins(load):
    states = load(OH + "states: [{}, {charge: -1}, {multiplicity: 4}]").states
    assert [(s.name, s.reference.label, s.reference.twice_ms) for s in states] == [
        ("doublet", "+", 1),
        ("singlet", "", 0),
        ("quartet", "+++", 3),
    ]


def test_scalars_are_not_reinterpreted_by_yaml(load):
    (state,) = load(
        OH
        + "charge: 1\nstates: [{name: NO, coupling: {20: 3, 02: 4}, solver: {energy_tolerance: 1e-9}}]"
    ).states
    assert (state.name, state.convergence.energy_tolerance) == ("NO", 1e-9)
    assert state.reference.csfs == (("20", 0.6), ("02", 0.8))


def test_a_state_overrides_key_by_key(load):
    text = (
        OH
        + "multiplicity: 4\nsolver: {diis: 5, level_shift: 1}\nstates: [{coupling: +, solver: {DIIS: 7}}]"
    )
    (state,) = load(text).states
    assert (state.reference.label, state.convergence.diis, state.convergence.level_shift) == (
        "+",
        7,
        1.0,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_and_letter_case(load, encoding):
    job = load(
        "Title: Å\r\nGEOMETRY: |\r\n  o\t0 0 0\r\n  h 0\u00a00 0.97\r\nBasis: sto-3g\r\nUnits: Angstrom\r\n",
        encoding,
    )
    assert (job.title, job.states[0].source) == ("Å", load(OH).states[0].source)


def test_an_xyz_file_is_found_beside_the_input(load, tmp_path):
    (tmp_path / "my radical.xyz").write_text("2\n\n8 0 0 0\nh 0, 0, 9.7D-1\n\n")
    assert (
        load("geometry: my radical.xyz\nbasis: sto-3g").states[0].source
        == load(OH).states[0].source
    )


def test_bohr(load):
    assert load(OH + "units: bohr").states[0].source.atoms[1].position == (0, 0, 0.97)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "inputs").rglob("*.yaml")), ids=lambda path: path.stem
)
def test_shipped_inputs_load(path):
    assert load_job(path).title != path.stem


def test_fcidump_agrees_with_pyscfs_reader():
    theirs, ours = fcidump.read(str(AMINO), verbose=False), small("amino")
    assert (ours.constant, ours.electrons) == (theirs["ECORE"], theirs["NELEC"])
    np.testing.assert_allclose(ours.one_body, theirs["H1"], atol=1e-14)
    np.testing.assert_allclose(
        ours.two_body.packed(), ao2mo.restore(8, theirs["H2"], 8), atol=1e-14
    )


def test_fcidump_as_fortran_writes_it(tmp_path):
    rows = [line.split() for line in AMINO.read_text().split("&END")[1].strip().splitlines()]
    lines = [f"{float(row[0]):.17E}".replace("E", "D") + " " + " ".join(row[1:]) for row in rows]
    header = "$fci\n norb = 8,\n nelec=7, ms2=1,\n orbsym=8*1,\n uhf=.FALSE.\n" + "\n" * 12 + "/\n"
    (tmp_path / "f").write_text(header + "\n\n".join([*lines, "-0.5 1 0 0 0"]))
    ours, expected = Fcidump.open(tmp_path / "f").hamiltonian(), small("amino")
    assert ours.constant == expected.constant
    np.testing.assert_array_equal(ours.one_body, expected.one_body)
    np.testing.assert_array_equal(ours.two_body.packed(), expected.two_body.packed())


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda text: text.replace("ISYM=1", "IUHF=1"), "unrestricted"),
        (lambda text: text.replace("ISYM=1", "UHF=.TRUE."), "unrestricted"),
        (lambda text: text + "0.0 0 0 0 0\n", "several core energies"),
        (lambda text: text + "0.123 1 1 1 2\n", "different values"),
        (lambda text: text + "(0.1,0.2) 1 1 1 1\n", "line 408: .* complex integrals"),
        (lambda text: text.replace("ISYM=1", "TREL=.TRUE."), "holds complex"),
        (lambda text: text.rstrip()[:-3], "cut off"),
        (lambda text: text + "0.1 9 1 1 1\n", "indices from 0 to 8"),
        (lambda text: text + "0.1 1 0 1 1\n", "is not an integral"),
        (lambda text: "\n".join(text.splitlines()[:-1]), "cut off"),
        (lambda text: "\n".join(text.splitlines()[:200]), "cut off"),
        (lambda text: text.replace("NORB", "NORBS"), "NORB"),
        (lambda text: text.replace("&END", ""), "not an FCIDUMP"),
    ],
)
def test_faulty_fcidumps(tmp_path, change, expected):
    (tmp_path / "f").write_text(change(AMINO.read_text()))
    with pytest.raises(InputError, match=expected):
        Fcidump.open(tmp_path / "f").hamiltonian()


@pytest.mark.parametrize("seed", range(6))
def test_a_shuffled_fcidump_in_any_style_gives_the_same_energy(report, tmp_path, seed):
    rng = np.random.default_rng(seed)
    new = [0, *(rng.permutation(8) + 1).tolist()]
    rows = [line.split() for line in AMINO.read_text().split("&END")[1].strip().splitlines()]
    lines = [
        f"{float(value):.16E} " + " ".join(str(new[int(n)]) for n in indices)
        for value, *indices in rows
    ]
    style = [
        lambda line: line.replace("E", "d"),
        lambda line: line.replace(" 0 0 0 0", " 4*0").replace(" 1 1 ", " 2*1 "),
        lambda line: line.replace(" ", ",  ") + "\r",
    ][seed % 3]
    header = [
        "&FCI NORB=\n8 NELEC=7 MS2=1 ! a/b\nORBSYM=" + "1,\n" * 8 + "$END",
        " &fci norb=8,nelec=7,orbsym=8*1/",
    ]
    tiny = f"1.0-100 {new[1]} 0 0 0"
    (tmp_path / "f").write_text(
        "\n".join([header[seed % 2], tiny, *map(style, lines)]), ["utf-8", "utf-16"][seed // 5]
    )
    (expected,) = report(f"fcidump: {AMINO}\nfrozen_core: 1\ntruncation: 1")["results"]
    text = f"fcidump: f\nfrozen_core: 1\ntruncation: 1\ndoubly_occupied: {new[1:4]}\nopen_shells: {new[4]}"
    document = report(text)
    assert document["results"][0]["total_energy"] == pytest.approx(
        expected["total_energy"], abs=1e-9
    )
    assert report(json.dumps(document["input"]))["input"] == document["input"]


def test_orbitals_out_of_order_get_a_warning(run):
    assert (
        "sorted by symmetry"
        in run(f"fcidump: {AMINO}\ntruncation: 1\ndoubly_occupied: [1, 2, 8]").stderr
    )
    assert run(f"fcidump: {AMINO}\ntruncation: 1").stderr == ""


def test_american_spelling(load):
    (state,) = load(OH + "Orbitals: Localized\nlocalize: Yes").states
    assert (state.settings.orbitals, state.settings.localise) == ("localised", True)
