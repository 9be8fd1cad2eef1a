"""A table as plain text cells, ready for any medium."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cell:
    text: str
    mark: str = ""  # of a footnote
    alarming: bool = False


@dataclass(frozen=True)
class Grid:
    title: str
    header: tuple[Cell, ...]
    sections: tuple[tuple[tuple[Cell, ...], ...], ...]  # groups of rows, set apart by rules
    footnotes: tuple[tuple[str, str], ...] = ()  # (mark, text)
    text_columns: int = 1  # the leading ones; the others hold numbers

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return [row for section in self.sections for row in section]


def cells(*texts: object) -> tuple[Cell, ...]:
    return tuple(Cell(str(text)) for text in texts)
