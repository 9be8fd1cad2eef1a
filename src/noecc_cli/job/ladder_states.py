"""From the key `ladder` to its states, as if each had been written out under `states`.

`ladder: {Ni1: 1, Cu2: 1/2}` stands for

    localise: true
    open_shells: [Ni1, Ni1, Cu2]
    truncation: full
    triples: true
    states: [{name: doublet, coupling: "++-"}, {name: quartet, coupling: "+++"}]

The centre of largest spin comes first in the coupling, which makes most states single CSFs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.equations.limits import MOST_ACTIVE_ORBITALS, MOST_IN_A_COMBINATION, triples_can_run
from noecc_cli.job.converters import ORBITAL_KINDS
from noecc_cli.job.document import InputFile, Place
from noecc_cli.job.geometry import Geometry
from noecc_cli.job.ladder import UNIT, Centre, Ladder, OrderChoice
from noecc_cli.job.ladder_key import KEY, LadderKey
from noecc_cli.job.make_states import make_states
from noecc_cli.job.molecule import Atom, atom_names
from noecc_cli.job.origin import Origin
from noecc_cli.job.settings import BROKEN_SYMMETRY, Settings, Truncation
from noecc_cli.job.spin_ladder import ladder_of
from noecc_cli.job.state import State
from noecc_cli.job.table import DerivedRow
from noecc_cli.spin.csf import Reference
from noecc_cli.spin.heisenberg import model_states, total_spins

_MOST_WITH_EVERY_RUNG = 4  # open shells of two centres
_MOST_AT_FULL_ORDER = 3  # by default; the equations for one more take minutes to generate

_MADE_KEYS = frozenset({"coupling", "open_shells"})


class LadderJob(NamedTuple):
    """What the key adds to a job."""

    states: tuple[State, ...]
    ladders: tuple[Ladder, ...]
    gaps: list[DerivedRow]  # between the states by their names in the input, not yet at points
    order: OrderChoice | None  # None if the input has `truncation`


def make_ladders(key: LadderKey, place: Place, settings: Settings, file: InputFile) -> LadderJob:
    """`place` is that of the centres. Raises InputError, with the line and the key."""
    shells = _shells_of(list(key.centres.values()))
    _check_size(shells, file)
    references = _references(shells)
    order = None
    if "truncation" not in settings.model_fields_set:
        truncation, order = _order_for(references[0].orbitals, settings)
        settings = settings.model_copy(update={"truncation": (truncation,)})
    origin = Origin(file, (), _MADE_KEYS, made_by=KEY)

    centres = _centres(list(key.centres), shells, _atoms(settings, origin), file, place)

    states: list[State] = []
    ladders: list[Ladder] = []
    gaps: list[DerivedRow] = []
    kinds = key.kinds_of_orbitals(settings)
    for kind in kinds:
        is_repeat = kind != kinds[0]
        names = [f"{name} on {kind}" if is_repeat else name for name in _names(references)]
        along_scans = []
        for name, reference in zip(names, references, strict=True):
            own = _state_settings(_on_orbitals(settings, kind, kinds), reference, centres)
            along_scans.append(make_states(own.model_copy(update={"name": name}), origin))
        states += [state for along_scan in along_scans for state in along_scan]
        ladders += _ladders(along_scans, centres, kind, is_repeat)
        zero = names[0] if len(centres) == 2 else names[-1]  # the lone state of its spin
        others = [name for name in names if name != zero]
        gaps += [DerivedRow.model_validate({"gap": [name, zero], "unit": UNIT}) for name in others]
    if order and settings.triples is None and all(map(triples_can_run, references)):
        states = [state.with_added_triples(True) for state in states]
    return LadderJob(tuple(states), tuple(ladders), gaps, order)


def _shells_of(twice_spins: Sequence[int]) -> list[range]:
    """The places in the coupling of each centre's open shells.

    >>> _shells_of([1, 2, 1])
    [range(2, 3), range(0, 2), range(3, 4)]
    """
    shells = [range(0)] * len(twice_spins)
    start = 0
    for centre in sorted(range(len(shells)), key=lambda centre: -twice_spins[centre]):
        shells[centre] = range(start, start + twice_spins[centre])
        start += twice_spins[centre]
    return shells


def _check_size(shells: Sequence[range], file: InputFile) -> None:
    count = sum(map(len, shells))
    if len(shells) > 2 and count > MOST_IN_A_COMBINATION:
        raise file.error(
            (KEY,),
            f"with three or more centres the states of one spin mix, which runs for at most "
            f"{MOST_IN_A_COMBINATION} open shells, and these spins make {count}; find each J from "
            "a pair of centres, with closed-shell ions in the places of the others",
        )
    if count > MOST_ACTIVE_ORBITALS:
        raise file.error(
            (KEY,),
            f"these spins make {count} open shells, and a state may have at most "
            f"{MOST_ACTIVE_ORBITALS}; use a model with smaller spins",
        )


def _references(shells: Sequence[range]) -> list[Reference]:
    """In order of rising spin. A large pair has the two ends of its ladder, which are single CSFs.

    >>> [state.label for state in _references([range(5), range(5, 10)])]
    ['+++++-----', '++++++++++']
    """
    count = sum(map(len, shells))
    if len(shells) == 2 and count > _MOST_WITH_EVERY_RUNG:
        larger = "+" * max(map(len, shells))
        return [Reference.single(larger.ljust(count, sign)) for sign in "-+"]
    return [state for spin in total_spins(shells) for state in model_states(shells, spin)]


def _names(references: Sequence[Reference]) -> list[str]:
    """The multiplicity, and the CSF that a state starts from if it shares that with another."""
    names = [reference.multiplicity_name for reference in references]
    return [
        name if names.count(name) == 1 else reference.default_name
        for name, reference in zip(names, references, strict=True)
    ]


def _order_for(shells: int, settings: Settings) -> tuple[Truncation, OrderChoice]:
    """The highest that can run. workflow/ladder_order.py then holds it against the memory."""
    if shells > _MOST_AT_FULL_ORDER:
        obstacle = f"is the default for at most {_MOST_AT_FULL_ORDER} open shells"
    elif not settings.normal_ordered:
        obstacle = "needs normal ordering"
    else:
        choice = OrderChoice("full order, if it fits in the memory", is_open=True)
        return Truncation.model_validate("full"), choice
    choice = OrderChoice(f"quadratic order, since full order {obstacle}")
    return Truncation.model_validate("quadratic"), choice


def _atoms(settings: Settings, origin: Origin) -> tuple[Atom, ...]:
    """Those of the geometry; of a scan, at its start."""
    with origin.locating_errors("geometry"):
        if settings.geometry is None:
            raise InputError("missing; give the atoms or a file of them")
        geometry = Geometry(settings.geometry, origin.file.path.parent, settings.units)
        starts = {variable: values[0] for variable, values in settings.scan.items()}
        return geometry.atoms(settings.variables | starts)


def _centres(
    names: Sequence[str],
    shells: Sequence[range],
    atoms: Sequence[Atom],
    file: InputFile,
    place: Place,
) -> tuple[Centre, ...]:
    centres: list[Centre] = []
    for text, own_shells in zip(names, shells, strict=True):
        word, _, character = " ".join(text.split()).partition(" ")
        try:
            atom = _atom_named(word, atoms)
            if any(atom == earlier.atom for earlier in centres):
                raise InputError("this atom is named twice; give it once, with its whole spin")
        except InputError as error:
            raise file.error((*place, text), str(error)) from None
        centres.append(Centre(atom_names(atoms)[atom], atom, character, own_shells))
    return tuple(centres)


def _atom_named(word: str, atoms: Sequence[Atom]) -> int:
    """By its name, or by its element if it is the one atom of that."""
    real = {place: name for place, name in enumerate(atom_names(atoms)) if not atoms[place].ghost}
    found = [
        place
        for place, name in real.items()
        if word.lower() in (name.lower(), atoms[place].symbol.lower())
    ]
    if not found:
        raise InputError(f"there is no such atom; {suggestion(word, real.values())}")
    if len(found) > 1:
        choices = ", ".join(real[place] for place in found)
        raise InputError(f"this means several atoms ({choices}); name each centre by itself")
    return found[0]


def _on_orbitals(settings: Settings, kind: str, kinds: Sequence[str]) -> Settings:
    """The settings for one of the `kinds` of orbitals."""
    changes: dict[str, Any] = {"orbitals": kind, "localise": True}
    if kind != "kohn-sham" and "kohn-sham" in kinds:
        changes["functional"] = None
    if kind != kinds[0]:
        changes["compare"] = ()  # they would come out much the same
    return settings.model_copy(update=changes)


def _state_settings(
    settings: Settings, reference: Reference, centres: Sequence[Centre]
) -> Settings:
    in_order = sorted(centres, key=lambda centre: centre.shells.start)
    changes: dict[str, Any] = {
        "coupling": reference.csfs,
        "open_shells": tuple(_open_shell(centre) for centre in in_order for _ in centre.shells),
    }
    if len(centres) > 2 and not reference.is_high_spin:
        changes["relax_reference"] = True
    if len(reference.csfs) > 1:  # a rung between the ends has no broken-symmetry determinant
        changes["compare"] = tuple(name for name in settings.compare if name not in BROKEN_SYMMETRY)
    return settings.model_copy(update=changes)


def _open_shell(centre: Centre) -> str:
    """An entry of `open_shells`. There a lone B1 is a symmetry, so boron's shell is added."""
    character = centre.character or ("2" if centre.name.upper() in ("B1", "B2") else "")
    return f"{centre.name} {character}".strip()


def _ladders(
    along_scans: Sequence[Sequence[State]], centres: tuple[Centre, ...], kind: str, is_repeat: bool
) -> Iterator[Ladder]:
    """One for each point. `along_scans` is [state, point]."""
    orbitals = kind if kind in ORBITAL_KINDS else Path(kind).name
    for rungs in zip(*along_scans, strict=True):
        yield replace(ladder_of(rungs), centres=centres, orbitals=orbitals, is_repeat=is_repeat)
