"""Draw output.svg, the README's picture, from a real run on a pseudo-terminal."""

import io
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.text import Text

HERE = Path(__file__).parent
ARGUMENTS = ["run", "inputs/methylene.yaml", "--quiet"]
WIDTH = 74  # columns
TERMINAL_VARIABLES = {
    "COLUMNS": str(WIDTH),
    "TERM": "xterm",
    "PYTHONIOENCODING": "utf-8",
    "NO_COLOR": "",
}
FONTS_AND_COMMENTS = re.compile(r"@font-face \{.*?\}|<!--.*?-->", re.DOTALL)


def terminal_output() -> str:
    """What the run shows on a terminal, with its colour codes."""
    command = [sys.executable, "-m", "noecc_cli", *ARGUMENTS]
    environment = os.environ | TERMINAL_VARIABLES
    reader, writer = pty.openpty()
    shown = b""
    with subprocess.Popen(command, cwd=HERE.parent, stdout=writer, env=environment):
        os.close(writer)
        with suppress(OSError):  # Linux's way to end a pseudo-terminal
            while chunk := os.read(reader, 65536):
                shown += chunk
    return shown.decode().replace("\r", "").strip()


def to_svg(shown: str) -> str:
    """A terminal window that holds this text, without web fonts, so that it loads nothing."""
    console = Console(record=True, width=WIDTH, file=io.StringIO())
    console.print(Text.from_ansi(shown))
    picture = console.export_svg(title=" ".join(["noecc", *ARGUMENTS]))
    return FONTS_AND_COMMENTS.sub("", picture)


if __name__ == "__main__":
    (HERE / "output.svg").write_text(to_svg(terminal_output()), encoding="utf-8")
