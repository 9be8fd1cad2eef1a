"""From an input file, or from the same keys in Python, to a job."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import beside
from noecc_cli.equations.method import Method
from noecc_cli.job.compared import check_virtual_spaces
from noecc_cli.job.document import InputFile, Place, key_name, read_document
from noecc_cli.job.fcidump_state import fcidump_state
from noecc_cli.job.fields import explain, normalised_keys
from noecc_cli.job.job import Job
from noecc_cli.job.ladder_key import check_beside, read_ladder_key, refuse_rival_keys
from noecc_cli.job.ladder_states import make_ladders
from noecc_cli.job.make_states import make_states
from noecc_cli.job.origin import Origin
from noecc_cli.job.property_keys import check_property_keys
from noecc_cli.job.requested import methods_of, reference_of
from noecc_cli.job.scan_table import listed_ladders, table_for
from noecc_cli.job.settings import INTEGRAL_FILE_KEYS, NOT_WITH_FCIDUMP, Settings
from noecc_cli.job.state import State
from noecc_cli.job.table import Table
from noecc_cli.spin.csf import Reference

_MAX_STATES = 20_000  # each point of a scan counts
_SPIN_KEYS = ("coupling", "multiplicity")

# The keys that still apply when the caller brings the orbitals.
_MEAN_FIELD_KEYS = (
    "coupling",
    "ms",
    "relax_reference",
    "frozen_core",
    "frozen_natural_orbitals",
    "truncation",
    "excitations",
    "redundancy",
    "energy_term",
    "normal_ordered",
    "excitation_cutoff",
    "triples",
    "properties",
    "solver",
    "memory",
)


def load_job(path: Path) -> Job:
    """Read a YAML input. Raises InputError, with the line and the key, at the first fault."""
    document, tree = read_document(path)
    return _job(document, tree)


def job_from_keys(keys: Mapping[str, Any]) -> Job:
    """The job of an input with these keys. Paths are relative to the working folder.

    >>> job = job_from_keys({"geometry": "Li 0 0 0", "basis": "cc-pVDZ", "truncation": [1, 2]})
    >>> job.states[0].name, job.method_names
    ('doublet', ['l-NOECCSD', 'q-NOECCSD'])
    """
    return _job(InputFile(Path("input"), {}), _as_text(keys))


def method_from_keys(keys: Mapping[str, Any], electrons: int) -> tuple[Settings, Reference, Method]:
    """Read the keys for a Hamiltonian that comes from elsewhere, with this many electrons.

    Raises InputError for a key that describes a system or orbitals, and for several truncations.
    """
    origin = Origin(InputFile(Path("solve"), {}), place=(), own_keys=frozenset())
    for key in keys:
        if key not in _MEAN_FIELD_KEYS:
            advice = suggestion(key, _MEAN_FIELD_KEYS)
            raise origin.error((key,), f"not a key for a mean field; {advice}")
    settings = _settings(_as_text(keys), origin)
    with origin.locating_errors("coupling"):
        if electrons < 1:
            raise InputError(
                "give a PySCF mean-field object of a molecule with electrons", "mean_field"
            )
        reference = reference_of(settings, electrons)
    with origin.locating_errors("truncation"):
        methods = methods_of(settings, reference)
        if len(methods) > 1:
            raise InputError("give one order at a time")
    return settings, reference, methods[0]


def _as_text(value: object) -> Any:
    """Python's values as a file would give them. A key that is None counts as left out."""
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return str(value)


def _job(document: InputFile, tree: object) -> Job:
    if not isinstance(tree, dict):
        raise document.error(
            (), "expected keys such as 'geometry:' and 'basis:'; 'noecc init' writes an input"
        )
    shared = _keys(document, tree, place=())
    title = shared.pop("title", document.path.stem)
    ladder = shared.pop("ladder", None)
    if ladder is not None:
        refuse_rival_keys(document, shared)
    entries = shared.pop("states", None)
    table_keys = shared.pop("table", {})
    if not isinstance(title, str):
        raise document.error(("title",), "expected text; put it in quotes")

    # Checked alone too, so that a fault is found even where every state overrides the key.
    settings = _settings(shared, Origin(document, place=(), own_keys=frozenset()))
    if ladder is None:
        states = _states(document, shared, entries)
        table = table_for(states, _table(document, table_keys), document)
        job = Job(title.strip(), states, table, listed_ladders(states, table))
    else:
        job = _ladder_job(document, title.strip(), ladder, settings, _table(document, table_keys))
    for state in job.states:
        check_property_keys(state, in_ladder=ladder is not None)
    names = [state.name for state in job.states]
    job.table.check_names(document, names, job.method_names, job.fitted_rows)
    check_virtual_spaces(job)
    return job


