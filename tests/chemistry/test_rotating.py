"""Integrals that are rotated as they are held, against a rotation of the whole array."""

from dataclasses import replace

import models
import numpy as np
import pytest
from scipy.stats import ortho_group

from noecc_cli.chemistry.rotating import rotated
from noecc_cli.integrals.repulsion import Fitted, pair_count
from noecc_cli.machine.workspace import Vector, Workspace, budget_for


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fitted", [False, True], ids=["exact", "fitted"])
@pytest.mark.parametrize("on_disk", [False, True], ids=["in memory", "on disk"])
def test_two_rotations_in_a_row(narrow_panels, on_disk, fitted, seed):
    """The second one reads what the first has stored."""
    workspace = models.OnDisk(budget_for(1_500_000)) if on_disk else Workspace()
    hamiltonian = models.small("carbene")
    size = hamiltonian.orbitals
    if fitted:
        factors = np.random.default_rng(seed).normal(size=pair_count(size) * 40)
        hamiltonian = replace(hamiltonian, two_body=Fitted(size, Vector.of(factors)))
    first, second = ortho_group.rvs(size, size=2, random_state=seed)
    expected = models.rotated(hamiltonian, first @ second)

    ours = rotated(rotated(hamiltonian, first, workspace), second, workspace)
    np.testing.assert_allclose(ours.one_body, expected.one_body, atol=1e-11)
    np.testing.assert_allclose(
        models.whole_repulsion(ours), models.whole_repulsion(expected), atol=1e-10
    )
