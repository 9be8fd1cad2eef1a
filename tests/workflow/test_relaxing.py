"""`relax_reference`, against FCI, its own definition, and the features that it must work with."""

import json

import numpy as np
import pytest
from ladders import WAVENUMBER
from models import DATA
from processes import energies, iterations_in
from pyscf import fci, scf
from samples import CH2, H2, molecule
from scipy.spatial.distance import pdist

import noecc_cli
from noecc_cli.workflow import relaxing

CLUSTERS = json.loads((DATA / "spin-clusters.json").read_text())
RELAXED = {"basis": "6-31G", "orbitals": "localised", "relax_reference": True}
TRIANGLE = RELAXED | {"geometry": CLUSTERS[0]["geometry"]}
WITHIN = 0.05 / WAVENUMBER  # of FCI, for H atoms in 6-31G


def states(*couplings):
    return {"states": [{"name": str(each), "coupling": each} for each in couplings]}


def lowest_fci_energies(keys, spin):
    """The two lowest states with this 2S, by PySCF alone."""
    field = scf.RHF(molecule(keys, spin=spin)).run()
    solver = fci.FCI(field)
    values, vectors = solver.kernel(nroots=6, pspace_size=1000)
    size, electrons = field.mol.nao, field.mol.nelec
    multiplicities = [round(solver.spin_square(each, size, electrons)[1]) for each in vectors]
    return list(values[np.equal(multiplicities, spin + 1)][:2])


@pytest.mark.parametrize("cluster", CLUSTERS, ids=range(len(CLUSTERS)))
def test_both_low_spin_states_of_a_cluster_are_those_of_fci(report, cluster):
    keys = RELAXED | {"geometry": cluster["geometry"]} | states(*cluster["couplings"])
    assert sorted(energies(report(json.dumps(keys)))) == pytest.approx(
        cluster["fci_energies"], abs=WITHIN
    )


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))]
)
def test_random_clusters(report, seed):
    rng = np.random.default_rng(seed)
    count = 3 + seed % 2
    while pdist(places := rng.uniform(0, 3.6, (count, 3)).round(1)).min() < 2.2:
        pass
    keys = RELAXED | {"geometry": "; ".join(f"H {x} {y} {z}" for x, y, z in places)}
    couplings = ("++-", "+-+") if count == 3 else ("+-+-", "++--")
    found = energies(report(json.dumps(keys | states(*couplings))))
    assert sorted(found) == pytest.approx(lowest_fci_energies(keys, count % 2), abs=WITHIN)


def test_the_reported_reference_leaves_no_purely_active_amplitudes(report):
    """It is given back as a fixed combination, which takes the solver's ordinary path."""
    (relaxed,) = report(json.dumps(TRIANGLE | {"coupling": "++-"}))["results"]
    fixed = TRIANGLE | {"relax_reference": False}
    (again,) = report(json.dumps(fixed | {"coupling": relaxed["reference"]}))["results"]
    assert again["diagnostics"]["open_shell_weight"] < 1e-8
    assert again["reference_energy"] == pytest.approx(relaxed["reference_energy"], abs=1e-9)
    assert again["total_energy"] == pytest.approx(relaxed["total_energy"], abs=1e-7)


def test_the_table_shows_the_final_csfs(run):
    shown = run(json.dumps(TRIANGLE | {"coupling": "++-"}), "--quiet").stdout
    (found,) = noecc_cli.run(TRIANGLE | {"coupling": "++-"})
    terms = [f"{found.reference[csf]:+.4f} |{csf}>" for csf in ("++-", "+-+")]
    assert f"(1) The reference relaxed to {' '.join(terms)}" in shown


def test_the_warning_of_a_poor_reference_names_the_key(run):
    keys = H2 | {"geometry": "H 0 0 0; H 0 0 2.0", "coupling": "20"}
    assert "relax_reference" in run(json.dumps(keys)).stderr
    assert "relax_reference" not in run(json.dumps(keys | {"relax_reference": True})).stderr


