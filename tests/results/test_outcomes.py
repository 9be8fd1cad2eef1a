"""A result has a total energy if, and only if, it converged."""

import pytest

from noecc_cli.results.outcomes import MethodResult, Outcome


@pytest.mark.parametrize(
    ("reference", "correlation", "total"),
    [(-1.0, -0.25, -1.25), (-0.5, 0.0, -0.5), (-1.0, None, None), (None, None, None)],
    ids=["converged", "nothing to correlate", "amplitudes failed", "orbitals failed"],
)
def test_the_total_energy(reference, correlation, total):
    outcome = Outcome(correlation, iterations=5)
    result = MethodResult("doublet", "q-NOECCSD", reference, outcome, seconds=1.0)
    assert result.total_energy == total
    assert result.converged == (total is not None)