def _ladder_job(
    document: InputFile, title: str, value: object, settings: Settings, table: Table
) -> Job:
    """The job of an input whose key `ladder` has this value."""
    key, place = read_ladder_key(document, value)
    check_beside(document, key, settings, table)
    states, ladders, gaps, order = make_ladders(key, place, settings, document)
    own_rows = table.rows or ()
    own_labels = {row.label for row in own_rows}
    rows = (*own_rows, *(gap for gap in gaps if gap.label not in own_labels))
    table = table_for(states, table.model_copy(update={"rows": rows}), document)
    return Job(title, states, table, ladders, order)


def _keys(document: InputFile, mapping: object, place: Place) -> dict[str, Any]:
    try:
        return normalised_keys(mapping)
    except InputError as error:
        raise document.error((*place, error.key), str(error)) from None
    except ValueError as error:
        raise document.error(place, str(error)) from None


def _table(document: InputFile, keys: object) -> Table:
    try:
        return Table.model_validate(keys)
    except ValidationError as error:
        place, message = explain(error)
        raise document.error(("table", *place), message) from None


def _settings(keys: dict[str, Any], origin: Origin) -> Settings:
    try:
        return Settings.model_validate(keys)
    except ValidationError as error:
        place, message = explain(error)
        raise origin.error(place, message) from None


def _states(document: InputFile, shared: dict[str, Any], entries: object) -> tuple[State, ...]:
    """The states of all entries. `shared` has the keys at the top of the file."""
    states: dict[str, State] = {}
    for place, entry in _entries_by_place(document, entries).items():
        own = _keys(document, entry, place)
        origin = Origin(document, place, frozenset(own))
        settings = _settings(_inherit(shared, own), origin)
        for state in _states_of_entry(settings, origin):
            if state.name in states:
                raise origin.error(
                    ("name",), f"two states are called '{state.name}'; give each its own name"
                )
            states[state.name] = state
        if len(states) > _MAX_STATES:
            raise origin.error(
                (), f"more than {_MAX_STATES} states and points; divide them among several inputs"
            )
    return tuple(states.values())


def _states_of_entry(settings: Settings, origin: Origin) -> list[State]:
    key = settings.integral_file_key
    if key is None:
        return make_states(settings, origin)
    path = beside(origin.file.path.parent, getattr(settings, key))
    with origin.locating_errors(key):
        return [fcidump_state(settings, origin, path)]


def _entries_by_place(document: InputFile, entries: object) -> dict[Place, object]:
    """An input without `states` has one entry, which inherits everything."""
    if entries is None:
        return {(): {}}
    if not isinstance(entries, list) or not entries:
        raise document.error(
            ("states",), 'expected a list, with entries such as - {name: triplet, coupling: "++"}'
        )
    return {("states", position): entry for position, entry in enumerate(entries)}


def _inherit(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A state's own keys over the file's. Those below `solver` are overridden one by one.

    >>> _inherit({"basis": "6-31G", "multiplicity": "3"}, {"coupling": "+-"})
    {'basis': '6-31G', 'coupling': '+-'}
    """
    merged = _without(shared, _displaced_keys(shared, own)) | own
    own_solver = own.get("solver")
    if isinstance(own_solver, dict):
        shared_solver = normalised_keys(shared.get("solver", {}))
        overridden = {key_name(key) for key in own_solver}
        merged["solver"] = _without(shared_solver, overridden) | own_solver
    return merged


def _displaced_keys(shared: dict[str, Any], own: dict[str, Any]) -> set[str]:
    """The keys that a state does not inherit, since its own say the same thing another way."""
    displaced: set[str] = set()
    if any(key in own for key in _SPIN_KEYS):
        displaced.update(_SPIN_KEYS)
    if any(key in own for key in INTEGRAL_FILE_KEYS):
        displaced.update(INTEGRAL_FILE_KEYS, NOT_WITH_FCIDUMP)
        if not any(key in shared for key in INTEGRAL_FILE_KEYS):
            displaced.add("open_shells")  # they name the orbitals of a molecule
    if "geometry" in own:
        displaced.update((*INTEGRAL_FILE_KEYS, "doubly_occupied"))
    return displaced


def _without(mapping: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}
