"""Orbitals that are read from and written to other programs' files."""

import json
import shutil

import pytest
from pyscf import scf
from pyscf.tools import molden
from samples import CH2, molecule


@pytest.mark.parametrize("cartesian", [False, True])
@pytest.mark.parametrize("kind", ["molden", "chk"])
def test_orbitals_from_a_file(compute, baseline, tmp_path, kind, cartesian):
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
    result = compute(job, orbitals=f"orbitals.{kind}")
    assert result["total_energy"] == pytest.approx(baseline(job)["total_energy"], abs=1e-8)


@pytest.fixture(scope="module")
def pyscf_files(tmp_path_factory):
    """A folder with restricted orbitals of CH2 in r.chk, and unrestricted ones in u.chk."""
    folder = tmp_path_factory.mktemp("pyscf")
    scf.RHF(molecule(CH2)).run(chkfile=str(folder / "r.chk"))
    scf.UHF(molecule(CH2, spin=2)).run(chkfile=str(folder / "u.chk"))
    return folder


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
def test_a_file_of_other_orbitals_is_refused(run, pyscf_files, tmp_path, change, expected):
    shutil.copytree(pyscf_files, tmp_path, dirs_exist_ok=True)
    result = run(json.dumps(CH2 | {"orbitals": "r.chk"} | change))
    assert result.exit_code == 2
    assert expected in result.stderr


def test_exports_read_back(compute, noecc, tmp_path):
    job = CH2 | {"coupling": "+-", "frozen_core": 1}
    expected = compute(job, orbitals="csf")["total_energy"]
    exports = "--molden", tmp_path / "m", "--fcidump", tmp_path / "f"
    listing = noecc("orbitals", tmp_path / "input.yaml", *exports)
    assert "virtual" in listing.stdout.splitlines()[-1]
    assert compute(job, orbitals="m")["total_energy"] == pytest.approx(expected, abs=1e-9)
    from_fcidump = compute({"fcidump": "f", "coupling": "+-", "truncation": 1})
    assert from_fcidump["total_energy"] == pytest.approx(expected, abs=1e-9)
