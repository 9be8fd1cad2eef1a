"""A file appears whole or not at all."""

import os

import pytest

from noecc_cli.base.atomic import replacing, write_text


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    return path


def test_the_old_file_stays_until_the_new_one_is_whole(path):
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert path.read_text() == "old"
    assert path.read_text() == "new"
    assert list(path.parent.iterdir()) == [path]


def test_an_interrupted_write_leaves_no_trace(path):
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_two_writers_do_not_mix(path):
    with replacing(path) as slower, replacing(path) as faster:
        slower.write_text("slower")
        faster.write_text("faster")
    assert path.read_text() == "slower"


def test_a_link_is_written_through(path):
    link = path.with_name("link")
    link.symlink_to(path)
    write_text(link, "¹Δ")
    assert link.is_symlink()
    assert path.read_text(encoding="utf-8") == "¹Δ"


def test_a_pipe_stays_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "new")
        assert reader.read() == "new"
    assert pipe.is_fifo()
