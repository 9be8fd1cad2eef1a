"""The JSON text of a result, as this release writes it or as an earlier one did."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import read_text

FORMAT_VERSION = 1  # a field that is added does not raise it

Document = dict[str, Any]  # the object that `noecc run --json` prints; see docs/formats.md

# What using a damaged document can raise, since its fields are not validated one by one.
DAMAGE_ERRORS = (LookupError, TypeError, ValueError, AttributeError)

_MAX_BYTES = 10**9


def every_result(document: Document) -> list[dict[str, Any]]:
    """Those that the input asks for, and then the triples that a ladder adds by default."""
    return [*document["results"], *document.get("added_results", ())]


def to_json(document: object) -> str:
    """Strict JSON, without a final line break. Raises ValueError on NaN or infinity."""
    return json.dumps(document, indent=1, allow_nan=False)


def read_result(path: Path) -> Document:
    """A saved result, with defaults for the fields that an earlier release did not write.

    Raises InputError if the file cannot be read, is no result, or has another format version.
    """
    text = read_text(path, _MAX_BYTES)
    try:
        document: Document = json.loads(text)
        version = document["format_version"]
        if version == FORMAT_VERSION:
            return _completed(document)
    except (*DAMAGE_ERRORS, RecursionError):
        raise not_a_result(path) from None
    raise InputError(
        f"{path} has format version {version}; "
        "use the release of noecc that wrote it, or a later one"
    )


def not_a_result(path: object) -> InputError:
    """The error for a damaged file. `path` may also be words that stand for one."""
    return InputError(
        f"{path} is not a whole result of noecc; "
        "give the file from 'noecc run --output' or '--json'"
    )


def jumping_states(references: Iterable[dict[str, Any]]) -> set[str]:
    """The names of the states whose orbitals jump from those of the point before in a scan."""
    return {reference["state"] for reference in references if reference["jump"]}


def _completed(document: Document) -> Document:
    """With the fields that release 0.1 did not write."""
    # Every result has a status and an error, so looking them up refuses a file that is none.
    required = {"exit_status": document["exit_status"], "error": document["error"]}
    document = {"fingerprint": ""} | required | document
    for result in document["results"]:
        result.setdefault("point", None)
    table = document.get("table")
    if not table:
        return document

    defaults = {"unit": table["rows"][0]["unit"], "decimals": None, "expected": ""}
    document["table"] = defaults | table
    for row in table["rows"]:
        row.setdefault("point", None)
    states = {state["name"]: state for state in document["input"]["states"]}
    for reference in document["references"]:
        state = states.get(reference["state"], {})
        reference.setdefault("jump", False)
        reference.setdefault("molecule", state if "geometry" in state else None)
    return document
