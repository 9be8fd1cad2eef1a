"""From one entry's keys to its states: one, or one for each point of its scan."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.base.text import beside, whole_number
from noecc_cli.equations.method import Method
from noecc_cli.job import scan
from noecc_cli.job.coupling import make_reference
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.formats.fcidump import Fcidump
from noecc_cli.job.geometry import Atom, Geometry
from noecc_cli.job.job import MOLECULE_KEYS, Molecule, Origin, State
from noecc_cli.job.settings import DEFAULT_BASIS, ORBITAL_KINDS, Settings
from noecc_cli.spin.csf import Reference


def make_states(settings: Settings, origin: Origin) -> list[State]:
    folder = origin.document.path.parent
    with origin.locating_errors("fcidump" if settings.fcidump is not None else "geometry"):
        if settings.fcidump is not None:
            return [_fcidump_state(settings, origin, folder)]
        return list(_molecule_states(settings, origin, folder))


def reference_of(
    settings: Settings, electrons: int, usual_multiplicity: int | None = None
) -> Reference:
    if electrons < 1:
        raise InputError("this leaves no electrons; lower it", "charge")
    multiplicity = settings.multiplicity or (
        usual_multiplicity if settings.coupling is None else None
    )
    twice_ms = None if settings.ms is None else round(2 * settings.ms)
    reference = make_reference(settings.coupling, multiplicity, twice_ms, electrons)
    if settings.orbitals == "casscf" and not reference.orbitals:
        raise InputError(
            'casscf needs active orbitals; give its leading CSF, as in coupling: "20"', "orbitals"
        )
    return reference


def methods_of(settings: Settings) -> tuple[Method, ...]:
    methods = tuple(
        Method(
            order=entry.order,
            singles=(entry.excitations or settings.excitations) == "SD",
            redundancy=settings.redundancy,
            energy_term=settings.energy_term,
            normal_ordered=settings.normal_ordered
            if entry.normal_ordered is None
            else entry.normal_ordered,
        )
        for entry in settings.truncation
    )
    if not methods:
        raise InputError("the list is empty; name an order such as quadratic", "truncation")
    return tuple(dict.fromkeys(methods))


def _fcidump_state(settings: Settings, origin: Origin, folder: Path) -> State:
    for key in MOLECULE_KEYS:
        if key in settings.model_fields_set and key != "open_shells":
            raise InputError(
                "this cannot go with 'fcidump', which fixes the Hamiltonian; remove one", key
            )
    if settings.frozen_core is True:
        raise InputError(
            "an FCIDUMP file names no atoms; give the number of orbitals to freeze", "frozen_core"
        )
    file = Fcidump.open(beside(folder, settings.fcidump or ""))
    reference = reference_of(settings, file.electrons, file.twice_spin + 1)
    try:
        shells = [whole_number(entry) for entry in settings.open_shells]
    except ValueError as error:
        raise InputError(
            f"an FCIDUMP file's orbitals are named by number: {error}", "open_shells"
        ) from None
    file = file.assigned(settings.doubly_occupied, shells, reference.orbitals, reference.electrons)
    name = settings.name.strip() or reference.default_name
    return State(name, file, reference, methods_of(settings), settings, origin)


def _molecule_states(settings: Settings, origin: Origin, folder: Path) -> Iterator[State]:
    if settings.geometry is None:
        raise InputError("missing; give the atoms or an .xyz file, or use 'fcidump'", "geometry")
    if settings.doubly_occupied:
        raise InputError(
            "this is for FCIDUMP files; use 'open_shells' or 'occupation'", "doubly_occupied"
        )
    geometry = Geometry(settings.geometry, folder, settings.units)
    atoms = geometry.atoms(
        settings.variables | {name: values[0] for name, values in settings.scan.items()}
    )
    if not settings.basis:
        raise InputError("missing; add a line such as 'basis: cc-pVDZ'", "basis")
    scan.check_length(len(settings.basis), settings.scan)
    charge, reference, doubts = _charge_and_reference(settings, geometry, atoms, origin)
    settings = settings.model_copy(update={"charge": charge, "geometry": geometry.parts.bare})
    name, methods, file = (
        settings.name.strip() or reference.default_name,
        methods_of(settings),
        None,
    )
    if settings.orbitals not in ORBITAL_KINDS:
        file = _orbital_file(settings, folder)

    for names in settings.basis:
        basis = _basis(names, atoms, folder)
        molecule = Molecule(
            atoms, basis, charge, settings.symmetry, settings.cartesian, file, doubts
        )
        if len(settings.basis) == 1 and not settings.scan:
            yield State(name, molecule, reference, methods, settings, origin)
            return
        for point, before in scan.points(
            name, molecule.basis_name * (len(settings.basis) > 1), settings.scan
        ):
            try:
                molecule = replace(
                    molecule, atoms=geometry.atoms(settings.variables | dict(point.variables))
                )
            except InputError as error:
                raise InputError(f"at {point.label}, {error}") from None
            follows = before.name(name) if before else None
            yield State(
                point.name(name), molecule, reference, methods, settings, origin, point, follows
            )


def _charge_and_reference(
    settings: Settings, geometry: Geometry, atoms: tuple[Atom, ...], origin: Origin
) -> tuple[int, Reference, tuple[str, ...]]:
    """A state's own keys override the charge and multiplicity in a geometry that it inherits."""
    stated, given = geometry.parts.stated, settings.model_fields_set
    charge = stated[0] if stated and "charge" not in given else settings.charge
    electrons = sum(atomic_number(atom.symbol) for atom in atoms if not atom.ghost) - charge
    try:
        reference = reference_of(
            settings, electrons, stated[1] if stated and charge == stated[0] else None
        )
    except InputError as error:
        if stated and error.key not in given:
            raise InputError(
                f"with its charge {stated[0]} and multiplicity {stated[1]}, {error}"
            ) from None
        raise
    used = charge, reference.twice_spin + 1
    overriding = origin.own_keys if "geometry" not in origin.own_keys else frozenset()
    overridden = overriding & {"charge", "coupling", "multiplicity"}
    if stated and used != stated and not overridden:
        key = (
            "charge"
            if charge != stated[0]
            else "multiplicity"
            if settings.coupling is None
            else "coupling"
        )
        raise InputError(
            f"the geometry gives charge {stated[0]} and multiplicity {stated[1]}; remove one of them",
            key,
        )
    if (hinted := geometry.parts.hinted) and used != hinted and not overridden:
        doubt = (
            f"the XYZ comment '{hinted[0]} {hinted[1]}' is not read as a charge and a multiplicity, which are "
            f"{used[0]} and {used[1]} here; set the keys charge and multiplicity to change them"
        )
        return charge, reference, (doubt,)
    return charge, reference, ()


