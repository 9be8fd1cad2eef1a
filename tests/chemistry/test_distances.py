"""The warning about a geometry that seems to be in the wrong unit."""

import pytest

from noecc_cli.base.units import BOHR_IN_ANGSTROM


@pytest.mark.parametrize(
    ("scale", "units", "expected"),
    [
        (1, "", ""),
        (1.4, "", ""),
        (1 / BOHR_IN_ANGSTROM, "units: bohr", ""),
        (1 / BOHR_IN_ANGSTROM, "", "set units: bohr"),
        (1, "units: bohr", "set units: angstrom"),
    ],
)
def test_distances_that_look_like_the_other_unit(noecc, tmp_path, scale, units, expected):
    y = 0.757 * scale
    z = 0.587 * scale
    geometry = f"O 0 0 0; H 0 {y} {z}; H 0 {-y} {z}"
    (tmp_path / "a.yaml").write_text(f"geometry: {geometry}\nbasis: sto-3g\n{units}")
    result = noecc("check", tmp_path / "a.yaml")
    assert result.exit_code == 0
    assert expected in result.stderr
    assert bool(result.stderr) == bool(expected)
