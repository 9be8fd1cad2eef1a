"""The key `ladder`, checked alone and against the keys beside it. docs/ladders.md explains it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from noecc_cli.base.errors import InputError, suggestion
from noecc_cli.job.document import InputFile, Place, key_name
from noecc_cli.job.fields import Section, explain, flag
from noecc_cli.job.numerals import twice
from noecc_cli.job.settings import INTEGRAL_FILE_KEYS, Settings
from noecc_cli.job.table import Table

KEY = "ladder"
SHARED_ORBITALS = ("rohf", "kohn-sham", "brueckner")  # those that serve every state alike

_EXAMPLE = "{Cu1: 1/2, Cu2: 1/2}"
_MOST_SHELLS = 14  # on one centre; more is no spin of an atom
_SPELLINGS = {"centers": "centres", "error_bars": "error_bar"}

# The keys whose work the ladder does, each with the end of a message.
_CHOSEN_BY_THE_LADDER = {
    "states": "makes the states itself; remove this key, or use table.spin_ladder in its place",
    "name": "names its states itself; remove this key, or write 'title'",
    **dict.fromkeys(("coupling", "multiplicity", "ms"), "chooses the spins; remove this key"),
    "open_shells": "chooses them; remove this key, and name a shell as in {Cu1 3d: 1/2, ...}",
    **dict.fromkeys(
        INTEGRAL_FILE_KEYS,
        "needs atoms, and a file of integrals has none; use 'states' and table.spin_ladder",
    ),
}


def _centres(value: object) -> dict[str, int]:
    """2s for each centre."""
    if not isinstance(value, dict) or len(value) < 2:
        raise ValueError(f"give two or more atoms, each with its spin, as in {_EXAMPLE}")
    spins = {}
    for name, text in value.items():
        try:
            spins[name] = twice(text)
        except ValueError:
            spins[name] = 0
        if not 0 < spins[name] <= _MOST_SHELLS:
            raise InputError(
                f"{text!r:.40} is no local spin; write 1/2 for each unpaired electron on the atom, "
                "as in 1/2, 1 or 5/2",
                name,
            )
    return spins


def _error_bar(value: object) -> bool | str:
    """A flag, or the second kind of orbitals."""
    try:
        return flag(value)
    except ValueError:
        pass
    if isinstance(value, str) and value.strip():
        kind = _plain_kind(Settings.model_validate({"orbitals": value}).orbitals)
        if kind in SHARED_ORBITALS:
            return kind
    choices = ("true", "false", *SHARED_ORBITALS)
    raise ValueError(f"{value!r:.40} is not known; {suggestion(str(value), choices)}")


def _plain_kind(orbitals: str) -> str:
    """A ladder localises every kind."""
    return "rohf" if orbitals == "localised" else orbitals


class LadderKey(Section):
    """The long form. The short one is the value of `centres` alone."""

    centres: Annotated[dict[str, int], BeforeValidator(_centres)]  # 2s, by the name as written
    error_bar: Annotated[bool | str, BeforeValidator(_error_bar)] = False

    @classmethod
    def advice(cls, key: str) -> str:
        if key in Settings.model_fields:
            return "it does not belong below 'ladder:'; indent it less"
        return f"write ladder: {{centres: {_EXAMPLE}, error_bar: true}}"

    def kinds_of_orbitals(self, settings: Settings) -> list[str]:
        """The input's own, and then the second kind if there is an error bar."""
        first = _plain_kind(settings.orbitals)
        if self.error_bar is False:
            return [first]
        if self.error_bar is True:
            return [first, "brueckner" if first == "rohf" else "rohf"]
        return [first, self.error_bar]


def read_ladder_key(document: InputFile, value: object) -> tuple[LadderKey, Place]:
    """The key, and the place of its centres. Raises InputError, with the line."""
    keys: dict[str, Any] = {}
    if isinstance(value, dict):
        keys = {_SPELLINGS.get(key_name(key), str(key)): item for key, item in value.items()}
    is_long = any(key_name(key) in LadderKey.model_fields for key in keys)
    try:
        ladder = LadderKey.model_validate(keys if is_long else {"centres": value})
    except ValidationError as error:
        place, message = explain(error)
        raise document.error((KEY, *place[0 if is_long else 1 :]), message) from None
    return ladder, (KEY, "centres") if is_long else (KEY,)


def refuse_rival_keys(document: InputFile, keys: Mapping[str, object]) -> None:
    """Raise InputError for a key at the top of the file that says what the ladder decides."""
    for key, advice in _CHOSEN_BY_THE_LADDER.items():
        if key in keys:
            raise document.error((key,), f"the key 'ladder' {advice}")


def check_beside(document: InputFile, ladder: LadderKey, settings: Settings, table: Table) -> None:
    """Raise InputError for a value of another key that would spoil the ladder."""
    given = settings.model_fields_set
    kinds = ladder.kinds_of_orbitals(settings)
    has_mixing = len(ladder.centres) > 2
    faults: dict[Place, tuple[bool, str]] = {
        ("orbitals",): (
            settings.orbitals in ("csf", "casscf"),
            f"the states of a 'ladder' share their orbitals; use {', '.join(SHARED_ORBITALS)} or "
            "a file, or else 'states' and table.spin_ladder",
        ),
        ("localise",): (
            "localise" in given and not settings.localise,
            "a 'ladder' needs its open shells on the centres; remove this key",
        ),
        ("relax_reference",): (
            has_mixing and settings.relax_reference is False,
            "with three or more centres the states of one spin must mix; remove this key",
        ),
        ("compare",): (
            has_mixing and settings.broken_symmetry is not None,
            f"Yamaguchi's projection gives the J of two centres; remove {settings.broken_symmetry}",
        ),
        (KEY, "error_bar"): (
            len(set(kinds)) < len(kinds),
            f"the ladder is on {kinds[0]} orbitals already; write true, or another kind",
        ),
        ("table", "spin_ladder"): (
            bool(table.spin_ladder),
            "the key 'ladder' adds the gaps and J itself; remove this key",
        ),
        ("table", "energy"): (table.energy != "total", "J needs total energies; remove this key"),
    }
    for place, (is_fault, message) in faults.items():
        if is_fault:
            raise document.error(place, message)
