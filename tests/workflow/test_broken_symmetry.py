"""`compare: bs-uccsd`, against PySCF's own UHF and UCCSD, exact energies and known gaps."""

import json

import numpy as np
import pytest
from models import DATA
from pyscf import cc, fci, scf
from pyscf.ci import ucisd
from samples import AMINO, CH2, H2, OH, WATER, molecule

from noecc_cli.base.units import PER_HARTREE
from noecc_cli.chemistry.comparisons import broken_symmetry
from noecc_cli.workflow import state_run

WAVENUMBER = PER_HARTREE["cm-1"]
LADDER = {
    "basis": "6-31G",
    "orbitals": "localised",
    "truncation": 1,
    "compare": "bs-uccsd",
    "states": [{"name": "singlet", "coupling": "+-"}, {"name": "triplet", "coupling": "++"}],
    "table": {"spin_ladder": ["singlet", "triplet"]},
}
BOTH = {"compare": ["bs-uccsd", "bs-uccsd(t)"]}
H_HE_H = LADDER | {"geometry": "H 0 0 -1.625; He 0 0 0; H 0 0 1.625"}
H_HE_H_COUPLING = pytest.approx(-242.15, abs=0.05)  # cm-1, from PySCF's own UHF and UCCSD
TWO_IMIDOGENS = {
    "geometry": "N 0 0 0; H 0 0 -1.04; N 0 0 2.6; H 0 0 3.64",
    "basis": "STO-3G",
    "orbitals": "localised",
    "frozen_core": True,
    "truncation": 1,
    "compare": "bs-uccsd",
}


def bridged_by_fluoride(r):
    return LADDER | {"geometry": f"H 0 0 {-r}; F 0 0 0; H 0 0 {r}", "charge": -1, "frozen_core": 1}


def results_of(document, method="BS-UCCSD"):
    return {each["state"]: each for each in document["results"] if each["method"] == method}


def row(document, name):
    return next(each["values"] for each in document["table"]["rows"] if each["name"] == name)


def twice_the_unprojected_gaps(document):
    """Without the triples, and with them."""
    found = results_of(document)["singlet"]["diagnostics"]
    parts = ("energy", "triples_energy")
    return (
        2
        * WAVENUMBER
        * np.cumsum([found["high_spin"][p] - found["broken_symmetry"][p] for p in parts])
    )


@pytest.fixture
def uccsd_runs(monkeypatch):
    """The solvers that have run."""
    solvers = []
    run_cc = broken_symmetry.run_cc

    def counted(*arguments, **keywords):
        solvers.append(run_cc(*arguments, **keywords))
        return solvers[-1]

    monkeypatch.setattr(broken_symmetry, "run_cc", counted)
    return solvers


@pytest.mark.parametrize(
    ("r", "expected"), [(2.0, [2356, 2763]), (2.5, [193, 279]), (3.0, [3, 20])]
)
def test_gaps_across_a_fluoride_bridge(report, uccsd_runs, r, expected):
    document = report(json.dumps(bridged_by_fluoride(r) | BOTH))
    assert twice_the_unprojected_gaps(document) == pytest.approx(expected, abs=2)
    assert len(uccsd_runs) == 2  # the two states share the high-spin one, and the two methods both

    found = results_of(document)["singlet"]["diagnostics"]
    high, broken = found["high_spin"], found["broken_symmetry"]
    yamaguchi = (broken["energy"] - high["energy"]) / (high["s_squared"] - broken["s_squared"])
    assert row(document, "J")["BS-UCCSD"] == pytest.approx(WAVENUMBER * yamaguchi, abs=1e-4)
    assert found["exchange_coupling"] == pytest.approx(WAVENUMBER * yamaguchi)
    plain_gap, corrected_gap = twice_the_unprojected_gaps(document)
    corrected = WAVENUMBER * yamaguchi * corrected_gap / plain_gap
    assert row(document, "J")["BS-UCCSD(T)"] == pytest.approx(corrected, abs=1e-4)


@pytest.mark.slow
def test_gap_of_the_copper_dimer(report):
    keys = {"geometry": str(DATA / "cu2cl6.xyz"), "basis": "LANL2DZ", "charge": -2}
    document = report(json.dumps(LADDER | BOTH | keys | {"frozen_core": 14, "excitations": "D"}))
    assert twice_the_unprojected_gaps(document) == pytest.approx([23, 44], abs=2)


