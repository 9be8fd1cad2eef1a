"""Numbers as people and Fortran programs write them."""

import pytest

from noecc_cli.job.numerals import number, twice, whole_number


@pytest.mark.parametrize(("text", "value"), [("1.5D-1", 0.15), (" +.5 ", 0.5), ("\u22122.", -2)])
def test_a_number_is_read(text, value):
    assert number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "0,7", "1_000", "٣", None])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="is not a number"):
        number(text)


def test_whole_numbers():
    assert whole_number("-3.0") == -3
    with pytest.raises(ValueError, match="not a whole number"):
        whole_number("2.5")


def test_half_numbers():
    assert [twice(text) for text in ("1", "0.5", "-3/2")] == [2, 1, -3]
    for text in ("1/3", "1/0"):
        with pytest.raises(ValueError, match="not a multiple of 1/2"):
            twice(text)
