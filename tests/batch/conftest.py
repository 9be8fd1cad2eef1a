"""Fixtures for the tests of batches."""

import pytest
from processes import CARBENE, write_input


@pytest.fixture
def inputs(tmp_path):
    couplings = {"triplet": "++", "singlet": "+-", "closed": ""}
    return [
        write_input(tmp_path / f"{name}.yaml", CARBENE | {"coupling": each})
        for name, each in couplings.items()
    ]
