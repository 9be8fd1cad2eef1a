"""The spin-free densities of a reference, equation (10) of docs/theory.md."""

import numpy as np
import pytest

from noecc_cli.spin.csf import Reference
from noecc_cli.spin.densities import density


@pytest.mark.parametrize("coupling", ["++", "++-", "+-+-"])
def test_each_density_is_a_trace_of_the_next(coupling):
    reference = Reference.single(coupling)
    np.testing.assert_allclose(density(reference, 1), np.eye(len(coupling)), atol=1e-13)
    for rank in range(2, len(coupling) + 1):
        traced = np.trace(density(reference, rank), axis1=0, axis2=rank)
        expected = (len(coupling) - rank + 1) * density(reference, rank - 1)
        np.testing.assert_allclose(traced, expected, atol=1e-12)
