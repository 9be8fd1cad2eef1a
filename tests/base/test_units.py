"""Conversion factors, and sizes and times as users write and read them."""

import pytest
from pyscf.data import nist
from scipy import constants

from noecc_cli.base.units import (
    BOHR_IN_ANGSTROM,
    PER_HARTREE,
    format_bytes,
    format_duration,
    parse_bytes,
    parse_duration,
)


def test_the_factors_agree_with_scipys_constants():
    joules = constants.value("Hartree energy")
    expected = {
        "Eh": 1,
        "mEh": 1000,
        "eV": joules / constants.e,
        "kcal/mol": joules * constants.N_A / (1000 * constants.calorie),
        "kJ/mol": joules * constants.N_A / 1000,
        "cm-1": joules / (100 * constants.h * constants.c),
    }
    for unit, factor in expected.items():
        assert PER_HARTREE[unit] == pytest.approx(factor, rel=1e-10)


def test_the_bohr_is_pyscfs():
    assert BOHR_IN_ANGSTROM == nist.BOHR


@pytest.mark.parametrize(
    ("text", "count"),
    [("8 GB", 8 * 10**9), ("2GiB", 2 * 2**30), (" 1.5m ", 1_500_000), (".5 kB", 500)],
)
def test_a_size_is_read(text, count):
    assert parse_bytes(text) == count


@pytest.mark.parametrize("text", ["", "8", "-1 GB", "1e3 MB", "8 GBs"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(ValueError, match="such as 8 GB"):
        parse_bytes(text)


@pytest.mark.parametrize(
    ("count", "text"),
    [(1234, "1.23 kB"), (999_400, "999 kB"), (999_600, "1 MB"), (2.5e12, "2.5 TB")],
)
def test_a_size_is_shown_to_three_digits(count, text):
    assert format_bytes(count) == text


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("60s", 60), ("90min", 5400), ("1.5H", 5400), ("01:30:05", 5405), ("2-12:00:00", 216_000)],
)
def test_a_time_is_read(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["10", "59s", "12:00", "1:60:00"])
def test_a_time_that_is_unclear_or_too_short_is_refused(text):
    with pytest.raises(ValueError, match="a minute or more"):
        parse_duration(text)


@pytest.mark.parametrize(("seconds", "text"), [(0.26, "0.3 s"), (1300, "20 min"), (7000, "2 h")])
def test_a_time_is_shown_to_one_digit(seconds, text):
    assert format_duration(seconds) == text
