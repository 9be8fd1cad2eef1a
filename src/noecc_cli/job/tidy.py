"""Mend what editors and pasting do to YAML. Every line keeps its number."""

import re

_GEOMETRY = re.compile(
    r"(?P<key>[ -]*)geometry *: *(?P<anchor>&\S+ *)?(?P<style>[|>][-+]?)? *(#.*)?", re.IGNORECASE
)
_NOT_PLAIN = ("- ", '"', "'", "[", "{", "&", "*", "!", "|", ">")


def tidied(text: str) -> str:
    # A tab can separate, but YAML lets it neither indent nor stand in unquoted text.
    lines = [_inner_tabs_as_spaces(line) for line in text.split("\n")]
    for number, line in enumerate(lines):
        if len(line) < 200 and (match := _GEOMETRY.fullmatch(line)):
            _as_block(lines, number, match)
    return "\n".join(lines)


def _inner_tabs_as_spaces(line: str) -> str:
    body = line.lstrip(" \t")
    return line[: len(line) - len(body)] + body.replace("\t", " ") if body else ""


def _as_block(lines: list[str], start: int, key: re.Match[str]) -> None:
    """Atoms below `geometry:` are lines of text, however they are indented, and with or without the `|`."""
    depth, stop = len(key["key"]), start + 1
    while stop < len(lines) and (
        not lines[stop] or lines[stop].expandtabs().startswith(" " * (depth + 1))
    ):
        stop += 1
    body = [line.strip() for line in lines[start + 1 : stop]]
    content = [line for line in body if line and not line.startswith("#")]
    if not key["style"] and (len(content) < 2 or content[0].startswith(_NOT_PLAIN)):
        return
    lines[start] = f"{key['key']}geometry: {key['anchor'] or ''} |"
    lines[start + 1 : stop] = [" " * (depth + 2) + line for line in body]
