"""Carrying orbitals from one point of a scan to the next."""

import numpy as np

from noecc_cli.chemistry.orbitals import carry


def test_shells_are_matched_to_the_point_before():
    earlier = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 3)))[0]
    shuffled = earlier[:, [2, 0, 1]] * [1, -1, 1]
    np.testing.assert_allclose(carry.matched(shuffled, earlier, np.eye(5)), earlier)
