"""Whole runs on molecules, against independent values and exact limits."""

import json

import pytest
from models import DATA, ROOT
from pyscf import cc, fci, gto, scf

WATER = "geometry: O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587\n"
METHYLENE = "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"


def energies(document, field="correlation_energy"):
    return [result[field] for result in document["results"]]


@pytest.mark.parametrize("symmetry", [True, False])
@pytest.mark.parametrize(
    ("geometry", "coupling", "reference", "linear", "quadratic"),
    [
        ("O 0 0 0; H 0 0 0.9697", "+", -75.3900103892, -0.1720872213, -0.1692590201),
        (METHYLENE, "++", -38.9216298523, -0.1233553876, -0.1199667711),
        (METHYLENE, "+-", -38.8397016897, -0.1451302036, -0.1398908739),
        ("N 0 0 0", "+++", -54.3884142370, -0.0930156440, -0.0908233586),
    ],
)
def test_reference_molecules(report, geometry, coupling, reference, linear, quadratic, symmetry):
    job = {
        "geometry": geometry,
        "basis": "cc-pVDZ",
        "coupling": coupling,
        "truncation": [1, 2],
        "symmetry": symmetry,
    }
    document = report(json.dumps(job))
    assert energies(document, "reference_energy") == pytest.approx([reference] * 2, abs=2e-8)
    assert energies(document) == pytest.approx([linear, quadratic], abs=2e-8)


def test_closed_shell_limits_are_ccd_and_ccsd(report):
    document = report(
        WATER
        + "basis: 6-31G\ntruncation: [{order: 2, excitations: D}, full]\ncompare: [uccd, uccsd]"
    )
    assert energies(document, "method") == ["q-NOECCD", "NOECCSD", "uCCD", "uCCSD"]
    assert energies(document) == pytest.approx([-0.134712806, -0.135397886] * 2, abs=2e-8)


def test_frozen_core_agrees_with_pyscf(report):
    field = scf.RHF(gto.M(atom=WATER.split(": ")[1], basis="6-31g", verbose=0)).run(conv_tol=1e-12)
    expected = cc.CCSD(field, frozen=1).run(conv_tol=1e-11, conv_tol_normt=1e-8).e_tot
    document = report(WATER + "basis: 6-31G\ntruncation: full\nfrozen_core: true")
    assert energies(document, "total_energy") == pytest.approx([expected], abs=2e-8)


def test_stretched_hydrogen_on_localised_orbitals(report):
    document = report("""
        geometry: H 0 0 0; H 0 0 2.0
        basis: cc-pVDZ
        coupling: +-
        orbitals: localised
        truncation: [linear, quadratic, full]
        compare: fci
    """)
    assert energies(document, "total_energy") == pytest.approx(
        [-1.0214832916, -1.0175082709, -1.0175941140, -1.0175941140], abs=2e-8
    )


def test_an_excited_singlet_stays_on_its_root(report):
    document = report(
        "{geometry: He 0 0 0, basis: aug-cc-pVDZ, coupling: +-, truncation: [2, full], compare: fci}"
    )
    assert energies(document, "total_energy") == pytest.approx(
        [-2.09562199, -2.09560484, -2.09560484], abs=2e-8
    )


@pytest.mark.parametrize(
    "job",
    [
        {"geometry": "H 0 0 0", "basis": "cc-pVDZ"},
        {"geometry": "H 0 0 0", "basis": "STO-3G"},
        {"geometry": "H 0 0 0; H 0 0 1", "basis": "cc-pVDZ", "charge": 1},
        {"geometry": "He 0 0 0", "basis": "STO-3G"},
        {"geometry": "He 0 0 0", "basis": "6-31G", "coupling": "++"},
        {"geometry": "F 0 0 0", "basis": "STO-3G"},
        {"geometry": "Li 0 0 0", "basis": "cc-pVDZ", "frozen_core": 1},
        {"geometry": "He 0 0 0", "basis": "6-31G", "frozen_core": 1},
    ],
    ids=str,
)
def test_systems_with_nothing_to_correlate(report, job):
    methods = {
        "truncation": [1, 2, {"order": 2, "excitations": "D"}],
        "compare": ["uccsd", "uccd", "fci"],
    }
    assert energies(report(json.dumps(job | methods))) == pytest.approx([0] * 6, abs=1e-9)


def test_the_hydrogen_atom(report):
    assert energies(report("{geometry: H 0 0 0, basis: cc-pVDZ}"), "total_energy") == pytest.approx(
        [-0.4992784034]
    )


