"""Read a result that `noecc run` saved as JSON, from this release or an earlier one."""

import json
from pathlib import Path
from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import read_text

FORMAT_VERSION = 1

Document = dict[str, Any]

_MAX_BYTES = 10**9


def to_json(document: object) -> str:
    return json.dumps(document, indent=1, allow_nan=False)


def read_result(path: Path) -> Document:
    text = read_text(path, _MAX_BYTES)
    try:
        document: Document = json.loads(text)
        version = document["format_version"]
        if version == FORMAT_VERSION:
            return _completed(document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise not_a_result(path) from None
    raise InputError(
        f"{path} has format version {version}; use the release of noecc that wrote it, or a later one"
    )


def not_a_result(path: object) -> InputError:
    return InputError(
        f"{path} is not a whole result of noecc; give the file from 'noecc run --output' or '--json'"
    )


def _completed(document: Document) -> Document:
    """With the fields that release 0.1 did not write."""
    document = {
        "fingerprint": "",
        "exit_status": document["exit_status"],
        "error": document["error"],
    } | document
    for result in document["results"]:
        result.setdefault("point", None)
    if table := document.get("table"):
        document["table"] = {
            "unit": table["rows"][0]["unit"],
            "decimals": None,
            "expected": "",
        } | table
        for row in table["rows"]:
            row.setdefault("point", None)
        states = {state["name"]: state for state in document["input"]["states"]}
        for reference in document["references"]:
            state = states.get(reference["state"], {})
            reference.setdefault("jump", False)
            reference.setdefault("molecule", state if "geometry" in state else None)
    return document
