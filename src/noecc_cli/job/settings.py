"""The keys that describe one state."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from noecc_cli.base.errors import suggestion
from noecc_cli.base.text import number, plain_minus, twice, whole_number
from noecc_cli.base.units import parse_bytes
from noecc_cli.equations.method import EnergyTerm, Redundancy
from noecc_cli.job.coupling import Combination, parse_coupling
from noecc_cli.job.elements import element
from noecc_cli.job.fields import Flag, Number, Section, Whole, choose, flag, listed, one_of, within
from noecc_cli.job.scan import named_variables, scan_values
from noecc_cli.job.table import Table
from noecc_cli.solver.convergence import Convergence

FILE_KEYS = ("title", "states", "table")  # those that no state overrides
DEFAULT_BASIS = "default"
COMPARISONS = {"uccsd": "uCCSD", "uccd": "uCCD", "fci": "FCI"}

ORBITAL_KINDS = ("rohf", "localised", "csf", "casscf")

# What other programs call our keys.
_OTHER_PROGRAMS = {
    **dict.fromkeys(("atom", "atoms", "molecule", "xyz", "coordinates"), "geometry"),
    **dict.fromkeys(("frozen", "freeze_core"), "frozen_core"),
    **dict.fromkeys(("order", "method"), "truncation"),
    **dict.fromkeys(("df", "ri", "auxbasis"), "density_fitting"),
    "mult": "multiplicity",
    "max_memory": "memory",
}
_ORDERS = {"linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4, "full": None}


def parse_order(value: object) -> int | None:
    if isinstance(value, str) and value.strip().isdecimal() and whole_number(value) > 0:
        return whole_number(value)
    try:
        return choose(value, _ORDERS)
    except ValueError:
        raise ValueError(
            f"{value!r} is no order; write linear, quadratic, a whole number or full"
        ) from None


def _basis(value: object) -> dict[str, str]:
    names = value if isinstance(value, dict) else {DEFAULT_BASIS: value}
    if not all(isinstance(name, str) and name.strip() for name in names.values()):
        raise ValueError(
            "give a name such as cc-pVDZ, or one for each element: {O: cc-pVTZ, H: cc-pVDZ}"
        )
    result = {
        DEFAULT_BASIS if key.lower() == DEFAULT_BASIS else element(key): plain_minus(
            str(name)
        ).strip()
        for key, name in names.items()
    }
    if len(result) < len(names):
        raise ValueError("an element is given twice; keep one")
    return result


def _bases(value: object) -> list[dict[str, str]]:
    bases = [_basis(each) for each in listed(value)]
    if len({repr(sorted(each.items())).lower() for each in bases}) < len(bases):
        raise ValueError("one basis is listed twice; keep one")
    return bases


def _geometry(value: object) -> str:
    """Text, or a list of atoms."""
    rows = [listed(row) for row in listed(value)]
    if not all(isinstance(field, str) for row in rows for field in row):
        raise ValueError("expected atoms, one a line, or the path of a file")
    return "\n".join(" ".join(row) for row in rows)


def _frozen_core(value: object) -> int | bool:
    if isinstance(value, str) and value.strip().isdecimal():
        return whole_number(value)
    try:
        return flag(value)
    except ValueError:
        raise ValueError(
            f"{value!r} is not known; write a number of orbitals, true or false"
        ) from None


def _density_fitting(value: object) -> bool | str:
    try:
        return flag(value)
    except ValueError:
        if isinstance(value, str) and value.strip():
            return plain_minus(value).strip()
        raise ValueError(
            "write true, false or the name of an auxiliary basis, such as cc-pVTZ-RI"
        ) from None


def _orbitals(value: object) -> str:
    """One of the kinds, or else a path."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"expected one of {', '.join(ORBITAL_KINDS)}, or the path of a file")
    word = value.strip().lower()
    word = {"localized": "localised", "rhf": "rohf"}.get(word, word)
    return word if word in ORBITAL_KINDS else value.strip()


def _open_shells(value: object) -> list[str]:
    entries = listed(value)
    if not all(isinstance(entry, str) and entry.strip() for entry in entries):
        raise ValueError("expected a list such as [4, 5], [A1, B1] or [C1 2p, C4 2p]")
    return [" ".join(entry.split()) for entry in entries]


