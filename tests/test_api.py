"""The Python interface, the helper commands, QCSchema and the Basis Set Exchange."""

import json
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
import qcelemental
import yaml
from models import ROOT
from processes import CARBENE, energies, write_input
from pyscf import cc, gto, scf

import noecc_cli
from noecc_cli.chemistry import basis
from noecc_cli.cli.main import main
from noecc_cli.job.schema import input_schema
from noecc_cli.job.settings import Settings, Solver
from noecc_cli.job.table import Table

METHYLENE = "C 0 0 0; H 0 0.990 0.437; H 0 -0.990 0.437"


def test_run_takes_a_file_or_a_mapping(tmp_path):
    keys = CARBENE | {
        "solver": {"energy_tolerance": 1e-9},
        "normal_ordered": True,
        "ms": None,
        "coupling": (0.5, 0.5),
    }
    (result,) = noecc_cli.run(keys)
    assert (
        result
        == noecc_cli.run(write_input(tmp_path / "a.yaml", CARBENE | {"solver": keys["solver"]}))[0]
    )
    assert (result.method, result.e_tot) == ("l-NOECCSD", result.e_ref + result.e_corr)
    assert noecc_cli.run(CARBENE | {"solver": {"max_iterations": 2}})[0].e_tot is None
    with pytest.raises(noecc_cli.InputError, match="did you mean 'coupling'"):
        noecc_cli.run(CARBENE | {"couplng": "+"})


@pytest.mark.parametrize("symmetry", [False, True])
def test_a_mean_field_and_a_coupling(symmetry):
    field = scf.ROHF(
        gto.M(atom=METHYLENE, basis="cc-pVDZ", spin=2, symmetry=symmetry, verbose=0)
    ).run(conv_tol=1e-13)
    triplet, singlet = noecc_cli.solve(field), noecc_cli.solve(field, "+-")
    assert triplet.e_ref == pytest.approx(field.e_tot, abs=1e-9)
    assert (triplet.e_corr, singlet.e_corr) == pytest.approx(
        (-0.1199667711, -0.1398908739), abs=5e-8
    )
    assert (singlet.t1.shape, singlet.t2.shape) == ((21, 5), (21, 21, 5, 5))


def test_closed_shell_amplitudes_are_those_of_ccsd():
    field = scf.RHF(gto.M(atom="Li 0 0 0; F 0 0 1.6", basis="6-31G", symmetry=True, verbose=0)).run(
        conv_tol=1e-12
    )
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


def test_the_command_starts_without_the_numerical_libraries():
    code = "import sys, noecc_cli.cli.main; print(sorted({'numpy', 'pydantic', 'rich', 'yaml'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_qcschema_is_valid(run, tmp_path):
    states = [{"name": "cation", "charge": 1}, {"name": "stuck", "solver": {"max_iterations": 2}}]
    keys = {
        "geometry": "Li1 0 0 0; H 0 0 1.6; ghost-He 0 0 4",
        "basis": "6-31G",
        "truncation": 1,
        "states": states,
    }
    result = run(json.dumps(keys), "--json", "--qcschema", tmp_path / "q.json")
    done, failed = json.loads((tmp_path / "q.json").read_text())
    model = qcelemental.models.AtomicResult(**done)
    assert model.return_result == energies(result.stdout)[0]
    assert (model.molecule.molecular_multiplicity, model.molecule.real.tolist()) == (
        2,
        [True, True, False],
    )
    assert model.molecule.measure([0, 1]) * qcelemental.constants.bohr2angstroms == pytest.approx(
        1.6, abs=1e-7
    )
    assert qcelemental.models.FailedOperation(**failed).error.error_type == "convergence_error"


def test_init_writes_an_input_whose_comments_hold_too(noecc, tmp_path):
    path = tmp_path / "new.yaml"
    assert noecc("init", path).exit_code == 0
    assert "ok; 2 states, q-NOECCSD" in noecc("check", path).stdout
    path.write_text(
        "\n".join(
            line[2:] if line[:2] == "# " and line[2].islower() else line
            for line in path.read_text().splitlines()
        )
    )
    assert "q-NOECCSD, uCCSD" in noecc("check", path).stdout
    assert (noecc("init", path).exit_code, "\ncompare" in path.read_text()) == (2, True)


def test_check_computes_nothing_and_names_each_fault(noecc, tmp_path, monkeypatch):
    monkeypatch.delattr("noecc_cli.chemistry.molecule_source.find_orbitals")
    (tmp_path / "cut").write_text("&FCI NORB=1,NELEC=2 /\n0.5 1 1 1 1\n")
    jobs = [{"geometry": METHYLENE, "basis": name} for name in ("cc-pVDY", "cc-pV5Z")] + [
        {"fcidump": "cut"}
    ]
    paths = [write_input(tmp_path / f"{n}.yaml", keys) for n, keys in enumerate(jobs)]
    result = noecc("check", *paths)
    assert (result.exit_code, result.stdout.count(": ok"), result.stderr.count("error: ")) == (
        2,
        1,
        2,
    )
    assert "needs about" in noecc("check", paths[1], "--memory", "250MB").stderr


def test_the_schema_has_every_key_and_accepts_the_shipped_inputs(noecc):
    schema = json.loads(noecc("schema").stdout)
    keys = input_schema()["properties"]
    assert set(keys) == {*Settings.model_fields, "title", "states", "table"}
    assert [set(keys[key]["properties"]) for key in ("solver", "table")] == [
        set(m.model_fields) for m in (Solver, Table)
    ]
    for text in (
        noecc("init", "-").stdout,
        *(path.read_text() for path in (ROOT / "inputs").rglob("*.yaml")),
    ):
        jsonschema.validate(yaml.safe_load(text), schema)
    for wrong in ({"truncaton": 2}, {"states": [{"excitations": "SDT"}]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


def test_completion_in_bash(noecc):
    script = noecc("completion", "bash").stdout + "\nCOMP_WORDS=(noecc run --thr) COMP_CWORD=2\n"
    script += f'_noecc_completion "{sys.prefix}/bin/noecc"; echo "${{COMPREPLY[@]}}"'
    assert subprocess.check_output(["bash", "-c", script], text=True) == "--threads\n"


@pytest.mark.parametrize("name", main.commands)
def test_every_command_has_an_example(noecc, name):
    assert f"noecc {name}" in noecc(name, "--help").stdout.split("Example")[1]


def test_a_basis_from_the_exchange(report, run, monkeypatch):
    import basis_set_exchange

    keys = {"geometry": "Li 0 0 0; H 0 0 1.6", "basis": "saPPoro-DZP", "truncation": 1}
    shells = {
        s: gto.parse(basis_set_exchange.get_basis("Sapporo-DZP", s, fmt="nwchem"))
        for s in ("Li", "H")
    }
    field = scf.RHF(gto.M(atom=keys["geometry"], basis=shells, verbose=0)).run(conv_tol=1e-12)
    assert report(json.dumps(keys))["results"][0]["reference_energy"] == pytest.approx(
        field.e_tot, abs=1e-8
    )
    assert basis.load_basis("dhf-SV(P)", "I").ecp[0] == 28
    monkeypatch.setattr(basis, "find_spec", lambda _: None)
    assert "extra 'bse'" in run(json.dumps(keys)).stderr