def _basis(
    names: dict[str, str], atoms: tuple[Atom, ...], folder: Path
) -> tuple[tuple[str, str | Path], ...]:
    basis: list[tuple[str, str | Path]] = []
    for symbol in sorted({atom.symbol for atom in atoms}):
        name = names.get(symbol, names.get(DEFAULT_BASIS))
        if name is None:
            raise InputError(
                f"none is given for {symbol}; add it, or an entry '{DEFAULT_BASIS}'", "basis"
            )
        basis.append(
            (symbol, beside(folder, name).absolute() if "." in name or "/" in name else name)
        )
    return tuple(basis)


def _orbital_file(settings: Settings, folder: Path) -> Path:
    path = beside(folder, settings.orbitals).absolute()
    if not os.path.isfile(path):
        advice = suggestion(settings.orbitals, ORBITAL_KINDS)
        raise InputError(
            f"'{settings.orbitals}' is no kind of orbitals, and there is no file {path}; {advice}",
            "orbitals",
        )
    conflicts = {
        "occupation": settings.occupation,
        "stability": settings.stability == "follow",
        "scan": settings.scan,
    }
    for key, given in conflicts.items():
        if given:
            raise InputError(
                "orbitals from a file are used as they are, with no SCF; remove this key", key
            )
    return path