def _alpha_beta(value: object) -> tuple[int, int]:
    counts = [whole_number(count) for count in listed(value)]
    if len(counts) == 1:
        counts = [counts[0] - counts[0] // 2, counts[0] // 2]
    if len(counts) != 2 or not 0 <= counts[1] <= counts[0]:
        raise ValueError(
            "give a number of electrons, or [alpha, beta] with no more beta than alpha"
        )
    return counts[0], counts[1]


def _diis(value: object) -> int:
    try:
        return Convergence.diis if flag(value) else 0
    except ValueError:
        return whole_number(value)


ScanValues = Annotated[tuple[float, ...], BeforeValidator(scan_values)]
ExcitationLevels = Annotated[str, one_of("SD", "D")]


class Solver(Section):
    energy_tolerance: Annotated[float, within(number, 1e-13, 1e-2)] = Convergence.energy_tolerance
    max_iterations: Annotated[int, within(whole_number, 1, 100_000)] = Convergence.max_iterations
    diis: Annotated[int, within(_diis, 0, 100)] = Convergence.diis
    level_shift: Annotated[float, within(number, 0, 100)] = Convergence.level_shift

    @classmethod
    def advice(cls, key: str) -> str:
        return (
            "it does not belong below 'solver:'; indent it less"
            if key in Settings.model_fields
            else super().advice(key)
        )


class Truncation(Section):
    """An order, with the variations that would give its method another name."""

    order: Annotated[int | None, BeforeValidator(parse_order)]
    excitations: ExcitationLevels | None = None
    normal_ordered: Flag | None = None

    @model_validator(mode="before")
    @classmethod
    def _order_alone(cls, value: object) -> Any:
        if isinstance(value, dict):
            return value
        parse_order(value)  # so that a fault is laid at `truncation` itself
        return {"order": value}


class Settings(Section):
    name: str = ""
    geometry: Annotated[str | None, BeforeValidator(_geometry)] = None
    variables: Annotated[dict[str, Number], BeforeValidator(named_variables)] = Field(
        default_factory=dict
    )
    scan: Annotated[dict[str, ScanValues], BeforeValidator(named_variables)] = Field(
        default_factory=dict
    )
    units: Annotated[
        str,
        one_of(
            "angstrom",
            "bohr",
            au="bohr",
            bohrs="bohr",
            angstroms="angstrom",
            ångström="angstrom",
            ang="angstrom",
            å="angstrom",
        ),
    ] = "angstrom"
    basis: Annotated[tuple[dict[str, str], ...], BeforeValidator(_bases)] = ()
    charge: Whole = 0
    symmetry: Flag = True
    cartesian: Flag = False
    x2c: Flag = False
    density_fitting: Annotated[bool | str, BeforeValidator(_density_fitting)] = False
    fcidump: str | None = None
    doubly_occupied: Annotated[tuple[Whole, ...], BeforeValidator(listed)] = ()
    coupling: Annotated[Combination | None, BeforeValidator(parse_coupling)] = None
    multiplicity: Annotated[int | None, within(whole_number, 1, 100)] = None
    ms: Annotated[float | None, BeforeValidator(lambda value: twice(value) / 2)] = None
    orbitals: Annotated[str, BeforeValidator(_orbitals)] = "rohf"
    open_shells: Annotated[tuple[str, ...], BeforeValidator(_open_shells)] = ()
    occupation: dict[str, Annotated[tuple[int, int], BeforeValidator(_alpha_beta)]] = Field(
        default_factory=dict
    )
    localise: Flag = False
    stability: Annotated[str, one_of("check", "follow", "off", true="check", false="off")] = "check"
    frozen_core: Annotated[int | bool, BeforeValidator(_frozen_core)] = 0
    truncation: Annotated[tuple[Truncation, ...], BeforeValidator(listed)] = (
        Truncation.model_validate("quadratic"),
    )
    excitations: ExcitationLevels = "SD"
    redundancy: Annotated[Redundancy, one_of("singles-first", "minimum-norm")] = "singles-first"
    energy_term: Annotated[EnergyTerm, one_of("by-order", "whole")] = "by-order"
    normal_ordered: Flag = True
    compare: Annotated[
        tuple[Annotated[str, one_of(*COMPARISONS)], ...], BeforeValidator(listed)
    ] = ()
    solver: Solver = Solver.model_validate({})
    memory: Annotated[int | None, BeforeValidator(lambda value: parse_bytes(str(value)))] = None

    @property
    def convergence(self) -> Convergence:
        return Convergence(**self.solver.model_dump())

    @classmethod
    def advice(cls, key: str) -> str:
        if key in Solver.model_fields:
            return "it belongs below 'solver:'"
        if key in FILE_KEYS:
            return "it belongs at the top level of the file"
        if key in Table.model_fields and key != "unit":
            return "it belongs below 'table:'"
        if key in _OTHER_PROGRAMS:
            return f"did you mean '{_OTHER_PROGRAMS[key]}'?"
        if key == "spin":
            return "give 'multiplicity' (2S + 1) or 'coupling'"
        return suggestion(key, (*cls.model_fields, *FILE_KEYS))
