"""Grids as Markdown, CSV, LaTeX and plain text. Whatever a user named stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from noecc_cli.report.grid import Cell, Grid

_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?")
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # after a line break it would open an optional argument
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
}
# Term symbols are the usual non-ASCII names, and pdfLaTeX has no Greek text letters.
_GREEK = (
    "Sigma Pi Delta Phi Gamma Lambda Omega sigma pi delta phi gamma lambda alpha beta mu".split()
)  # noqa: SIM905
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("ΣΠΔΦΓΛΩσπδφγλαβμ", _GREEK, strict=True)}
_LATEX |= {
    small: f"$^{{{plain}}}$" for small, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)
}
_LATEX |= {
    small: f"$_{{{plain}}}$" for small, plain in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True)
}
_LATEX["\u2212"] = "$-$"


def one_line(text: str) -> str:
    """Without line breaks or the control characters that would steer a terminal."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def _marked(cell: Cell, escape: Callable[[str], str] = one_line) -> str:
    return escape(cell.text) + (f" ({cell.mark})" if cell.mark else "")


def plain(grid: Grid) -> str:
    header, *rows = ([_marked(cell) for cell in row] for row in (grid.header, *grid.rows))
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(row: list[str]) -> str:
        padded = (
            t.ljust(widths[n]) if n < grid.text_columns else t.rjust(widths[n])
            for n, t in enumerate(row)
        )
        return "  ".join(padded).rstrip()

    lines = [one_line(grid.title), line(header)]
    for section in grid.sections:
        lines += [
            "  ".join("-" * width for width in widths),
            *(line([*map(_marked, row)]) for row in section),
        ]
    return "\n".join(lines + [f"({mark}) {one_line(text)}" for mark, text in grid.footnotes])


def markdown(grids: Sequence[Grid]) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|~&$#])", r"\\\1", one_line(text))

    blocks = []
    for grid in grids:
        header, *rows = (
            [_marked(cell, escape) for cell in row] for row in (grid.header, *grid.rows)
        )
        rule = [":--" if n < grid.text_columns else "--:" for n in range(len(header))]
        blocks += [
            f"**{escape(grid.title)}**",
            "\n".join(f"| {' | '.join(r)} |" for r in (header, rule, *rows)),
        ]
        blocks += [f"({mark}) {escape(text)}" for mark, text in grid.footnotes]
    return "\n\n".join(blocks) + "\n"


def comma_separated(grids: Sequence[Grid]) -> str:
    """The table of energies alone, so that the file is one rectangle."""

    def escape(text: str) -> str:
        # A spreadsheet would run these as formulas.
        formula = (
            one_line(text).startswith(("=", "+", "-", "@"))
            and not _NUMBER.fullmatch(text)
            and text != "-"
        )
        return "'" * formula + one_line(text)

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(
        [escape(cell.text) for cell in row] for row in (grids[0].header, *grids[0].rows)
    )
    return output.getvalue()


def latex(grids: Sequence[Grid]) -> str:
    def escape(text: str) -> str:
        return re.sub(
            "-(?=-)",
            "-{}",
            "".join(_LATEX.get(character, character) for character in one_line(text)),
        )

    def entry(cell: Cell, numeric: bool) -> str:
        text = escape(cell.text)
        if numeric and _NUMBER.fullmatch(text):
            text = (
                "$"
                + re.sub(r"e([+-]?\d+)", lambda match: rf"\times10^{{{int(match[1])}}}", text)
                + "$"
            )
        return text + (rf"\textsuperscript{{({cell.mark})}}" if cell.mark else "")

    lines = []
    for grid in grids:
        alignment = ("l" * grid.text_columns).ljust(len(grid.header), "r")
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{escape(grid.title)}}}"]
        lines.append(rf"\begin{{tabular}}{{{alignment}}}")
        for section in ((grid.header,), *grid.sections):
            lines.append(r"\hline")
            for row in section:
                lines.append(
                    " & ".join(entry(c, n >= grid.text_columns) for n, c in enumerate(row)) + r" \\"
                )
        lines += [r"\hline", r"\end{tabular}"]
        lines += [
            rf"\par{{\footnotesize ({mark}) {escape(text)}}}" for mark, text in grid.footnotes
        ]
        lines += [r"\end{table}", ""]
    return "\n".join(lines)


BY_SUFFIX = {".md": markdown, ".csv": comma_separated, ".tex": latex}