@pytest.mark.parametrize(
    "keys",
    [
        {"geometry": "H 0 0 0; H 0 0 r", "scan": {"r": [1.6, 5, 50]}, "table": {}},
        {"geometry": "H 0 0 0; H 0 0 2.5", "basis": "cc-pVDZ", "density_fitting": True},
        {"geometry": "Na 0 0 0; Na 0 0 6", "basis": "LANL2DZ"},
    ],
    ids=["scan", "density fitting", "core potential"],
)
def test_the_projection_is_exact_for_two_electrons(report, keys):
    document = report(json.dumps(LADDER | keys | {"compare": ["bs-uccsd", "fci"]}))
    exact = results_of(document, "FCI")
    assert exact.keys() == results_of(document).keys()
    for state, result in results_of(document).items():
        assert result["total_energy"] == pytest.approx(exact[state]["total_energy"], abs=1e-8)


def test_the_projection_comes_near_fci_where_uccsd_is_not_exact(run):
    result = run(json.dumps(H_HE_H | {"compare": ["bs-uccsd", "fci"]}), "--json")
    document = json.loads(result.stdout)
    coupling = row(document, "J")
    assert coupling["BS-UCCSD"] == pytest.approx(coupling["FCI"], rel=0.015)
    assert "Yamaguchi" in result.stderr
    assert "root" not in result.stderr


@pytest.mark.parametrize("frozen", [0, 1])
def test_s_squared_matches_the_expansion_in_determinants(frozen):
    atoms = "He 0 2 -1; H 0 0 0; H 0 0.3 1.9; H 0 0 3; H 1 0 5; H 0 0 6.4"
    mol = molecule({"geometry": atoms, "basis": "STO-3G"}, spin=1)
    solver = cc.UCCSD(scf.UHF(mol).run(), frozen).run()
    up, down = solver.mo_coeff
    overlap = up.T @ mol.intor("int1e_ovlp") @ down

    # exp(T)|0> up to double excitations, which is all that <0|S^2 reaches.
    t1_up, t1_down = solver.t1
    mixed = solver.t2[1] + np.einsum("ia,jb->ijab", t1_up, t1_down)
    vector = ucisd.amplitudes_to_cisdvec(1, solver.t1, (solver.t2[0], mixed, solver.t2[2]))
    state = ucisd.to_fcivec(vector, mol.nao, mol.nelec, frozen)
    start = np.zeros_like(state)
    start[0, 0] = 1
    in_one_basis = [
        fci.addons.transform_ci(each, mol.nelec, (np.eye(mol.nao), overlap.T))
        for each in (start, state)
    ]
    expected = np.vdot(in_one_basis[0], fci.spin_op.contract_ss(in_one_basis[1], 6, mol.nelec))

    solver.mo_coeff = (np.eye(mol.nao), overlap)
    assert broken_symmetry.projected_s_squared(solver) == pytest.approx(expected, abs=1e-10)
    assert abs(expected - solver._scf.spin_square()[0]) > 0.05


@pytest.mark.parametrize(
    ("job", "spin"),
    [(OH, 1), (CH2 | {"x2c": True}, 2), (WATER, 0), (H2 | {"basis": "STO-3G"}, 2), (H2, 2)],
    ids=["doublet", "X2C", "closed shell", "no excitations", "no spin down"],
)
def test_a_high_spin_state_has_uccsd_on_its_uhf(report, job, spin):
    keys = {"multiplicity": spin + 1, "truncation": 1, "compare": "bs-uccsd"}
    (result,) = results_of(report(json.dumps(job | keys))).values()
    field = scf.UHF(molecule(job, spin=spin))
    field = (field.sfx2c1e() if job.get("x2c") else field).run(conv_tol=1e-11)
    can_correlate = field.mol.nao > spin
    expected = cc.UCCSD(field).run(conv_tol=1e-10).e_tot if can_correlate else field.e_tot
    assert result["total_energy"] == pytest.approx(expected, abs=1e-7)
    assert result["diagnostics"]["high_spin"]["uhf_energy"] == pytest.approx(field.e_tot, abs=1e-8)


