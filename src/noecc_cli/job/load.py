"""Read an input file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.equations.method import Method
from noecc_cli.job.document import Document, Place, key_name, read_document
from noecc_cli.job.fields import explain, normalised_keys
from noecc_cli.job.job import MOLECULE_KEYS, Job, Origin, State
from noecc_cli.job.scan_table import table_for
from noecc_cli.job.settings import Settings
from noecc_cli.job.states import make_states, methods_of, reference_of
from noecc_cli.job.table import Table
from noecc_cli.spin.csf import Reference

_SPIN_KEYS = ("coupling", "multiplicity")
_METHOD_KEYS = (
    *(
        "coupling",
        "ms",
        "frozen_core",
        "truncation",
        "excitations",
        "redundancy",
        "energy_term",
        "normal_ordered",
    ),
    *("solver", "memory"),
)
_MAX_STATES = 20_000  # each point of a scan counts


def load_job(path: Path) -> Job:
    return _job(*read_document(path))


def job_from_keys(keys: Mapping[str, Any]) -> Job:
    """Paths are relative to the working folder."""
    return _job(Document(Path("input"), {}), _as_text(keys))


def method_from_keys(keys: Mapping[str, Any], electrons: int) -> tuple[Settings, Reference, Method]:
    """For a Hamiltonian that comes from elsewhere."""
    origin = Origin(Document(Path("solve"), {}), (), frozenset())
    for key in keys:
        if key not in _METHOD_KEYS:
            raise origin.error(
                (key,), f"not a key for a mean field; {suggestion(key, _METHOD_KEYS)}"
            )
    settings = _settings(_as_text(keys), origin)
    with origin.locating_errors("truncation"):
        method, *others = methods_of(settings)
        if others:
            raise InputError("give one order at a time")
    with origin.locating_errors("coupling"):
        if electrons < 1:
            raise InputError(
                "give a PySCF mean-field object of a molecule with electrons", "mean_field"
            )
        return settings, reference_of(settings, electrons), method


def _as_text(value: object) -> Any:
    """Python's values as a file would give them."""
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items() if item is not None}
    return [_as_text(item) for item in value] if isinstance(value, list | tuple) else str(value)


def _job(document: Document, tree: object) -> Job:
    if not isinstance(tree, dict):
        raise document.error(
            (), "expected keys such as 'geometry:' and 'basis:'; 'noecc init' writes an input"
        )
    shared = _keys(document, tree, ())
    title, entries = shared.pop("title", document.path.stem), shared.pop("states", None)
    table = shared.pop("table", {})
    if not isinstance(title, str):
        raise document.error(("title",), "expected text; put it in quotes")
    # Checked alone too, so that a fault is found even where every state overrides the key.
    _settings(shared, Origin(document, (), frozenset()))
    states = _states(document, shared, entries)
    job = Job(title.strip(), states, table_for(states, _table(document, table), document))
    job.table.check_names(document, [state.name for state in states], job.method_names)
    return job


def _keys(document: Document, mapping: object, place: Place) -> dict[str, Any]:
    try:
        return normalised_keys(mapping)
    except InputError as error:
        raise document.error((*place, error.key), str(error)) from None
    except ValueError as error:
        raise document.error(place, str(error)) from None


def _table(document: Document, tree: object) -> Table:
    try:
        return Table.model_validate(tree)
    except ValidationError as error:
        place, message = explain(error)
        raise document.error(("table", *place), message) from None


def _settings(keys: dict[str, Any], origin: Origin) -> Settings:
    try:
        return Settings.model_validate(keys)
    except ValidationError as error:
        raise origin.error(*explain(error)) from None


def _states(document: Document, shared: dict[str, Any], entries: object) -> tuple[State, ...]:
    places: list[Place] = [()]
    if entries is None:
        entries = [dict[str, object]()]
    elif isinstance(entries, list) and entries:
        places = [("states", position) for position in range(len(entries))]
    else:
        raise document.error(
            ("states",), 'expected a list, with entries such as - {name: triplet, coupling: "++"}'
        )
    states: dict[str, State] = {}
    for place, entry in zip(places, entries, strict=True):
        own = _keys(document, entry, place)
        origin = Origin(document, place, frozenset(own))
        for state in make_states(_settings(_inherit(shared, own), origin), origin):
            if states.setdefault(state.name, state) is not state:
                raise origin.error(
                    ("name",), f"two states are called '{state.name}'; give each its own name"
                )
        if len(states) > _MAX_STATES:
            raise origin.error(
                (), f"more than {_MAX_STATES} states and points; divide them among several inputs"
            )
    return tuple(states.values())


def _inherit(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A state's keys over the file's. A key also displaces those that say the same thing another way."""
    displaced: set[str] = set()
    if any(key in own for key in _SPIN_KEYS):
        displaced.update(_SPIN_KEYS)
    if "fcidump" in own:
        displaced.update(
            set(MOLECULE_KEYS) - {"open_shells"} if "fcidump" in shared else MOLECULE_KEYS
        )
    if "geometry" in own:
        displaced.update(("fcidump", "doubly_occupied"))
    merged = {key: value for key, value in shared.items() if key not in displaced} | own
    if isinstance(own.get("solver"), dict):
        overridden = {key_name(key) for key in own["solver"]}
        inherited = normalised_keys(shared.get("solver", {})).items()
        merged["solver"] = {key: value for key, value in inherited if key not in overridden} | own[
            "solver"
        ]
    return merged
