"""What a run prints to a file, and to a terminal."""

import io
import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest
from processes import CARBENE, COMMAND
from samples import CARBENE_TEXT, HOSTILE, HOSTILE_TEXT

from noecc_cli.report import terminal


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_the_time_left_since_the_work_was_resumed(monkeypatch, is_terminal):
    now = [0]
    monkeypatch.setattr(terminal, "perf_counter", lambda: now[0])
    monkeypatch.setenv("TERM", "xterm")
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    with terminal.Terminal(stream).progress("Summing", done=0.2) as advance:
        for share in (0.25, 0.4):
            now[0] += 60
            advance(share)
    shown = stream.getvalue()
    assert ("40%" in shown, "about 6 min left" in shown) == (True, True)
    assert ("\x1b" in shown) == is_terminal


def test_a_file_gets_plain_lines_and_a_table_with_gaps(run):
    result = run(CARBENE_TEXT)
    assert result.stdout.isascii()
    assert "\x1b" not in result.stdout
    lines = result.stdout.splitlines()
    gap = next(line for line in lines if line.startswith("singlet - triplet  "))
    assert float(gap.split()[-1]) == pytest.approx(0.0763769326, abs=2e-8)
    assert "residual" in result.stdout
    assert "residual" not in run(json.dumps(CARBENE), "--quiet").stdout


@pytest.mark.parametrize("width", [40, 120])
def test_a_terminal_gets_rich_output_with_every_digit_and_names_as_text(tmp_path, width):
    (tmp_path / "input.yaml").write_text(HOSTILE_TEXT, encoding="utf-8")
    reader, writer = pty.openpty()
    environment = os.environ | {
        "COLUMNS": str(width),
        "TERM": "xterm",
        "PYTHONIOENCODING": "utf-8",
        "NO_COLOR": "",
    }
    command = [*COMMAND, "run", tmp_path / "input.yaml"]
    with subprocess.Popen(command, stdout=writer, env=environment) as process:
        os.close(writer)
        shown = b""
        with suppress(OSError):  # Linux's way to end a pseudo-terminal
            while chunk := os.read(reader, 65536):
                shown += chunk
    table = shown.decode().split("total energies")[1]
    assert process.returncode == 0
    assert HOSTILE in table
    assert "-38.85502114" in table
    assert ("╭" in table) == (width == 120)
