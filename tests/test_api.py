"""The Python interface: `run` on an input, and `solve` on a PySCF mean field."""

import numpy as np
import pytest
from processes import CARBENE, write_input
from pyscf import cc, gto, scf
from samples import METHYLENE

import noecc_cli


def test_run_takes_a_file_or_a_mapping(tmp_path):
    keys = CARBENE | {
        "solver": {"energy_tolerance": 1e-9},
        "normal_ordered": True,
        "ms": None,
        "coupling": (0.5, 0.5),
    }
    (result,) = noecc_cli.run(keys)
    path = write_input(tmp_path / "a.yaml", CARBENE | {"solver": keys["solver"]})
    assert result == noecc_cli.run(path)[0]
    assert result.method == "l-NOECCSD"
    assert result.e_tot == result.e_ref + result.e_corr
    assert noecc_cli.run(CARBENE | {"solver": {"max_iterations": 2}})[0].e_tot is None
    with pytest.raises(noecc_cli.InputError, match="did you mean 'coupling'"):
        noecc_cli.run(CARBENE | {"couplng": "+"})


@pytest.mark.parametrize("symmetry", [False, True])
def test_a_mean_field_and_a_coupling(symmetry):
    mol = gto.M(atom=METHYLENE, basis="cc-pVDZ", spin=2, symmetry=symmetry, verbose=0)
    field = scf.ROHF(mol).run(conv_tol=1e-13)
    triplet = noecc_cli.solve(field)
    singlet = noecc_cli.solve(field, "+-")
    assert triplet.e_ref == pytest.approx(field.e_tot, abs=1e-9)
    assert triplet.e_corr == pytest.approx(-0.1199667711, abs=5e-8)
    assert singlet.e_corr == pytest.approx(-0.1398908739, abs=5e-8)
    assert singlet.t1.shape == (21, 5)
    assert singlet.t2.shape == (21, 21, 5, 5)


def test_closed_shell_amplitudes_are_those_of_ccsd():
    mol = gto.M(atom="Li 0 0 0; F 0 0 1.6", basis="6-31G", symmetry=True, verbose=0)
    field = scf.RHF(mol).run(conv_tol=1e-12)
    theirs = cc.CCSD(field, frozen=1).run(conv_tol=1e-11, conv_tol_normt=1e-9)
    ours = noecc_cli.solve(
        field, truncation="full", frozen_core=1, solver={"energy_tolerance": 1e-10}
    )
    assert ours.e_tot == pytest.approx(theirs.e_tot, abs=1e-9)
    np.testing.assert_allclose(ours.t1, theirs.t1.T, atol=1e-7)
    np.testing.assert_allclose(ours.t2, theirs.t2.transpose(2, 3, 0, 1), atol=1e-7)


def test_what_solve_refuses():
    mol = gto.M(atom="O 0 0 0; H 0 0 0.97", basis="sto-3g", spin=1, verbose=0)
    field = scf.ROHF(mol).run()
    for arguments, keys, expected in [
        ((scf.UHF(mol).run(),), {}, "RHF or ROHF"),
        ((scf.ROHF(mol),), {}, "has not converged"),
        ((None,), {}, "mean-field object"),
        ((field, "++"), {}, "odd number of open shells"),
        ((field,), {"mo_coeff": 2 * field.mo_coeff}, "orthonormal"),
        ((field,), {"basis": "cc-pVDZ"}, "not a key for a mean field"),
        ((field,), {"frozen_core": 5}, "freeze at most"),
    ]:
        with pytest.raises(noecc_cli.InputError, match=expected):
            noecc_cli.solve(*arguments, **keys)
    with pytest.raises(noecc_cli.NotConverged, match="max_iterations"):
        noecc_cli.solve(field, solver={"max_iterations": 2})
