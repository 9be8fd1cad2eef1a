"""Text as editors write it."""

import pytest

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import file_digest, read_text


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
