import pytest

from noecc_cli.equations.prices import GROWING
from noecc_cli.wick.elements import Ansatz


@pytest.mark.parametrize("electrons", range(5))
def test_no_sum_is_steeper_than_the_sixth_power_or_reads_the_largest_block(equations, electrons):
    plan = equations.working_equations(Ansatz(electrons, 2)).sums
    assert max(map(len, plan.scaling(GROWING))) == 6
    assert max(sum(space in GROWING for space in node.spaces) for node in plan.nodes) == 4
    assert "pppp" not in {node.spaces for node in plan.nodes}
