"""Whole runs with density fitting."""

import json

import pytest
from processes import energies
from pyscf import cc, df, gto, scf

WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
METHYLENE = {
    "geometry": "C 0 0 0; H 0 0.99 0.437; H 0 -0.99 0.437",
    "basis": "cc-pVDZ",
    "states": [{"coupling": "++"}, {"coupling": "+-"}],
}


def test_fitted_ccsd_equals_pyscfs(report):
    mol = gto.M(atom=WATER, basis="cc-pVDZ", verbose=0)
    field = scf.RHF(mol).density_fit("cc-pVDZ-JKFIT").run(conv_tol=1e-12)
    theirs = cc.CCSD(field, frozen=1)
    theirs.with_df = df.DF(mol, "cc-pVDZ-RI")
    theirs.run(conv_tol=1e-10)
    keys = {"geometry": WATER, "basis": "cc-pVDZ", "frozen_core": 1, "truncation": "full"}
    (ours,) = report(json.dumps(keys | {"density_fitting": True}))["results"]
    assert ours["reference_energy"] == pytest.approx(field.e_tot, abs=2e-8)
    assert ours["correlation_energy"] == pytest.approx(theirs.e_corr, abs=2e-8)


@pytest.mark.parametrize(
    "keys", [{}, {"basis": "6-31G*"}, {"orbitals": "csf", "x2c": True}], ids=str
)
def test_the_error_of_fitting_is_small(report, keys):
    exact = energies(report(json.dumps(METHYLENE | keys)))
    fitted = energies(report(json.dumps(METHYLENE | keys | {"density_fitting": True})))
    assert all(1e-7 < abs(one - other) < 5e-4 for one, other in zip(exact, fitted, strict=True))
