"""Six-orbital active spaces and up to ten open shells, as a user runs them."""

import json
import re

import pytest
from pyscf import gto, mcscf, scf


def chain(*heights):
    return "; ".join(f"H 0 0 {z}" for z in heights)


def pairs(count):
    """H2 at 2.2 angstrom, with 3 angstrom between them."""
    return [5.2 * pair + 2.2 * end for pair in range(count) for end in (0, 1)]


def nitrogen(distance):
    geometry = f"N 0 0 0; N 0 0 {distance}"
    keys = {"geometry": geometry, "units": "angstrom", "basis": "6-31G", "frozen_core": True}
    return keys | {"orbitals": "casscf", "coupling": "222000"}


def hydrogens(heights, coupling, **keys):
    given = {"geometry": chain(*heights), "basis": "STO-3G", "orbitals": "localised"}
    return json.dumps(given | {"coupling": coupling} | keys)


@pytest.mark.parametrize("distance", [0.9, pytest.param(1.0, marks=pytest.mark.slow), 2.1])
def test_three_pairs_mean_the_triple_bond_at_any_length(noecc, tmp_path, distance):
    """The high-spin state opens other orbitals at 0.9, and an ionic root is nearest at 2.1."""
    keys = nitrogen(distance)
    field = scf.RHF(gto.M(atom=keys["geometry"], basis="6-31G", symmetry="D2h", verbose=0))
    field.irrep_nelec = {"Ag": 6, "B1u": 4, "B2u": 2, "B3u": 2}
    theirs = mcscf.CASSCF(field.run(), 6, 6).fix_spin_(ss=0)
    active = dict.fromkeys(("Ag", "B1u", "B2u", "B3u", "B2g", "B3g"), 1)
    theirs.kernel(mcscf.sort_mo_by_irrep(theirs, field.mo_coeff, active, {"Ag": 2, "B1u": 2}))
    path = tmp_path / "nitrogen.yaml"
    path.write_text(json.dumps(keys))
    (ours,) = re.findall(r"Energy +(\S+) Eh", noecc("orbitals", path).stdout)
    assert float(ours) == pytest.approx(theirs.e_tot, abs=1e-6)


@pytest.mark.slow
def test_nitrogen_converges_with_no_further_key(report):
    """FCI is -109.103 Eh here, and CCSD(T) -109.1015."""
    plain, triples = report(json.dumps(nitrogen(1.1) | {"triples": True}))["results"]
    assert plain["total_energy"] == pytest.approx(-109.1034, abs=2e-3)
    assert triples["total_energy"] == pytest.approx(-109.1034, abs=2e-3)
    assert triples["diagnostics"]["excitation_cutoff"] == 0.01
    assert "the whole equations did not converge" in " ".join(plain["warnings"])


@pytest.mark.slow
def test_a_relaxed_reference_of_six_orbitals_is_fci_if_there_are_no_others(report):
    keys = hydrogens(pairs(3), "+-+-+-", relax_reference=True, compare="fci")
    ours, exact = report(keys)["results"]
    assert ours["total_energy"] == pytest.approx(exact["total_energy"], abs=1e-8)


@pytest.mark.slow
def test_ten_low_spin_shells_lie_close_to_fci(report):
    heights = [2.4 * atom for atom in range(10)]
    ours, exact = report(hydrogens(heights, "+-+-+-+-+-", compare="fci", memory="4 GB"))["results"]
    assert ours["total_energy"] == pytest.approx(exact["total_energy"], abs=2e-4)


@pytest.mark.slow
def test_ten_high_spin_shells_take_any_projection(report):
    keys = {"basis": {"H": "STO-3G", "He": "6-31G"}, "geometry": chain(*pairs(5)) + "; He 2 0 1"}
    states = [{"name": f"M = {ms}", "ms": ms} for ms in (5, -1)]
    keys |= {"coupling": "+" * 10, "states": states}
    top, other = report(json.dumps(keys))["results"]
    assert top["correlation_energy"] < -0.01
    assert other["total_energy"] == pytest.approx(top["total_energy"], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("coupling", "order"), [("+-+-+-+", 2), ("+++++++++-", 1)])
def test_the_gradient_through_chains(report, coupling, order):
    heights = pairs(5)[: len(coupling)]
    keys = {"basis": {"H": "STO-3G", "He": "6-31G"}, "solver": {"energy_tolerance": 1e-10}}
    keys |= {"orbitals": "localised", "coupling": coupling, "truncation": order}
    geometry = chain(*heights) + "; He {} 0 1"
    asked = {"geometry": geometry.format(1.8), "properties": ["gradient", "natural-orbitals"]}
    (result,) = report(json.dumps(keys | asked))["results"]
    moved = {"geometry": geometry.format("x"), "scan": {"x": [1.799, 1.801]}}
    below, above = report(json.dumps(keys | moved))["results"]
    slope = (above["total_energy"] - below["total_energy"]) / 2e-3 * 0.52917721
    properties = result["properties"]
    assert "by_finite_differences" not in properties
    assert properties["gradient"][-1][0] == pytest.approx(slope, abs=1e-6)
    assert sum(properties["natural_occupations"]) == pytest.approx(len(coupling) + 2, abs=1e-6)
