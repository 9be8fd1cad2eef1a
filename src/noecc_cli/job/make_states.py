"""From one entry's keys to its states: one, or one for each point of its scan.

Each key has been checked alone by now. Here they are checked against each other, and against the
geometry.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import beside
from noecc_cli.job.basis_choice import basis_by_element
from noecc_cli.job.converters import DEFAULT_FUNCTIONAL, ORBITAL_KINDS
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.geometry import Geometry
from noecc_cli.job.molecule import Atom, Molecule
from noecc_cli.job.origin import Origin
from noecc_cli.job.requested import methods_of, name_of
from noecc_cli.job.scan import Point, check_scan_length, scan_points
from noecc_cli.job.settings import Settings
from noecc_cli.job.state import State
from noecc_cli.job.stated_state import charge_and_reference, check_stated, spin_doubts, unread_hints

_CHARGE_AND_SPIN_KEYS = frozenset({"charge", "coupling", "multiplicity"})


def make_states(settings: Settings, origin: Origin) -> list[State]:
    """The states of one entry, basis by basis. Raises InputError, with the line and the key."""
    folder = origin.file.path.parent
    with origin.locating_errors("geometry"):
        return list(_molecule_states(settings, origin, folder))


def _molecule_states(settings: Settings, origin: Origin, folder: Path) -> Iterator[State]:
    if settings.geometry is None:
        raise InputError("missing; give the atoms or a file of them, or use 'fcidump'", "geometry")
    if settings.doubly_occupied:
        raise InputError(
            "this is for files of integrals; use 'open_shells' or 'occupation'", "doubly_occupied"
        )
    geometry = Geometry(settings.geometry, folder, settings.units)
    if "units" in settings.model_fields_set and settings.units != geometry.units:
        raise InputError(
            f"the geometry is in {geometry.units} by its own account or its format; "
            "remove this key, or give it only to the states that need it",
            "units",
        )
    starting_values = {variable: values[0] for variable, values in settings.scan.items()}
    atoms = geometry.atoms(settings.variables | starting_values)
    if not settings.basis:
        raise InputError("missing; add a line such as 'basis: cc-pVDZ'", "basis")
    check_scan_length(settings.scan, len(settings.basis))

    settings = _with_functional(settings, origin)
    parts = geometry.parts
    nuclear_charge = sum(atomic_number(atom.symbol) for atom in atoms if not atom.ghost)
    charge, reference = charge_and_reference(settings, nuclear_charge, parts.stated)
    multiplicity = reference.twice_spin + 1
    doubts = parts.doubts + spin_doubts(settings, parts.stated, charge, multiplicity)
    if not _overrides_geometry(origin):
        check_stated(settings, parts.stated, charge, multiplicity)
        doubts += unread_hints(parts.hints, charge, multiplicity)

    # From here on the settings hold the charge and the unit, and the geometry needs no file.
    settings = settings.model_copy(update={"charge": charge, "geometry": parts.bare})
    if parts.units is not None:
        settings = settings.model_copy(update={"units": parts.units})
    name = name_of(settings, reference)
    methods = methods_of(settings, reference)
    orbital_file = _orbital_file(settings, folder)
    for names in settings.basis:
        basis = basis_by_element(names, atoms, folder)
        molecule = Molecule(
            atoms, basis, charge, settings.symmetry, settings.cartesian, orbital_file, doubts
        )
        state = State(name, molecule, reference, methods, settings, origin)
        if settings.scan or len(settings.basis) > 1:
            yield from _at_each_point(state, molecule, geometry)
        else:
            yield state


def _with_functional(settings: Settings, origin: Origin) -> Settings:
    """With a functional if, and only if, the orbitals are Kohn-Sham ones."""
    if settings.orbitals == "kohn-sham":
        return settings.model_copy(update={"functional": settings.functional or DEFAULT_FUNCTIONAL})
    # One at the top of the file may be meant for other states, if they choose their orbitals.
    is_inherited = bool(origin.place) and "functional" not in origin.own_keys
    is_for_others = is_inherited and any(
        place[0] == "states" and place[2:] == ("orbitals",) for place in origin.file.lines if place
    )
    if settings.functional and not is_for_others:
        raise InputError(
            f"this is for Kohn-Sham orbitals, and these are {settings.orbitals}; "
            "write 'orbitals: kohn-sham', or remove this key",
            "functional",
        )
    return settings.model_copy(update={"functional": None})


def _at_each_point(state: State, molecule: Molecule, geometry: Geometry) -> Iterator[State]:
    """The state along its scan, in the basis of `molecule`. Without a scan there is one point."""
    settings = state.settings
    basis = molecule.basis_name if len(settings.basis) > 1 else ""
    for point, neighbour in scan_points(state.name, basis, settings.scan):
        yield replace(
            state,
            name=point.name(state.name),
            source=replace(molecule, atoms=_atoms_at(point, geometry, settings)),
            point=point,
            follows=neighbour.name(state.name) if neighbour else None,
        )


def _atoms_at(point: Point, geometry: Geometry, settings: Settings) -> tuple[Atom, ...]:
    try:
        return geometry.atoms(settings.variables | dict(point.variables))
    except InputError as error:
        raise InputError(f"at {point.label}, {error}") from None


def _overrides_geometry(origin: Origin) -> bool:
    """A state's own keys override the charge and multiplicity in a geometry that it inherits."""
    return "geometry" not in origin.own_keys and bool(origin.own_keys & _CHARGE_AND_SPIN_KEYS)


def _orbital_file(settings: Settings, folder: Path) -> Path | None:
    """The file that the key `orbitals` names; None if it names a kind of orbitals."""
    if settings.orbitals in ORBITAL_KINDS:
        return None
    path = beside(folder, settings.orbitals).absolute()
    if not os.path.isfile(path):
        advice = suggestion(settings.orbitals, ORBITAL_KINDS)
        raise InputError(
            f"'{settings.orbitals}' is no kind of orbitals, and there is no file {path}; {advice}",
            "orbitals",
        )
    needs_scf = {
        "occupation": bool(settings.occupation),
        "stability": settings.stability == "follow",
        "scan": bool(settings.scan),
    }
    for key, needed in needs_scf.items():
        if needed:
            raise InputError(
                "orbitals from a file are used as they are, with no SCF; remove this key", key
            )
    return path
