"""`redundancy: high-spin`: its energies, where it is the default, and the one solve it shares."""

import json

import numpy as np
import pytest
from ladders import FAR, H_HE_H, SINGLET_AND_TRIPLET, fluoride_bridge, gaps, warnings_in
from models import DATA
from processes import energies, iterations_in
from pyscf import scf
from samples import CH2, molecule
from scipy.stats import ortho_group

import noecc_cli
from noecc_cli.solver.problem import Problem
from noecc_cli.workflow import methods

LADDER = SINGLET_AND_TRIPLET | H_HE_H
slow = pytest.mark.slow


def determinant_expansions():
    for row in json.loads((DATA / "small" / "extensions.json").read_text()):
        if row["redundancy"] == "high-spin":
            is_slow = len(row["coupling"]) > 2 and row["truncation"] == "full"
            name = f"{row['fcidump']} {row['truncation']}"
            yield pytest.param(row, id=name, marks=[slow] if is_slow else [])


@pytest.mark.parametrize("row", list(determinant_expansions()))
def test_energies_match_a_determinant_expansion(row):
    keys = {key: row[key] for key in ("coupling", "truncation", "redundancy")}
    keys |= {"fcidump": str(DATA / "small" / row["fcidump"]), "solver": {"energy_tolerance": 1e-10}}
    (result,) = noecc_cli.run(keys)
    assert result.e_corr == pytest.approx(row["correlation_energy"], abs=1e-8)


def distant_pair(radical, shells, **keys):
    """Two of a radical, whose atoms are given by y and z: high spin, and then the singlet."""
    atoms = [f"{symbol} {x} {y} {z}" for x in (0, FAR) for symbol, y, z in radical]
    return {
        "geometry": "; ".join(atoms),
        "basis": "6-31G",
        "orbitals": "localised",
        "solver": {"energy_tolerance": 1e-10},
        "states": [{"coupling": "+" * 2 * shells}, {"coupling": "+" * shells + "-" * shells}],
    } | keys


METHYLS = distant_pair(
    [("C", 0, 0), ("H", 1.079, 0), ("H", -0.5395, 0.93444), ("H", -0.5395, -0.93444)], 1
)
CYANOS = distant_pair([("C", 0, 0), ("N", 0, 1.17)], 1)
IMIDOGENS = distant_pair([("N", 0, 0), ("H", 0, 1.0362)], 2)
OXYGENS = distant_pair([("O", 0, 0), ("O", 0, 1.21)], 2)
COPPER_CHLORIDES = distant_pair(
    [("Cu", 0, 0), ("Cl", 0, 2.05), ("Cl", 0, -2.05)],
    1,
    frozen_core=True,
    open_shells=["Cu1 3dz2", "Cu4 3dz2"],
)


@pytest.mark.parametrize(
    ("pair", "order", "singles_first", "high_spin"),
    [
        pytest.param(METHYLS, 2, 32.8, -0.56, id="CH3-2"),
        pytest.param(METHYLS, "full", 38.4, 0, id="CH3-full"),
        pytest.param(CYANOS, 2, 49.9, -44.9, id="CN-2", marks=slow),
        pytest.param(CYANOS, "full", 100.1, 0, id="CN-full", marks=slow),
        pytest.param(IMIDOGENS, 2, 11.3, -0.30, id="NH-2", marks=slow),
        pytest.param(IMIDOGENS, 3, 12.8, -0.0015, id="NH-3", marks=slow),
        pytest.param(OXYGENS, 2, 14.4, -0.06, id="O2-2", marks=slow),
        pytest.param(COPPER_CHLORIDES, 2, -20.3, -6.5, id="CuCl2-2", marks=slow),
        pytest.param(COPPER_CHLORIDES, "full", -7.8, 0, id="CuCl2-full", marks=slow),
    ],
)
def test_the_gap_of_distant_radicals(report, pair, order, singles_first, high_spin):
    """It should be zero. Each value is held to its last digit, and a zero to 1e-3 cm-1."""
    keys = pair | {"truncation": order, "memory": "5 GB"}
    (before,) = gaps(report(json.dumps(keys | {"redundancy": "singles-first"})))
    (after,) = gaps(report(json.dumps(keys)))
    assert before == pytest.approx(singles_first, abs=0.06)
    tolerance = 0.06 if abs(high_spin) > 1 else 0.006 if abs(high_spin) > 0.01 else 1e-3
    assert after == pytest.approx(high_spin, abs=tolerance)


@pytest.mark.parametrize(
    ("distance", "expected"), [(2.0, [2068.1, 1986.5]), (2.5, [229.1, 194.1]), (3.0, [7.9, 3.8])]
)
@pytest.mark.slow
def test_superexchange_by_order(report, distance, expected):
    keys = SINGLET_AND_TRIPLET | fluoride_bridge(distance) | {"truncation": [2, "full"]}
    assert gaps(report(json.dumps(keys))) == pytest.approx(expected, abs=0.2)


@slow
@pytest.mark.parametrize(("distance", "expected"), [(2.0, 2139.3), (2.5, 275.3), (3.0, 17.0)])
def test_superexchange_by_fci(report, distance, expected):
    keys = SINGLET_AND_TRIPLET | fluoride_bridge(distance) | {"compare": ["fci"]}
    _, exact = gaps(report(json.dumps(keys)))
    assert exact == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("seed", range(2))
