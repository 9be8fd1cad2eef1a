"""Text and numbers as editors and Fortran programs write them."""

import pytest

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import file_digest, number, read_text, twice, whole_number


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_recognised(path, encoding):
    path.write_bytes("title: Å\n".encode(encoding))
    assert read_text(path) == "title: Å\n"


def test_line_ends_and_spaces_are_made_plain(path):
    path.write_bytes("a\r\nb\rc\u00a0d\u200be\x1a".encode())
    assert read_text(path) == "a\nb\nc de"


def test_a_file_that_is_absent_binary_or_too_large_is_refused(path):
    with pytest.raises(InputError, match="cannot read"):
        read_text(path)
    path.write_bytes(b"\x89HDF\0\0")
    with pytest.raises(InputError, match="not a text file"):
        read_text(path)
    path.write_text("x" * 1000)
    assert len(read_text(path, 1000)) == 1000
    with pytest.raises(InputError, match="larger than"):
        read_text(path, 999)


def test_a_digest_follows_the_content(path):
    path.write_text("one")
    before = file_digest(path)
    path.write_text("another")
    assert file_digest(path) != before
    path.write_text("one")
    assert file_digest(path) == before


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
