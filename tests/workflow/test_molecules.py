"""Whole runs on molecules, against independent values and exact limits."""

import json

import pytest
from processes import energies
from pyscf import cc, fci, gto, scf
from samples import METHYLENE, WATER, molecule

from noecc_cli.spin.csf import twice_spin


def column(document, field):
    return [result[field] for result in document["results"]]


def correlation_energies(document):
    return column(document, "correlation_energy")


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
    assert column(document, "reference_energy") == pytest.approx([reference] * 2, abs=2e-8)
    assert correlation_energies(document) == pytest.approx([linear, quadratic], abs=2e-8)


def test_closed_shell_limits_are_ccd_and_ccsd(report):
    truncations = [{"order": 2, "excitations": "D"}, "full"]
    document = report(json.dumps(WATER | {"truncation": truncations, "compare": ["uccd", "uccsd"]}))
    assert column(document, "method") == ["q-NOECCD", "NOECCSD", "uCCD", "uCCSD"]
    expected = [-0.134712806, -0.135397886] * 2
    assert correlation_energies(document) == pytest.approx(expected, abs=2e-8)


def test_frozen_core_agrees_with_pyscf(report):
    field = scf.RHF(molecule(WATER)).run(conv_tol=1e-12)
    expected = cc.CCSD(field, frozen=1).run(conv_tol=1e-11, conv_tol_normt=1e-8).e_tot
    document = report(json.dumps(WATER | {"truncation": "full", "frozen_core": True}))
    assert energies(document) == pytest.approx([expected], abs=2e-8)


def test_stretched_hydrogen_on_localised_orbitals(report):
    document = report("""
        geometry: H 0 0 0; H 0 0 2.0
        basis: cc-pVDZ
        coupling: +-
        orbitals: localised
        truncation: [linear, quadratic, full]
        compare: fci
    """)
    expected = [-1.0214832916, -1.0175082709, -1.0175941140, -1.0175941140]
    assert energies(document) == pytest.approx(expected, abs=2e-8)


def test_an_excited_singlet_stays_on_its_root(report):
    document = report("""
        geometry: He 0 0 0
        basis: aug-cc-pVDZ
        coupling: +-
        truncation: [2, full]
        compare: fci
    """)
    expected = [-2.09562199, -2.09560484, -2.09560484]
    assert energies(document) == pytest.approx(expected, abs=2e-8)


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
    document = report(json.dumps(job | methods))
    assert correlation_energies(document) == pytest.approx([0] * 6, abs=1e-9)


def test_the_hydrogen_atom(report):
    document = report("{geometry: H 0 0 0, basis: cc-pVDZ}")
    assert energies(document) == pytest.approx([-0.4992784034])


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
    alpha = (electrons + twice_spin(coupling)) // 2
    exact = fci.FCI(scf.ROHF(mol).run(), singlet=False).kernel(nelec=(alpha, electrons - alpha))[0]
    linear, quadratic = energies(document)
    assert linear == pytest.approx(exact, abs=2e-8)
    assert quadratic == pytest.approx(exact, abs=2e-8)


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
    excess = {"sum": {state["name"]: 1 for state in states} | {"whole": -1}}
    states.append({"name": "whole", "geometry": "; ".join(fragments), "coupling": whole})
    job = {
        "basis": "6-31G",
        "truncation": [2, "full"],
        "states": states,
        "table": {"rows": [excess]},
        "solver": {"energy_tolerance": 1e-11},
    }
    errors = report(json.dumps(job))["table"]["rows"][-1]["values"]
    assert abs(errors["NOECCSD"]) < 1e-9 < abs(errors["q-NOECCSD"])


@pytest.mark.slow
def test_ten_high_spin_shells_lie_close_to_fci(report):
    job = {
        "geometry": "; ".join(f"H 0 0 {2 * n}" for n in range(10)),
        "basis": "6-31G",
        "multiplicity": 11,
    }
    ours, exact = correlation_energies(report(json.dumps(job | {"compare": "fci"})))
    assert ours == pytest.approx(exact, rel=1e-3)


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
    # The other root lies 1.4e-3 Eh above.
    assert ours["total_energy"] == pytest.approx(exact["total_energy"], abs=3e-4)


def test_diagnostics_of_a_two_level_system(report):
    job = {
        "geometry": "H 0 0 0; H 0 0 2",
        "basis": "sto-3g",
        "truncation": 1,
        "energy_term": "whole",
    }
    vector = fci.FCI(scf.RHF(molecule(job)).run()).kernel()[1]
    # The second level is inside the active space, and then outside it.
    (inside,) = report(json.dumps(job | {"coupling": "20"}))["results"]
    outside = report(json.dumps(job))["results"][0]["diagnostics"]
    assert inside["diagnostics"]["open_shell_weight"] == pytest.approx(vector[1, 1] ** 2, abs=1e-6)
    assert "the reference is poor" in inside["warnings"][0]
    ratio = pytest.approx(vector[1, 1] / vector[0, 0], abs=1e-6)
    assert outside["largest_excitations"] == [{"from": [1, 1], "to": [2, 2], "amplitude": ratio}]
    assert outside["singles_norm"] == pytest.approx(0, abs=1e-10)
