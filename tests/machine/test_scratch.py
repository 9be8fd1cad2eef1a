"""Integrals that must go to a scratch folder."""

import json

from processes import energies, without_integrals
from samples import WATER


def test_an_unusable_scratch_folder_keeps_what_was_finished(run, shared_cache, tmp_path):
    cache = without_integrals(shared_cache, tmp_path / "cache")
    states = [{"name": "small"}, {"name": "large", "basis": "cc-pVTZ", "memory": "226 MB"}]
    text = json.dumps(WATER | {"states": states})
    result = run(text, "--json", "--cache-dir", cache, "--scratch", tmp_path / "absent")
    assert result.exit_code == 2
    assert len(energies(result.stdout)) == 1
    assert "choose another with --scratch" in result.stderr
    again = run(text, "--cache-dir", cache, "--scratch", tmp_path)
    assert again.exit_code == 0
    assert "small, which had finished" in again.stdout
