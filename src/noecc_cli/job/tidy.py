"""Mend what editors and pasting do to YAML. Every line keeps its number."""

import re

_GEOMETRY_KEY = re.compile(
    r"(?P<indent>[ -]*)geometry *: *(?P<anchor>&\S+ *)?(?P<style>[|>][-+]?)? *(#.*)?", re.IGNORECASE
)
_LONG_LINE = 200  # characters; a line this long is not searched for the key

# A value that starts with one of these is YAML's own syntax: a list, quoted text, an alias, ...
_YAML_SYNTAX = ("- ", '"', "'", "[", "{", "&", "*", "!", "|", ">")


def tidied(text: str) -> str:
    r"""The text without tabs between words, and with the atoms of a geometry as a `|` block.

    Without the `|`, YAML would join the atoms into one line:

    >>> print(tidied("geometry:\n    H 0 0 0\n H\t0 0 1"))
    geometry:  |
      H 0 0 0
      H 0 0 1
    """
    lines = [_inner_tabs_as_spaces(line) for line in text.split("\n")]
    for index, line in enumerate(lines):
        if len(line) >= _LONG_LINE:
            continue
        if key := _GEOMETRY_KEY.fullmatch(line):
            _make_block(lines, index, key)
    return "\n".join(lines)


def _inner_tabs_as_spaces(line: str) -> str:
    """A tab can separate, but YAML lets it neither indent nor stand in unquoted text."""
    body = line.lstrip(" \t")
    if not body:
        return ""
    indent = line.removesuffix(body)
    return indent + body.replace("\t", " ")


def _make_block(lines: list[str], start: int, key: re.Match[str]) -> None:
    """Rewrite, in place, the geometry whose key is `lines[start]`.

    Atoms below the key are lines of text, however they are indented, and with or without the `|`.
    """
    depth = len(key["indent"])
    stop = start + 1
    while stop < len(lines) and _is_inside(lines[stop], depth):
        stop += 1
    body = [line.strip() for line in lines[start + 1 : stop]]
    if not key["style"] and not _looks_like_atoms(body):
        return
    anchor = key["anchor"] or ""
    lines[start] = f"{key['indent']}geometry: {anchor} |"
    lines[start + 1 : stop] = [" " * (depth + 2) + line for line in body]


def _is_inside(line: str, depth: int) -> bool:
    """Whether the line belongs to the value of a key that is indented by `depth`."""
    return not line or line.expandtabs().startswith(" " * (depth + 1))


def _looks_like_atoms(body: list[str]) -> bool:
    """Whether these are several lines of plain text. YAML reads a single one well by itself."""
    content = [line for line in body if line and not line.startswith("#")]
    return len(content) > 1 and not content[0].startswith(_YAML_SYNTAX)