def test_the_energy_is_invariant_to_rotations_of_the_core_and_of_the_virtuals(seed):
    field = scf.ROHF(molecule(CH2, spin=2)).run(conv_tol=1e-12)
    turned = field.mo_coeff.copy()
    for space in (slice(3), slice(5, None)):
        size = turned[:, space].shape[1]
        turned[:, space] = turned[:, space] @ ortho_group.rvs(size, random_state=seed)
    keys = {"redundancy": "high-spin", "solver": {"energy_tolerance": 1e-10}}
    plain, other = (
        noecc_cli.solve(field, "+-", mo_coeff=orbitals, **keys).e_tot
        for orbitals in (field.mo_coeff, turned)
    )
    assert other == pytest.approx(plain, abs=1e-8)
    assert abs(noecc_cli.solve(field, "+-").e_tot - plain) > 1e-6


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ({"orbitals": "localised"}, "high-spin"),
        ({"localise": True, "orbitals": "csf"}, "high-spin"),
        ({"orbitals": "localised", "redundancy": "minimum-norm"}, "minimum-norm"),
        ({}, "singles-first"),
        ({"orbitals": "localised", "coupling": "2+"} | {"charge": -1}, "singles-first"),
    ],
    ids=str,
)
def test_the_result_and_the_table_name_the_rule(run, tmp_path, keys, rule):
    saved = tmp_path / "result.json"
    shown = run(json.dumps(H_HE_H | {"coupling": "+-"} | keys), "--output", saved).stdout
    (result,) = json.loads(saved.read_text())["results"]
    assert result["redundancy"] == rule
    assert f"Redundancy rule: {rule}." in shown


def test_the_rule_needs_a_half_filled_active_space(run):
    result = run(json.dumps(H_HE_H | {"coupling": "2+", "charge": -1, "redundancy": "high-spin"}))
    assert result.exit_code == 2
    assert "as many" in result.stderr


@pytest.fixture
def high_spin_solves(monkeypatch):
    """The problems that have been set up for a high-spin state."""
    made = []
    make = Problem.__init__

    def counted(problem, system, *arguments):
        if system.reference.is_high_spin:
            made.append(problem)
        make(problem, system, *arguments)

    monkeypatch.setattr(Problem, "__init__", counted)
    return made


@pytest.mark.parametrize("couplings", [["+++", "++-", "+-+"], ["++-", "+++", "+-+"]], ids=str)
def test_one_high_spin_solve_serves_a_ladder(high_spin_solves, couplings):
    keys = {"fcidump": str(DATA / "small" / "h3he.fcidump"), "redundancy": "high-spin"}
    together = noecc_cli.run(keys | {"states": [{"coupling": each} for each in couplings]})
    assert len(high_spin_solves) == 1
    alone = [noecc_cli.run(keys | {"coupling": each})[0].e_tot for each in couplings]
    assert [result.e_tot for result in together] == pytest.approx(alone, abs=2e-8)


def test_a_solution_on_other_orbitals_is_not_taken(report):
    """The two states have one key for their high-spin solution, and other open shells."""
    states = [
        {"name": "valence", "coupling": "+-"},
        {"name": "excited", "coupling": "+-", "open_shells": ["B2", "B1"]},
    ]
    keys = CH2 | {"truncation": 2, "redundancy": "high-spin"}
    alone = [energies(report(json.dumps(keys | {"states": [state]})))[0] for state in states]
    assert energies(report(json.dumps(keys | {"states": states}))) == pytest.approx(alone, abs=2e-8)


def test_a_ladder_takes_no_more_iterations_than_under_singles_first(run):
    keys = SINGLET_AND_TRIPLET | fluoride_bridge(2.5)
    counts = [
        iterations_in(run(json.dumps(keys | {"redundancy": rule}), "--json").stderr)
        for rule in ("high-spin", "singles-first")
    ]
    assert 0 < counts[0] <= counts[1]


@pytest.mark.parametrize("within", ["the high-spin solve", "the singlet"])
def test_a_stopped_ladder_repeats_no_iteration(run, interrupted, within):
    whole = run(json.dumps(LADDER), "--json")
    triplet = json.loads(whole.stdout)["results"][1]
    done = 3 if within == "the high-spin solve" else triplet["iterations"] + 3
    interrupted(LADDER, done)
    resumed = run(json.dumps(LADDER), "--json")
    assert energies(resumed.stdout) == pytest.approx(energies(whole.stdout), abs=2e-8)
    # DIIS starts again, which costs a little.
    assert done + iterations_in(resumed.stderr) <= iterations_in(whole.stderr) + 2


@pytest.fixture
def _failing_high_spin(monkeypatch):
    solve = methods.solve_amplitudes

    def diverging_for_high_spin(prepared, *arguments):
        with pytest.MonkeyPatch.context() as patch:
            if prepared.system.reference.is_high_spin:
                patch.setattr(Problem, "__call__", lambda _, unknowns: (np.nan, unknowns * np.nan))
            return solve(prepared, *arguments)

    monkeypatch.setattr(methods, "solve_amplitudes", diverging_for_high_spin)


@pytest.mark.usefixtures("_failing_high_spin")
def test_without_a_high_spin_solution_the_default_gives_way_and_says_so(report):
    keys = H_HE_H | {"coupling": "+-", "orbitals": "localised"}
    document = report(json.dumps(keys))
    assert document["results"][0]["redundancy"] == "singles-first"
    assert "can leave a spurious gap" in warnings_in(document)
    named = report(json.dumps(keys | {"redundancy": "singles-first"}))
    assert energies(document) == pytest.approx(energies(named), abs=1e-10)


@pytest.mark.usefixtures("_failing_high_spin")
def test_without_a_high_spin_solution_the_named_rule_gives_no_energy(run):
    keys = H_HE_H | {"coupling": "+-", "orbitals": "localised", "redundancy": "high-spin"}
    result = run(json.dumps(keys), "--json")
    assert (result.exit_code, energies(result.stdout)) == (3, [None])
    assert "or use redundancy: singles-first" in warnings_in(json.loads(result.stdout))
