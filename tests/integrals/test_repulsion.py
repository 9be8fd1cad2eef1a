import numpy as np
import pytest
from models import OnDisk, random_hamiltonian, whole_repulsion

from noecc_cli.integrals.repulsion import OccupiedRepulsion
from noecc_cli.machine.workspace import Workspace, budget_for
from noecc_cli.spin.csf import Reference


@pytest.mark.parametrize("on_disk", [False, True])
def test_the_occupied_integrals_are_those_of_the_whole_array(on_disk):
    """The budget on disk has room to gather one orbital at a time."""
    hamiltonian = random_hamiltonian(np.random.default_rng(0), Reference.single("+"), 3, 6)
    workspace = OnDisk(budget_for(25_000)) if on_disk else Workspace()
    occupied = OccupiedRepulsion(hamiltonian.two_body, 4, workspace)
    everything = slice(None)
    block = occupied.block(slice(0, 4), everything, everything, everything)
    np.testing.assert_array_equal(block, whole_repulsion(hamiltonian)[:4].transpose(0, 2, 1, 3))
