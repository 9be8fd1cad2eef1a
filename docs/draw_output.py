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
WIDTH = 74

if __name__ == "__main__":
    reader, writer = pty.openpty()
    environment = os.environ | {
        "COLUMNS": str(WIDTH),
        "TERM": "xterm",
        "PYTHONIOENCODING": "utf-8",
        "NO_COLOR": "",
    }
    shown = b""
    with subprocess.Popen(
        [sys.executable, "-m", "noecc_cli", *ARGUMENTS],
        cwd=HERE.parent,
        stdout=writer,
        env=environment,
    ):
        os.close(writer)
        with suppress(OSError):  # Linux's way to end a pseudo-terminal
            while chunk := os.read(reader, 65536):
                shown += chunk
    console = Console(record=True, width=WIDTH, file=io.StringIO())
    console.print(Text.from_ansi(shown.decode().replace("\r", "").strip()))
    picture = console.export_svg(title=" ".join(["noecc", *ARGUMENTS]))
    # Without the web fonts, so that the picture loads nothing.
    (HERE / "output.svg").write_text(
        re.sub(r"@font-face \{.*?\}|<!--.*?-->", "", picture, flags=re.S), encoding="utf-8"
    )
