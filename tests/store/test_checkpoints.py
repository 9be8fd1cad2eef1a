"""Checkpoints that an earlier release wrote."""

import json

import pytest
from models import DATA

from noecc_cli.store.checkpoints import AMPLITUDES, REFERENCE, RESULT
from noecc_cli.store.files import read_record


def test_checkpoints_of_format_1_still_open():
    """Release 0.2.0 stored them for the job of test_cache.py.

    It was stopped after three iterations of its second method.
    """

    def decoded(codec):
        return codec.decode(read_record(DATA / "format-1" / f"checkpoint-{codec.kind}.h5"))

    (stored,) = json.loads((DATA / "format-1" / "result.json").read_text())["results"]
    assert decoded(REFERENCE).energy == pytest.approx(stored["reference_energy"], abs=1e-8)
    assert decoded(RESULT).total_energy == pytest.approx(stored["total_energy"], abs=1e-8)
    saved = decoded(AMPLITUDES)
    assert len(saved.history) == 3
    assert saved.amplitudes.doubles.shape == (10, 10, 2, 2)
