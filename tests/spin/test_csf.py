import numpy as np
import pytest
from models import couplings
from oracle import Space

from noecc_cli.spin.csf import Reference, twice_spin
from noecc_cli.spin.densities import density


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
            np.testing.assert_allclose(
                space.spin_squared(range(length), vector), spin * (spin + 1) * vector, atol=1e-12
            )


def test_the_phase_of_the_open_shell_singlet_is_the_papers():
    assert Reference.single("+-").determinants() == pytest.approx(
        {0b1001: 0.5**0.5, 0b0110: -(0.5**0.5)}
    )


@pytest.mark.parametrize("coupling", ["++", "++-", "+-+-"])
def test_each_density_is_a_trace_of_the_next(coupling):
    reference = Reference.single(coupling)
    np.testing.assert_allclose(density(reference, 1), np.eye(len(coupling)), atol=1e-13)
    for rank in range(2, len(coupling) + 1):
        traced = np.trace(density(reference, rank), axis1=0, axis2=rank)
        np.testing.assert_allclose(
            traced, (len(coupling) - rank + 1) * density(reference, rank - 1), atol=1e-12
        )