def test_two_couplings_near_one_root_are_kept_apart(report):
    """Each alone relaxes to the same state."""
    first = noecc_cli.run(TRIANGLE | {"coupling": "++-"})[0].reference
    angle = np.arctan2(first["+-+"], first["++-"])
    nearby = [{"++-": np.cos(angle + turn), "+-+": np.sin(angle + turn)} for turn in (-0.4, 0.4)]
    alone = [energies(report(json.dumps(TRIANGLE | states(each))))[0] for each in nearby]
    assert alone[0] == pytest.approx(alone[1], abs=WITHIN)
    together = energies(report(json.dumps(TRIANGLE | states(*nearby))))
    assert sorted(together) == pytest.approx(CLUSTERS[0]["fci_energies"], abs=WITHIN)


@pytest.mark.slow
def test_a_scan_follows_each_state(report):
    """As the third atom passes the other two, the singlet pair moves and the states mix anew."""
    keys = RELAXED | {"geometry": "H 0 0 0; H 0 0 2.8; H 0 3.0 z"}
    points = [0.0, 0.5, 1.0, 1.4, 1.8, 2.3, 2.8]
    found = energies(report(json.dumps(keys | {"scan": {"z": points}} | states("++-", "+-+"))))
    curves = np.reshape(found, (2, -1))
    exact = [
        lowest_fci_energies(keys | {"geometry": keys["geometry"].replace("z", str(z))}, 1)
        for z in points
    ]
    np.testing.assert_allclose(curves[np.argsort(curves[:, 0])].T, exact, rtol=0, atol=WITHIN)


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        (H2 | {"coupling": "20", "truncation": "full"}, 1e-7),
        (H2 | {"coupling": "+-", "orbitals": "localised", "truncation": "full"}, 1e-7),
        (CH2 | {"coupling": "20", "frozen_core": 1, "truncation": 2}, 2e-3),
        ({"fcidump": str(DATA / "small" / "h3he.fcidump"), "coupling": "+-+"}, 1e-5),
    ],
    ids=["closed-shell H2", "covalent H2", "singlet CH2", "a file of integrals"],
)
def test_other_references_lie_close_to_fci(report, keys, tolerance):
    document = report(json.dumps(keys | {"relax_reference": True, "compare": ["fci"]}))
    ours, exact = energies(document)
    assert ours == pytest.approx(exact, abs=tolerance)
    assert len(document["results"][0]["reference"]) > 1


def test_a_high_spin_state_has_nothing_to_relax(report):
    keys = TRIANGLE | {"coupling": "+++"}
    plain = report(json.dumps(keys | {"relax_reference": False}))
    assert energies(report(json.dumps(keys))) == pytest.approx(energies(plain), abs=1e-12)


def test_solve_gives_the_reference_of_its_amplitudes():
    field = scf.RHF(molecule(H2)).run(conv_tol=1e-12)
    solution = noecc_cli.solve(field, "20", relax_reference=True, truncation="full")
    assert solution.e_tot == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-7)
    assert solution.reference["20"] * solution.reference["02"] < -0.3


def test_a_stopped_run_keeps_its_reference(run, interrupted):
    keys = TRIANGLE | states("+++", "++-", "+-+")
    whole = run(json.dumps(keys), "--json")
    quartet, first, _ = json.loads(whole.stdout)["results"]
    interrupted(keys, quartet["iterations"] + first["iterations"] + 7)
    resumed = run(json.dumps(keys), "--json")
    assert "the reference and its amplitudes" in resumed.stderr
    assert iterations_in(resumed.stderr) < first["iterations"] + 5
    assert energies(resumed.stdout) == pytest.approx(energies(whole.stdout), abs=1e-7)


def test_a_reference_that_does_not_settle_gives_no_energy(run, monkeypatch):
    monkeypatch.setattr(relaxing, "_MOST_CYCLES", 1)
    result = run(json.dumps(TRIANGLE | {"coupling": "++-"}), "--json")
    assert (result.exit_code, energies(result.stdout)) == (3, [None])
    assert "did not settle" in result.stderr


def test_seven_active_orbitals_are_refused(run):
    geometry = "; ".join(f"H 0 0 {3 * place}" for place in range(7))
    result = run(json.dumps(RELAXED | {"geometry": geometry, "coupling": "+-+-+-+"}))
    assert result.exit_code == 2
    assert "relax_reference" in result.stderr