@pytest.mark.parametrize(
    ("geometry", "basis", "coupling", "electrons"),
    [("He 0 0 0", "cc-pVTZ", "++", 2), ("He 0 0 0; H 0 0 0.9; H 0 0.5 -1.1", "STO-3G", "+-", 4)],
    ids=["triplet He has no core", "no virtuals"],
)
def test_empty_spaces_give_fci_where_doubles_are_complete(
    report, geometry, basis, coupling, electrons
):
    job = {"geometry": geometry, "basis": basis, "coupling": coupling, "orbitals": "localised"}
    document = report(json.dumps(job | {"truncation": [1, 2], "energy_term": "whole"}))
    mol = gto.M(atom=geometry, basis=basis, spin=2, verbose=0)
    alpha = electrons // 2 + (coupling == "++")
    exact = fci.FCI(scf.ROHF(mol).run(), singlet=False).kernel(nelec=(alpha, electrons - alpha))[0]
    linear, quadratic = energies(document, "total_energy")
    assert linear == pytest.approx(exact, abs=2e-8)
    assert quadratic == pytest.approx(exact, abs=2e-8)


@pytest.mark.parametrize(
    "row",
    json.loads((DATA / "small" / "energies.json").read_text())[:10],
    ids=lambda r: r["coupling"],
)
def test_fci_finds_the_root_that_matches_the_reference(report, row):
    job = {
        "fcidump": str(DATA / "small" / row["fcidump"]),
        "coupling": row["coupling"],
        "truncation": 1,
    }
    exact = report(json.dumps(job | {"compare": "fci"}))["results"][1]
    assert exact["correlation_energy"] == pytest.approx(row["fci_correlation_energy"], abs=1e-8)
    assert exact["diagnostics"]["reference_weight"] == pytest.approx(row["fci_weight"], abs=1e-3)


def test_def2_brings_its_core_potential(report):
    (iodine,) = report("{geometry: I 0 0 0, basis: def2-SVP, truncation: 1}")["references"]
    counts = iodine["orbital_counts"]
    assert 2 * counts["core"] + counts["active"] == 25


@pytest.mark.parametrize(
    ("fragments", "whole"),
    [
        (["O 0 0 0; H 0 0 0.97", "Li 0 0 9000; H 0 0 9001.6", "He 800 0 0"], "+"),
        (["O 0 0 0; H 0 0 0.97", "Be 0 0 9000; H 0 0 9001.4"], "++"),
    ],
    ids=["a radical beside closed shells", "two doublets"],
)
def test_full_order_is_additive_and_quadratic_order_is_not(report, fragments, whole):
    states = [{"name": str(n), "geometry": geometry} for n, geometry in enumerate(fragments)]
    states.append({"name": "whole", "geometry": "; ".join(fragments), "coupling": whole})
    excess = {"sum": {state["name"]: -1 if state["name"] == "whole" else 1 for state in states}}
    job = {
        "basis": "6-31G",
        "truncation": [2, "full"],
        "states": states,
        "table": {"rows": [excess]},
    }
    errors = report(json.dumps(job | {"solver": {"energy_tolerance": 1e-11}}))["table"]["rows"][-1][
        "values"
    ]
    assert abs(errors["NOECCSD"]) < 1e-9 < abs(errors["q-NOECCSD"])


@pytest.mark.parametrize(
    "name", ["manganese-ion", pytest.param("chromium", marks=pytest.mark.slow)]
)
def test_high_spin_metals_lie_close_to_uccsd(noecc, name):
    _, ours, theirs = energies(
        json.loads(noecc("run", ROOT / "inputs" / f"{name}.yaml", "--json").stdout)
    )
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.slow
def test_ten_high_spin_shells_lie_close_to_fci(report):
    job = {
        "geometry": "; ".join(f"H 0 0 {2 * n}" for n in range(10)),
        "basis": "6-31G",
        "multiplicity": 11,
    }
    ours, exact = energies(report(json.dumps(job | {"compare": "fci"})))
    assert ours == pytest.approx(exact, rel=1e-3)


QUICK = {"spin-projection", "redundancy"}


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=() if path.stem in QUICK else pytest.mark.slow)
        for path in sorted((ROOT / "inputs" / "paper").glob("*.yaml"))
        if "expected:" in path.read_text()
    ],
)
def test_the_paper(noecc, path):
    result = noecc("run", path, "--check", "--json")
    assert result.exit_code == 0, result.stderr
    checks = json.loads(result.stdout)["checks"]
    assert len(checks) >= 3
    assert all(abs(check["value"] - check["expected"]) <= check["tolerance"] for check in checks)
