"""Configuration state functions have the spins and the phases that their couplings say."""

import numpy as np
import pytest
from models import couplings
from oracle import Space

from noecc_cli.spin.csf import Reference, twice_spin


@pytest.mark.parametrize(
    "coupling", [c for shells in range(1, 6) for c in couplings(shells)] + ["+2-0+"]
)
def test_a_csf_has_the_spins_of_its_genealogy_for_every_projection(coupling):
    for twice_ms in range(-twice_spin(coupling), twice_spin(coupling) + 1, 2):
        reference = Reference.single(coupling, twice_ms)
        alpha = (reference.electrons + twice_ms) // 2
        space = Space(len(coupling), alpha, reference.electrons - alpha)
        vector = space.state(reference.determinants(), 0, range(len(coupling)))
        assert np.linalg.norm(vector) == pytest.approx(1)
        for length in range(1, len(coupling) + 1):
            spin = twice_spin(coupling[:length]) / 2
            image = space.spin_squared(range(length), vector)
            np.testing.assert_allclose(image, spin * (spin + 1) * vector, atol=1e-12)


def test_the_phase_of_the_open_shell_singlet_is_the_papers():
    expected = {0b1001: 0.5**0.5, 0b0110: -(0.5**0.5)}
    assert Reference.single("+-").determinants() == pytest.approx(expected)
