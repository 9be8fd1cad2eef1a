"""Excited states that a mixture of CSFs reaches weakly, and the key `excitation_cutoff`."""

import json

import numpy as np
import pytest

from noecc_cli.workflow import weak_states

# Its whole equations have no solution that the iteration finds.
NITROGEN = {
    "geometry": "N 0 0 0; N 0 0 1.1",
    "basis": "6-31G",
    "frozen_core": True,
    "orbitals": "casscf",
    "coupling": "2200",
}
WATER = {
    "geometry": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587",
    "basis": "STO-3G",
    "frozen_core": True,
    "orbitals": "casscf",
    "coupling": "2200",
    "open_shells": ["A1", "B2", "A1", "B2"],
}


def test_a_small_mixture_is_never_cut_unasked(run):
    result = run(json.dumps(NITROGEN | {"solver": {"max_iterations": 15}}), "--quiet")
    assert result.exit_code == 3
    assert "try excitation_cutoff: 0.01" in result.stderr


def test_a_large_mixture_gives_way_to_the_cutoff_and_says_so(run, report, monkeypatch):
    (asked,) = report(json.dumps(NITROGEN | {"excitation_cutoff": 0.01}))["results"]
    monkeypatch.setattr(weak_states, "_MOST_ALWAYS_WHOLE", 3)
    result = run(json.dumps(NITROGEN), "--quiet")
    assert result.exit_code == 0
    assert "the whole equations did not converge" in result.stderr
    assert "With excitation_cutoff: 0.01." in result.stdout
    assert f"{asked['total_energy']:.7f}"[:-1] in result.stdout
    assert asked["diagnostics"]["excitation_cutoff"] == 0.01
    insisting = NITROGEN | {"excitation_cutoff": 0, "solver": {"max_iterations": 15}}
    assert run(json.dumps(insisting), "--quiet").exit_code == 3


def test_a_cutoff_changes_nothing_where_no_state_is_weak(report):
    keys = {"geometry": "H 0 0 0; H 0 0 2; He 0 0 4", "basis": "6-31G", "coupling": "20"}
    states = [{"name": "whole"}, {"name": "cut", "excitation_cutoff": 0.01}]
    whole, cut = report(json.dumps(keys | {"orbitals": "casscf", "states": states}))["results"]
    assert cut["total_energy"] == pytest.approx(whole["total_energy"], abs=1e-10)


@pytest.mark.slow
def test_the_gradient_is_that_of_the_energy_with_the_cutoff(report):
    keys = WATER | {"excitation_cutoff": 0.03, "solver": {"energy_tolerance": 1e-11}}
    (result,) = report(json.dumps(keys | {"properties": ["gradient"]}))["results"]
    step = 1e-3  # angstrom
    moved = keys | {"geometry": WATER["geometry"].replace("O 0 0 0", "O 0 0 z")}
    below, above = report(json.dumps(moved | {"scan": {"z": [-step, step]}}))["results"]
    slope = (above["total_energy"] - below["total_energy"]) / (2 * step) * 0.52917721
    assert np.array(result["properties"]["gradient"])[0, 2] == pytest.approx(slope, abs=2e-6)
