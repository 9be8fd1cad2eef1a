"""`orbitals: brueckner`, against its definition, PySCF's Brueckner CCD and known gaps."""

import json

import numpy as np
import pytest
from ladders import COPPER_DIMER, H_HE_H, SINGLET_AND_TRIPLET, fluoride_bridge, gaps, warnings_in
from processes import CARBENE, energies, iterations_in, without_integrals
from pyscf import cc, scf
from pyscf.cc.bccd import bccd_kernel_
from samples import CH2, OH, WATER, molecule

import noecc_cli
from noecc_cli.workflow import state_run

BRUECKNER = {"orbitals": "brueckner"}
HYDROXYL = OH | BRUECKNER


@pytest.fixture
def orbitals_used(monkeypatch):
    """All the orbitals of each state that has been prepared."""
    found = []
    prepare = state_run.prepare_system

    def noting(*arguments):
        prepared = prepare(*arguments)
        found.append(prepared.orbitals.coefficients)
        return prepared

    monkeypatch.setattr(state_run, "prepare_system", noting)
    return found


@pytest.mark.parametrize(("keys", "spin"), [(OH, 1), (CH2, 2)], ids=["OH", "CH2"])
def test_the_singles_vanish_and_frozen_orbitals_stay(orbitals_used, keys, spin):
    """The orbitals go to a solve of their own, whose integrals come from the basis functions."""
    job = keys | {"multiplicity": spin + 1, "frozen_core": 1, "truncation": 2}
    (result,) = noecc_cli.run(job | BRUECKNER)
    noecc_cli.run(job)
    brueckner, hartree_fock = orbitals_used
    np.testing.assert_allclose(brueckner[:, 0], hartree_fock[:, 0], atol=1e-6)

    field = scf.ROHF(molecule(keys, spin=spin)).run()
    again = noecc_cli.solve(field, mo_coeff=brueckner, frozen_core=1)
    assert again.e_tot == pytest.approx(result.e_tot, abs=2e-8)
    between_spaces = again.t1.copy()
    between_spaces[:spin, -spin:] = 0
    assert np.linalg.norm(between_spaces) < 5e-5
    assert np.linalg.norm(noecc_cli.solve(field, frozen_core=1).t1) > 1e-2


def test_a_closed_shell_is_brueckner_ccd():
    theirs = bccd_kernel_(cc.CCSD(scf.RHF(molecule(WATER)).run()).run(), conv_tol_normu=1e-7)
    (ours,) = noecc_cli.run(WATER | BRUECKNER | {"truncation": 2})
    assert ours.e_tot == pytest.approx(theirs.e_tot, abs=5e-7)


@pytest.mark.parametrize(
    ("distance", "expected"),
    [
        pytest.param(2.0, [1899, 1908], marks=pytest.mark.slow),
        (2.5, [117, 123]),
        pytest.param(3.0, [-12, -11], marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_superexchange_hardly_depends_on_the_order(run, distance, expected):
    keys = SINGLET_AND_TRIPLET | fluoride_bridge(distance) | BRUECKNER | {"truncation": [2, "full"]}
    result = run(json.dumps(keys), "--json")
    assert gaps(result.stdout) == pytest.approx(expected, abs=2)
    assert not warnings_in(json.loads(result.stdout))
    assert result.stderr.count("Brueckner orbitals, cycle 1\n") <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("orbitals", "expected", "tolerance"),
    [
        ("rohf", [238.2, 256.9, 126.2, 124.3], 0.2),
        ("brueckner", [105, 133, 99, 106], 2),
        ("kohn-sham", [53, 88, 67, 72], 2),
    ],
)
def test_the_copper_dimer_by_orbitals(report, orbitals, expected, tolerance):
    """The gaps with triples are this program's own, and hold the manual's table to the code."""
    keys = SINGLET_AND_TRIPLET | COPPER_DIMER | {"orbitals": orbitals, "truncation": [2, "full"]}
    keys |= {"triples": True}
    assert gaps(report(json.dumps(keys))) == pytest.approx(expected, abs=tolerance)


def test_symmetry_and_fitting_change_no_more_than_they_do_elsewhere(report):
    (plain,) = energies(report(json.dumps(HYDROXYL)))
    (without,) = energies(report(json.dumps(HYDROXYL | {"symmetry": False})))
    assert without == pytest.approx(plain, abs=5e-7)
    fitted, fitted_rohf, rohf = (
        energies(report(json.dumps(keys)))[0]
        for keys in (HYDROXYL | {"density_fitting": True}, OH | {"density_fitting": True}, OH)
    )
    assert fitted - fitted_rohf == pytest.approx(plain - rohf, abs=5e-6)
    assert abs(plain - rohf) > 2e-5


@pytest.mark.slow
def test_a_scan_gives_the_energies_of_its_points(report):
    keys = H_HE_H | BRUECKNER | {"geometry": "H 0 0 -r; He 0 0 0; H 0 0 r"}
    keys |= {"coupling": "+-", "localise": True}
    points = [1.5, 1.7]
    alone = [energies(report(json.dumps(keys | {"variables": {"r": r}})))[0] for r in points]
    scanned = report(json.dumps(keys | {"scan": {"r": points}}))
    assert energies(scanned) == pytest.approx(alone, abs=5e-7)


@pytest.fixture
def run_anew(run, shared_cache, tmp_path_factory):
    """A run for which no integrals are cached, so that it has to go through the cycles."""

    def with_own_cache(keys):
        cache = without_integrals(shared_cache, tmp_path_factory.mktemp("own") / "cache")
        return run(json.dumps(keys), "--json", "--cache-dir", cache)

    return with_own_cache


def test_the_cycles_take_few_iterations_more_than_a_solve(run_anew):
    one_solve = iterations_in(run_anew(OH).stderr)
    assert one_solve < iterations_in(run_anew(HYDROXYL).stderr) <= 2.5 * one_solve


def test_stopped_cycles_resume(run_anew, interrupted, shared_cache, tmp_path):
    whole = run_anew(HYDROXYL)
    interrupted(HYDROXYL, 9, "--cache-dir", without_integrals(shared_cache, tmp_path / "cache"))
    resumed = run_anew(HYDROXYL)
    assert "the Brueckner cycles after iteration 9" in resumed.stderr
    assert iterations_in(resumed.stderr) < iterations_in(whole.stderr)
    assert energies(resumed.stdout) == pytest.approx(energies(whole.stdout), abs=5e-7)


def test_cycles_that_do_not_converge_give_no_energy(run_anew):
    result = run_anew(HYDROXYL | {"solver": {"max_iterations": 3}})
    assert (result.exit_code, energies(result.stdout)) == (3, [None])
    assert "raise solver.max_iterations" in result.stderr


def test_a_file_of_integrals_is_refused(run):
    result = run(json.dumps(CARBENE | BRUECKNER))
    assert result.exit_code == 2
    assert "orbitals" in result.stderr
