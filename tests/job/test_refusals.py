"""A faulty input is refused before any work, with the key, the line and the fix."""

import pytest
from samples import AMINO, OH_TEXT


def nested_aliases(levels):
    """Each key lists the one before it nine times, so a short text stands for 9^levels entries."""
    lines = ["a: &a [x]\n"]
    for level in range(1, levels + 1):
        earlier = "a" * level
        name = earlier + "a"
        aliases = f"*{earlier}," * 9
        lines.append(f"{name}: &{name} [{aliases}]\n")
    return "".join(lines)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "expected keys"),
        ("basis: sto-3g", "geometry: missing"),
        ("geometry: H 0 0 0", "basis: missing"),
        (OH_TEXT + "truncaton: 2", "line 3: truncaton: unknown key; did you mean 'truncation'?"),
        (OH_TEXT + "level_shift: 1", "belongs below 'solver:'"),
        (OH_TEXT + "basis: 6-31g", "line 3: basis: this key is given twice"),
        (OH_TEXT + "Basis: 6-31g", "given twice"),
        (OH_TEXT + "coupling: [+", "not valid YAML"),
        (OH_TEXT + "solver:\n\tdiis: 3", "indent with spaces"),
        (OH_TEXT + "coupling: -+", "line 3: coupling: '-+' takes the spin below zero"),
        (OH_TEXT + "coupling: ++", "choose an odd number of open shells"),
        (OH_TEXT + "coupling: +x", "is not a coupling"),
        (OH_TEXT + "coupling: [1/2, 1]", "each is 1/2 or -1/2"),
        (OH_TEXT + "coupling: {'+0': 1, '2+': 1}", "differ in their electrons"),
        (OH_TEXT + "coupling: {'+': 0}", "no coefficient"),
        (OH_TEXT + "coupling: +\nmultiplicity: 4", "line 4: multiplicity: 4 does not suit"),
        (OH_TEXT + "ms: 0", "ms: 0 is no projection of spin 0.5; choose from 0.5, -0.5"),
        (OH_TEXT + "ms: 1/0", "not a multiple of 1/2"),
        (OH_TEXT + "charge: 9", "charge: this leaves no electrons"),
        (OH_TEXT + "charge: 0.5", "not a whole number"),
        (OH_TEXT + "truncation: 0", "truncation: '0' is no order"),
        (OH_TEXT + "truncation: []", "the list is empty"),
        (OH_TEXT + "truncation: full\nnormal_ordered: false", "give a finite order"),
        (OH_TEXT + "excitations: SDT", "excitations: 'SDT' is not known"),
        (
            OH_TEXT + "solver: {energy_tolerance: nan}",
            "solver.energy_tolerance: 'nan' is not a number",
        ),
        (OH_TEXT + "solver: {max_iterations: 0}", "out of range"),
        (OH_TEXT + "solver: 3", "solver: expected keys and values"),
        (OH_TEXT + "frozen_core: 5", "freeze at most"),
        ("geometry: He 0 0 0\nbasis: sto-3g\nfrozen_core: 1", "freezes every orbital"),
        (OH_TEXT + "memory: 8", "such as 8 GB"),
        (OH_TEXT + "memory: 1 kB", "memory: q-NOECCSD needs about"),
        (OH_TEXT + "coupling: +++++", "needs 1 more orbitals"),
        (OH_TEXT + "states: []", "expected a list"),
        (OH_TEXT + "states: [{name: a}, {name: a}]", "two states are called 'a'"),
        (
            OH_TEXT + "states:\n- {name: a}\n- {name: b, title: c}",
            "line 5: states.title: unknown key; it belongs at the top",
        ),
        (
            OH_TEXT + "states:\n- {name: a}\n- {name: b, basis: nope}",
            "line 5: states.basis: 'nope' is not in",
        ),
        (OH_TEXT + "states: &a [*a]", "check the aliases"),
        (OH_TEXT + "table: {rows: [{gap: [doublet, quartet]}]}", "table.rows.quartet: no such row"),
        (OH_TEXT + "table: {expected: {values: {doublet: {q-NOECCSD: 1}}}}", "no tolerance"),
        (
            OH_TEXT + "table: {expected: {tolerance: 1, values: {doublet: {FCI: 1}}}}",
            "FCI: no such row or column",
        ),
        (OH_TEXT + f"fcidump: {AMINO}", "geometry: this cannot go with 'fcidump'"),
        (OH_TEXT + "atoms: H 0 0 0", "did you mean 'geometry'"),
        (OH_TEXT + "decimals: 3", "belongs below 'table:'"),
        (
            OH_TEXT + "solver: {frozen_core: 1}",
            "solver.frozen_core: unknown key; it does not belong below",
        ),
        (OH_TEXT + "density_fitting: nope", "density_fitting: PySCF's library has no 'nope'"),
        (OH_TEXT + "scan: {r: [1, 2]}", "no coordinate uses the variable 'r'"),
        (OH_TEXT + "scan: {r: {from: 1, to: 2}}", "scan.r: a range has the keys"),
        (OH_TEXT + "scan: {r: {from: 1, to: 2, step: 1e-300}}", "more than 2000 points"),
        (OH_TEXT + "scan: {r: [1, 1.0]}", "give values that differ"),
        ("geometry: H 0 0 0; H 0 0 r\nbasis: sto-3g\nscan: {r: [1, 0]}", "at r = 0, in line 1"),
        (
            "geometry: H 0 x r\nbasis: sto-3g\nscan: {r: &a {from: 1, to: 2, points: 99}, x: *a}",
            "line 3: scan: more",
        ),
        pytest.param("a: " + "[" * 10**6, "nested more than 20 deep", id="deep"),
        pytest.param("#" * (10**7 + 1), "larger than 10 MB", id="large"),
        (nested_aliases(8), "aliases"),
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
            "geometry: O 0 0 0; O 0 0 2\nbasis: cc-pVDZ\ncoupling: +++++-----\ntriples: true",
            "line 4: triples: (T) runs for at most 8",
        ),
        (
            "geometry: Cr 0 0 0\nbasis: def2-SVP\nmultiplicity: 7\ntruncation: full",
            "use truncation: 2",
        ),
        (
            "geometry: C 0 0 0\nbasis: cc-pVDZ\ncoupling: '2220000'\norbitals: casscf",
            "use at most 6",
        ),
    ],
)
def test_refusals(run, text, expected):
    result = run(text)
    assert result.exit_code == 2
    assert expected in result.stderr
    assert result.stdout == ""  # nothing was computed first
    assert len(result.stderr.splitlines()) == 1