@pytest.mark.parametrize("keys", [{}, {"orbitals": "brueckner"}, {"x2c": True}], ids=str)
def test_the_core_is_frozen_after_the_uhf(report, keys):
    job = CH2 | keys | {"multiplicity": 3, "truncation": 1, "frozen_core": 1, "compare": "bs-uccsd"}
    (result,) = results_of(report(json.dumps(job))).values()
    field = scf.UHF(molecule(CH2, spin=2))
    field = (field.sfx2c1e() if "x2c" in keys else field).run(conv_tol=1e-11)
    expected = cc.UCCSD(field, frozen=1).run(conv_tol=1e-10).e_tot
    assert result["total_energy"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_a_frozen_core_changes_the_coupling_alike_with_density_fitting(report):
    def change(fitting):
        job = bridged_by_fluoride(2.5) | {"basis": "cc-pVDZ", "density_fitting": fitting}
        frozen, unfrozen = (
            row(report(json.dumps(job | {"frozen_core": count})), "J")["BS-UCCSD"]
            for count in (1, 0)
        )
        return frozen - unfrozen

    assert change(fitting=True) == pytest.approx(change(fitting=False), rel=0.1)


def test_every_state_of_two_spins_1_comes_from_one_pair_of_solutions(report, uccsd_runs):
    states = [
        {"name": "quintet", "coupling": "++++"},
        {"name": "triplet", "coupling": {"+++-": 3**-0.5, "++-+": (2 / 3) ** 0.5}},
        {"name": "singlet", "coupling": "++--"},
    ]
    found = results_of(report(json.dumps(TWO_IMIDOGENS | {"states": states})))
    coupling = found["singlet"]["diagnostics"]["exchange_coupling"] / WAVENUMBER
    above_singlet = [
        found[name]["total_energy"] - found["singlet"]["total_energy"] for name in found
    ]
    assert coupling < 0
    assert above_singlet == pytest.approx([-6 * coupling, -2 * coupling, 0], abs=1e-10)
    assert len(uccsd_runs) == 2


def test_newtons_method_finds_the_same_solutions(report, monkeypatch):
    def singular(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(scf.uhf.UHF, "kernel", singular)
    assert row(report(json.dumps(H_HE_H)), "J")["BS-UCCSD"] == H_HE_H_COUPLING


@pytest.mark.parametrize("change", [{"symmetry": False}, {"open_shells": ["H1", "H3"]}])
def test_other_ways_to_the_same_orbitals(report, uccsd_runs, change):
    assert row(report(json.dumps(H_HE_H | change)), "J")["BS-UCCSD"] == H_HE_H_COUPLING
    assert len(uccsd_runs) == 2


def test_a_resumed_run_takes_the_high_spin_solution_from_its_checkpoint(
    run, report, uccsd_runs, monkeypatch
):
    begin = state_run.StateRun.begin

    def fail_at_the_triplet(self):
        if self.state.name == "triplet":
            raise MemoryError
        begin(self)

    with monkeypatch.context() as patch:
        patch.setattr(state_run.StateRun, "begin", fail_at_the_triplet)
        assert run(json.dumps(H_HE_H)).exit_code == 2
    assert row(report(json.dumps(H_HE_H)), "J")["BS-UCCSD"] == H_HE_H_COUPLING
    assert len(uccsd_runs) == 2


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        (H2 | {"geometry": "H 0 0 0; H 0 0 1.1", "coupling": "+-"}, "paired up in a bond"),
        (CH2 | {"coupling": "+-"}, "lie on one centre"),
        (H2 | {"geometry": "H 0 0 0; H 0 0 2.5; H 0 0 5.5", "coupling": "++-"}, "on 3 centres"),
        (TWO_IMIDOGENS | {"coupling": "+++-"}, "hold the open shells [1, 2] and [3, 4]"),
    ],
    ids=["a bond", "one atom", "three atoms", "against Hund's rule"],
)
def test_no_number_is_given_where_it_would_mislead(run, job, reason):
    keys = {"localise": True, "truncation": 1, "compare": "bs-uccsd"}
    result = run(json.dumps(job | keys), "--json")
    (found,) = results_of(json.loads(result.stdout)).values()
    assert result.exit_code == 3
    assert found["total_energy"] is None
    assert reason in found["warnings"][-1]


def test_a_collapse_onto_the_high_spin_state_gives_no_number(run, monkeypatch):
    job = {"geometry": "H 0 0 0; H 0 0 3", "basis": "6-31G", "coupling": "+-", "localise": True}
    monkeypatch.setattr(broken_symmetry, "projected_s_squared", lambda _: 2.0)
    result = run(json.dumps(job | {"truncation": 1, "compare": "bs-uccsd"}))
    assert result.exit_code == 3
    assert "fallen onto the high-spin state" in result.stderr


@pytest.mark.parametrize(
    ("job", "advice"),
    [
        ({"fcidump": str(AMINO)}, "needs a geometry"),
        (H2 | {"coupling": "+-"}, "add localise: true"),
        (H2 | {"coupling": {"20": 0.8, "02": -0.6}}, "one electron in every active orbital"),
        (H2 | {"coupling": "+-", "orbitals": "casscf"}, "orbitals: casscf"),
        (OH | {"coupling": "+-+", "localise": True}, "+-+ is no such state"),
        (OH | {"coupling": {"+-+": 0.6, "++-": 0.8}, "localise": True}, "is no such state"),
    ],
)
def test_what_the_input_rules_out_is_refused_at_once(noecc, tmp_path, job, advice):
    path = tmp_path / "input.yaml"
    path.write_text(json.dumps(job | {"compare": "bs-uccsd"}))
    result = noecc("check", path)
    assert result.exit_code == 2
    assert "compare" in result.stderr
    assert advice in " ".join(result.stderr.split())
