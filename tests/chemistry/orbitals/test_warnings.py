"""Warnings about a reference that may not be the one that is meant."""

from samples import CH2, H2, OH, WATER


def test_freezing_valence_in_place_of_a_core_hole_is_flagged(compute):
    result = compute(WATER, charge=1, open_shells=1, frozen_core=True)
    assert "freeze fewer" in result["warnings"][0]


def test_a_saddle_point_is_reported_and_can_be_left(compute, baseline):
    job = {"geometry": "He 0 0 0; He 0 0 3", "basis": "6-31G", "charge": 1, "truncation": 1}
    for _ in range(2):  # from the cache too
        saddle = compute(job)
        assert "saddle point" in saddle["warnings"][0]
    minimum = compute(job, stability="follow", symmetry=False)
    assert minimum["reference_energy"] < saddle["reference_energy"] - 1e-3
    assert minimum["warnings"] == []
    assert baseline(OH)["warnings"] == []
    assert baseline(WATER)["warnings"] == []


def test_warnings_about_the_reference(compute):
    assert "For the covalent state, add localise: true" in compute(H2, coupling="+-")["warnings"][0]
    assert "beyond the open shells" in compute(H2)["warnings"][0]
    assert compute(H2, coupling="+-", orbitals="localised")["warnings"] == []
    assert compute(CH2, coupling="+-")["warnings"] == []
