from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from models import OnDisk, random_hamiltonian, whole_repulsion

from noecc_cli.integrals.occupied import OccupiedRepulsion
from noecc_cli.integrals.repulsion import Fitted, pair_count
from noecc_cli.machine.workspace import Vector, Workspace, budget_for
from noecc_cli.spin.csf import Reference


@pytest.mark.parametrize("on_disk", [False, True])
def test_the_occupied_integrals_are_those_of_the_whole_array(on_disk):
    """The budget on disk has room to gather one orbital at a time."""
    hamiltonian = random_hamiltonian(np.random.default_rng(0), Reference.single("+"), 3, 6)
    workspace = OnDisk(budget_for(25_000)) if on_disk else Workspace()
    occupied = OccupiedRepulsion.of(hamiltonian.two_body, 4, workspace)
    everything = slice(None)
    block = occupied.block(slice(0, 4), everything, everything, everything)
    np.testing.assert_array_equal(block, whole_repulsion(hamiltonian)[:4].transpose(0, 2, 1, 3))


def test_every_block_of_fitted_integrals_is_that_of_the_whole_array():
    rng = np.random.default_rng(0)
    plain = random_hamiltonian(rng, Reference.single("+"), 3, 6)
    fitted = replace(plain, two_body=Fitted(10, Vector.of(rng.normal(size=pair_count(10) * 7))))
    whole = whole_repulsion(fitted).transpose(0, 2, 1, 3)
    occupied = OccupiedRepulsion.of(fitted.two_body, 4, Workspace())
    spaces = slice(0, 4), slice(3, 4), slice(3, 10), slice(4, 4), slice(None)
    for where in product([slice(1, 4)], spaces, spaces, spaces):
        np.testing.assert_allclose(occupied.block(*where), whole[where], atol=1e-12)
