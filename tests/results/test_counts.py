"""How the orbitals divide into frozen, core, active and virtual ones."""

from types import SimpleNamespace

import pytest

from noecc_cli.results.counts import OrbitalCounts
from noecc_cli.spin.csf import Reference


@pytest.mark.parametrize(
    ("coupling", "core", "active", "virtual"),
    [("", 3, 0, 9), ("+-", 2, 2, 8), ("20", 2, 2, 8), ("2++0", 1, 4, 7)],
)
def test_the_counts_of_methylene(coupling, core, active, virtual):
    source = SimpleNamespace(electrons=8, orbitals=13, frozen=1)
    counts = OrbitalCounts.of(source, Reference.single(coupling))
    assert counts == OrbitalCounts(frozen=1, core=core, active=active, virtual=virtual)
