"""Read an input file."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from noecc_cli.errors import InputError, suggestion
from noecc_cli.job.coupling import make_reference
from noecc_cli.job.document import Document, Place, key_name, read_document
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.fcidump import Fcidump
from noecc_cli.job.fields import explain, normalised_keys
from noecc_cli.job.geometry import read_geometry
from noecc_cli.job.job import MOLECULE_KEYS, Job, Molecule, Origin, State
from noecc_cli.job.settings import DEFAULT_BASIS, ORBITAL_KINDS, Settings
from noecc_cli.job.spin_ladder import with_spin_ladder
from noecc_cli.job.table import Table
from noecc_cli.job.text import beside
from noecc_cli.solver.method import Method

_SPIN_KEYS = ("coupling", "multiplicity")


def load_job(path: Path) -> Job:
    document, tree = read_document(path)
    if not isinstance(tree, dict):
        raise document.error((), "expected keys such as 'geometry:' and 'basis:'; see 'noecc examples'")
    shared = _keys(document, tree, ())
    title, entries, table = (shared.pop("title", path.stem), shared.pop("states", None), shared.pop("table", {}))
    if not isinstance(title, str):
        raise document.error(("title",), "expected text; put it in quotes")
    # Checked alone too, so that a fault is found even where every state overrides the key.
    _settings(shared, Origin(document, (), frozenset()))
    states = _states(document, shared, entries)
    job = Job(title.strip(), states, with_spin_ladder(_table(document, table), states, document))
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
    if entries is None:
        return (_state(shared, Origin(document, (), frozenset())),)
    if not isinstance(entries, list) or not entries:
        raise document.error(("states",), 'expected a list, with entries such as - {name: triplet, coupling: "++"}')
    states: list[State] = []
    for position, entry in enumerate(entries):
        own = _keys(document, entry, ("states", position))
        state = _state(_inherit(shared, own), Origin(document, ("states", position), frozenset(own)))
        if any(state.name == earlier.name for earlier in states):
            raise state.origin.error(("name",), f"two states are called '{state.name}'; give each its own name")
        states.append(state)
    return tuple(states)


def _inherit(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A state's keys over the file's. A key also displaces those that say the same thing another way."""
    displaced: set[str] = set()
    if any(key in own for key in _SPIN_KEYS):
        displaced.update(_SPIN_KEYS)
    if "fcidump" in own:
        displaced.update(MOLECULE_KEYS)
    if "geometry" in own:
        displaced.add("fcidump")
    merged = {key: value for key, value in shared.items() if key not in displaced} | own
    if isinstance(own.get("solver"), dict):
        overridden = {key_name(key) for key in own["solver"]}
        inherited = normalised_keys(shared.get("solver", {})).items()
        merged["solver"] = {key: value for key, value in inherited if key not in overridden} | own["solver"]
    return merged


def _state(keys: dict[str, Any], origin: Origin) -> State:
    settings = _settings(keys, origin)
    folder = origin.document.path.parent
    with origin.blaming("fcidump" if settings.fcidump is not None else "geometry"):
        source = _molecule(settings, folder) if settings.fcidump is None else _fcidump(settings, folder)
        multiplicity = settings.multiplicity
        if isinstance(source, Fcidump):
            electrons = source.electrons
            if settings.coupling is None and multiplicity is None:
                multiplicity = source.twice_spin + 1
        else:
            electrons = sum(atomic_number(atom.symbol) for atom in source.atoms if not atom.ghost) - source.charge
        if electrons < 1:
            raise InputError("this leaves no electrons; lower it", "charge")
        twice_ms = None if settings.ms is None else round(2 * settings.ms)
        reference = make_reference(settings.coupling, multiplicity, twice_ms, electrons)
        if settings.orbitals == "casscf" and not reference.orbitals:
            raise InputError('casscf needs active orbitals; give its leading CSF, as in coupling: "20"', "orbitals")
        name = settings.name.strip() or reference.default_name
        return State(name, source, reference, _methods(settings), settings, origin)


def _fcidump(settings: Settings, folder: Path) -> Fcidump:
    for key in MOLECULE_KEYS:
        if key in settings.model_fields_set:
            raise InputError("this cannot go with 'fcidump', which fixes the Hamiltonian; remove one", key)
    if settings.frozen_core is True:
        raise InputError("an FCIDUMP file names no atoms; give the number of orbitals to freeze", "frozen_core")
    return Fcidump.open(beside(folder, settings.fcidump or ""))


def _molecule(settings: Settings, folder: Path) -> Molecule:
    if settings.geometry is None:
        raise InputError("missing; give the atoms or an .xyz file, or use 'fcidump'", "geometry")
    atoms = read_geometry(settings.geometry, folder, settings.units)
    if settings.basis is None:
        raise InputError("missing; add a line such as 'basis: cc-pVDZ'", "basis")
    basis: list[tuple[str, str | Path]] = []
    for symbol in sorted({atom.symbol for atom in atoms}):
        name = settings.basis.get(symbol, settings.basis.get(DEFAULT_BASIS))
        if name is None:
            raise InputError(f"none is given for {symbol}; add it, or an entry '{DEFAULT_BASIS}'", "basis")
        basis.append((symbol, beside(folder, name).absolute() if "." in name or "/" in name else name))
    return Molecule(
        atoms, tuple(basis), settings.charge, settings.symmetry, settings.cartesian, _orbital_file(settings, folder)
    )


def _orbital_file(settings: Settings, folder: Path) -> Path | None:
    if settings.orbitals in ORBITAL_KINDS:
        return None
    path = beside(folder, settings.orbitals).absolute()
    if not os.path.isfile(path):
        advice = suggestion(settings.orbitals, ORBITAL_KINDS)
        raise InputError(
            f"'{settings.orbitals}' is no kind of orbitals, and there is no file {path}; {advice}", "orbitals"
        )
    for key, given in (("occupation", settings.occupation), ("stability", settings.stability == "follow")):
        if given:
            raise InputError("orbitals from a file are used as they are, with no SCF; remove this key", key)
    return path


def _methods(settings: Settings) -> tuple[Method, ...]:
    methods = tuple(
        Method(
            order=entry.order,
            singles=(entry.excitations or settings.excitations) == "SD",
            redundancy=settings.redundancy,
            energy_term=settings.energy_term,
            normal_ordered=settings.normal_ordered if entry.normal_ordered is None else entry.normal_ordered,
        )
        for entry in settings.truncation
    )
    if not methods:
        raise InputError("the list is empty; name an order such as quadratic", "truncation")
    return tuple(dict.fromkeys(methods))
