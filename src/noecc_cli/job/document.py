"""YAML as a tree of text, with the line of every key.

Scalars stay text for the schema to convert: YAML itself reads `NO` as false, `02` as 2 and `1e-8` as text.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import read_text
from noecc_cli.job.tidy import tidied

Place = tuple[str | int, ...]

_MAX_BYTES = 10**7
_MAX_DEPTH = 20
_MAX_NODES = 200_000  # with aliases expanded


@dataclass(frozen=True)
class Document:
    path: Path
    lines: dict[Place, int]

    def error(self, place: Place, message: str) -> InputError:
        """Name the key, and the line of the key or of the nearest one around it."""
        folded = _folded(place)
        line = next(
            (self.lines[folded[:n]] for n in range(len(place), 0, -1) if folded[:n] in self.lines),
            0,
        )
        key = ".".join(part for part in place if isinstance(part, str))
        where = f"{self.path}, line {line}" if line else str(self.path)
        return InputError(f"{where}: {key}: {message}" if key else f"{where}: {message}")


def key_name(key: str) -> str:
    name = key.strip().lower().replace("-", "_").replace(" ", "_")
    return "localise" if name == "localize" else name


def _folded(place: Place) -> Place:
    return tuple(key_name(part) if isinstance(part, str) else part for part in place)


class _TooMuch(Exception):
    pass


class _Loader(yaml.BaseLoader):
    """Gives up early: PyYAML is slow on a large file, and slower on a deep one."""

    _tokens = 0

    def fetch_more_tokens(self) -> None:
        self._tokens += 1
        if self.flow_level + len(self.indents) > 2 * _MAX_DEPTH:
            raise _TooMuch(
                f"line {self.line + 1}: nested more than {_MAX_DEPTH} deep; check the brackets"
            )
        if self._tokens > _MAX_NODES:
            raise _TooMuch(
                f"line {self.line + 1}: too many entries; divide the input among several files"
            )
        super().fetch_more_tokens()


def read_document(path: Path) -> tuple[Document, Any]:
    text = tidied(read_text(path, _MAX_BYTES))
    try:
        root = yaml.compose(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        advice = (
            "indent with spaces"
            if "'\\t'" in str(error.problem)
            else "check the indentation and quotes"
        )
        raise InputError(
            f"{path}, line {line}: not valid YAML ({error.problem}); {advice}"
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: a control character; remove it") from None
    except _TooMuch as error:
        raise InputError(f"{path}, {error}") from None
    document = Document(path, {})
    return document, None if root is None else _Builder(document).build(root, ())


class _Builder:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._count = 0

    def build(self, node: yaml.Node, place: Place, depth: int = 0) -> Any:
        self._count += 1
        if depth > _MAX_DEPTH or self._count > _MAX_NODES:
            raise self._document.error(
                place[:1], "nested too deeply or too large; check the aliases"
            )
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place, depth)
        for position, item in enumerate(node.value):
            self._document.lines[_folded((*place, position))] = item.start_mark.line + 1
        return [
            self.build(item, (*place, position), depth + 1)
            for position, item in enumerate(node.value)
        ]

    def _mapping(self, node: yaml.MappingNode, place: Place, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._document.error(place, "a key must be plain text; put it in quotes")
            self._document.lines[_folded((*place, key.value))] = key.start_mark.line + 1
            if key.value in result:
                raise self._document.error((*place, key.value), "this key is given twice; keep one")
            result[key.value] = self.build(value, (*place, key.value), depth + 1)
        merged = result.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._document.error(
                    (*place, "<<"), "must name a mapping, as in <<: *defaults"
                )
            result = defaults | result
        return result
