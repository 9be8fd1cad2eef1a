"""The keys that describe one state, each checked alone and converted from text.

docs/input.md says what they mean. Their names and defaults enter `Job.fingerprint`, and their order
decides which of several faults is reported.
"""

from contextlib import suppress
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, model_validator

from noecc_cli.base.errors import suggestion
from noecc_cli.base.units import parse_bytes
from noecc_cli.equations.method import EnergyTerm, Redundancy
from noecc_cli.job.coupling import Combination, parse_coupling
from noecc_cli.job.elements import element
from noecc_cli.job.fields import Flag, Number, Section, Whole, choose, flag, listed, one_of, within
from noecc_cli.job.numerals import number, plain_minus, twice, whole_number
from noecc_cli.job.scan import named_variables, scan_values
from noecc_cli.job.table import Table
from noecc_cli.solver.convergence import Convergence

DEFAULT_BASIS = "default"  # in `basis`, stands for every element that is not named
# With their printed names.
COMPARISONS = {
    "uccsd": "uCCSD",
    "uccsd(t)": "uCCSD(T)",
    "uccd": "uCCD",
    "fci": "FCI",
    "bs-uccsd": "BS-UCCSD",
    "bs-uccsd(t)": "BS-UCCSD(T)",
}
BROKEN_SYMMETRY = ("bs-uccsd", "bs-uccsd(t)")
DEFAULT_FUNCTIONAL = "pbe0"
DEFAULT_OCCUPATION = 1e-5  # below which `frozen_natural_orbitals: true` drops an orbital
ORBITAL_KINDS = ("rohf", "localised", "csf", "casscf", "brueckner", "kohn-sham")

PROPERTIES = ("dipole", "natural-orbitals", "spin-density", "gradient", "frequencies")
RELAXED_PROPERTIES = ("dipole", "gradient", "frequencies")  # the orbitals respond in these

FILE_KEYS = ("title", "states", "table", "ladder")  # those that no state overrides

INTEGRAL_FILE_KEYS = ("fcidump", "trexio")

# These describe a molecule or its SCF, and have no meaning for a file of integrals.
NOT_WITH_FCIDUMP = (
    "geometry",
    "variables",
    "scan",
    "units",
    "basis",
    "charge",
    "symmetry",
    "cartesian",
    "x2c",
    "density_fitting",
    "orbitals",
    "functional",
    "occupation",
    "localise",
    "stability",
)

# What other programs call our keys.
_OTHER_PROGRAMS = {
    **dict.fromkeys(("atom", "atoms", "molecule", "xyz", "coordinates"), "geometry"),
    **dict.fromkeys(("frozen", "freeze_core"), "frozen_core"),
    **dict.fromkeys(("order", "method"), "truncation"),
    **dict.fromkeys(("df", "ri", "auxbasis"), "density_fitting"),
    **dict.fromkeys(("opt", "geometry_optimisation"), "optimise"),
    **dict.fromkeys(("field", "efield"), "electric_field"),
    "xc": "functional",
    **dict.fromkeys(("fno", "nat_orbs", "occ_tolerance"), "frozen_natural_orbitals"),
    "mult": "multiplicity",
    "max_memory": "memory",
}
_STRONGEST_FIELD = 1.0
_HIGHEST_OCCUPATION = 0.01  # as a threshold; few virtual orbitals of any molecule have more
_ORDERS = {"linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4, "full": None}
_ORBITAL_SYNONYMS = {
    "localized": "localised",
    "rhf": "rohf",
    **dict.fromkeys(("brückner", "bruckner"), "brueckner"),
    **dict.fromkeys(("kohn_sham", "kohn sham"), "kohn-sham"),
}
_UNIT_SYNONYMS = {
    **dict.fromkeys(("au", "bohrs"), "bohr"),
    **dict.fromkeys(("angstroms", "ångström", "ang", "å"), "angstrom"),
}


def parse_order(value: object) -> int | None:
    """The truncation n in equation (2) of docs/theory.md; None for full order.

    >>> parse_order("quadratic"), parse_order("5"), parse_order("full")
    (2, 5, None)
    """
    if _is_digits(value) and whole_number(value) > 0:
        return whole_number(value)
    try:
        return choose(value, _ORDERS)
    except ValueError:
        if "(t)" in str(value).lower():
            raise ValueError("write the order alone, such as full, and add triples: true") from None
        raise ValueError(
            f"{value!r} is no order; write linear, quadratic, a whole number or full"
        ) from None


def _is_digits(value: object) -> bool:
    return isinstance(value, str) and value.strip().isdecimal()


def _is_filled_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _basis(value: object) -> dict[str, str]:
    """The name of a basis set or of its file, by element or by DEFAULT_BASIS."""
    given = value if isinstance(value, dict) else {DEFAULT_BASIS: value}
    if not all(map(_is_filled_text, given.values())):
        raise ValueError(
            "give a name such as cc-pVDZ, or one for each element: {O: cc-pVTZ, H: cc-pVDZ}"
        )
    names = {}
    for key, name in given.items():
        symbol = DEFAULT_BASIS if key.lower() == DEFAULT_BASIS else element(key)
        names[symbol] = plain_minus(str(name)).strip()
    if len(names) < len(given):
        raise ValueError("an element is given twice; keep one")
    return names


def _bases(value: object) -> list[dict[str, str]]:
    bases = [_basis(each) for each in listed(value)]
    # Neither the order of the elements nor letter case makes another basis.
    distinct = {repr(sorted(basis.items())).lower() for basis in bases}
    if len(distinct) < len(bases):
        raise ValueError("one basis is listed twice; keep one")
    return bases


def _geometry(value: object) -> str:
    """One text, from text or from a list of atoms, each of them text or a list of fields."""
    lines = []
    for atom in listed(value):
        fields = listed(atom)
        if not all(isinstance(field, str) for field in fields):
            raise ValueError("expected atoms, one a line, or the path of a file")
        lines.append(" ".join(fields))
    return "\n".join(lines)


def _frozen_core(value: object) -> int | bool:
    """A number of orbitals, or True for the chemical core."""
    if _is_digits(value):
        return whole_number(value)
    try:
        return flag(value)
    except ValueError:
        raise ValueError(
            f"{value!r} is not known; write a number of orbitals, true or false"
        ) from None


def _density_fitting(value: object) -> bool | str:
    """A flag, or the name of an auxiliary basis."""
    if not _is_filled_text(value):
        raise ValueError("write true, false or the name of an auxiliary basis, such as cc-pVTZ-RI")
    try:
        return flag(value)
    except ValueError:
        return plain_minus(str(value)).strip()


def _natural_threshold(value: object) -> float | None:
    """An occupation, or a flag. False is as good as no key."""
    with suppress(ValueError):
        return DEFAULT_OCCUPATION if flag(value) else None
    with suppress(ValueError):
        if 0 <= number(value) <= _HIGHEST_OCCUPATION:
            return number(value)
    raise ValueError(
        f"write true, false, or the least occupation to keep, from 0 to {_HIGHEST_OCCUPATION:g}, "
        "such as 1e-5"
    )


def _orbitals(value: object) -> str:
    """One of the kinds, or else a path."""
    if not _is_filled_text(value):
        raise ValueError(f"expected one of {', '.join(ORBITAL_KINDS)}, or the path of a file")
    text = str(value).strip()
    kind = _ORBITAL_SYNONYMS.get(text.lower(), text.lower())
    return kind if kind in ORBITAL_KINDS else text


def _functional(value: object) -> str:
    """Whether PySCF knows it is checked along with the basis."""
    if not _is_filled_text(value):
        raise ValueError(f"expected the name of a functional, such as {DEFAULT_FUNCTIONAL}")
    return plain_minus(str(value)).strip().lower()


def _open_shells(value: object) -> list[str]:
    entries = listed(value)
    if not all(map(_is_filled_text, entries)):
        raise ValueError("expected a list such as [4, 5], [A1, B1] or [C1 2p, C4 2p]")
    return [" ".join(entry.split()) for entry in entries]


def _alpha_beta(value: object) -> tuple[int, int]:
    """The electrons of each spin in one symmetry. A total is paired as far as it can be."""
    counts = [whole_number(count) for count in listed(value)]
    if len(counts) == 1:
        pairs = counts[0] // 2
        counts = [counts[0] - pairs, pairs]
    if len(counts) == 2:
        alpha, beta = counts
        if 0 <= beta <= alpha:
            return alpha, beta
    raise ValueError("give a number of electrons, or [alpha, beta] with no more beta than alpha")


def _diis(value: object) -> int:
    """The number of vectors. True stands for the default, and false for none."""
    try:
        return Convergence.diis if flag(value) else 0
    except ValueError:
        return whole_number(value)


def _spin_projection(value: object) -> float:
    return twice(value) / 2


def _properties(value: object) -> tuple[str, ...] | None:
    """Once each, in the order of PROPERTIES. An empty list is as good as no key."""
    if isinstance(value, str) and "," in value:
        raise ValueError(f"write the list in brackets: [{value}]")
    names = {choose(each, {name: name for name in PROPERTIES}) for each in listed(value)}
    return tuple(name for name in PROPERTIES if name in names) or None


def _electric_field(value: object) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError("give its x, y and z in atomic units, as in [0, 0, 0.001]")
    components = tuple(map(number, value))
    if max(map(abs, components)) > _STRONGEST_FIELD:
        raise ValueError(
            f"no molecule survives this; give at most {_STRONGEST_FIELD:g} in atomic units, "
            "of which one is 51.4 V per angstrom"
        )
    return components


def _memory(value: object) -> int:
    return parse_bytes(str(value))


class Solver(Section):
    """The keys below `solver`, which become a `Convergence`. Energies are in Eh."""

    energy_tolerance: Annotated[float, within(number, 1e-13, 1e-2)] = Convergence.energy_tolerance
    max_iterations: Annotated[int, within(whole_number, 1, 100_000)] = Convergence.max_iterations
    diis: Annotated[int, within(_diis, 0, 100)] = Convergence.diis
    level_shift: Annotated[float, within(number, 0, 100)] = Convergence.level_shift

    @classmethod
    def advice(cls, key: str) -> str:
        if key in Settings.model_fields:
            return "it does not belong below 'solver:'; indent it less"
        return super().advice(key)


_Excitations = Annotated[str, one_of("SD", "D")]


class Truncation(Section):
    """An entry of `truncation`: an order, with the variations that give its method another name.

    An order may stand alone. A variation that is None is taken from the state.
    """

    order: Annotated[int | None, BeforeValidator(parse_order)]
    excitations: _Excitations | None = None
    normal_ordered: Flag | None = None

    @model_validator(mode="before")
    @classmethod
    def _order_alone(cls, value: object) -> Any:
        if isinstance(value, dict):
            return value
        parse_order(value)  # so that a fault is laid at `truncation` itself
        return {"order": value}


_ScanValues = Annotated[tuple[float, ...], BeforeValidator(scan_values)]
_Scan = Annotated[dict[str, _ScanValues], BeforeValidator(named_variables)]
_Variables = Annotated[dict[str, Number], BeforeValidator(named_variables)]
_AlphaBeta = Annotated[tuple[int, int], BeforeValidator(_alpha_beta)]
_Truncations = Annotated[tuple[Truncation, ...], BeforeValidator(listed)]
_Redundancy = Annotated[Redundancy | None, one_of(*get_args(Redundancy))]
_Comparison = Annotated[str, one_of(*COMPARISONS)]


class Settings(Section):
    """The keys of one entry of `states`, with those that it inherits from the top of the file.

    >>> settings = Settings.model_validate({"Frozen-Core": "yes", "ms": "-1/2", "units": "au"})
    >>> settings.frozen_core, settings.ms, settings.units
    (True, -0.5, 'bohr')
    """

    name: str = ""

    # The system
    geometry: Annotated[str | None, BeforeValidator(_geometry)] = None
    variables: _Variables = Field(default_factory=dict)
    scan: _Scan = Field(default_factory=dict)
    units: Annotated[str, one_of("angstrom", "bohr", **_UNIT_SYNONYMS)] = "angstrom"
    basis: Annotated[tuple[dict[str, str], ...], BeforeValidator(_bases)] = ()
    charge: Whole = 0
    symmetry: Flag = True
    cartesian: Flag = False
    x2c: Flag = False
    density_fitting: Annotated[bool | str, BeforeValidator(_density_fitting)] = False
    electric_field: Annotated[tuple[float, ...] | None, BeforeValidator(_electric_field)] = None
    fcidump: str | None = None
    trexio: str | None = None
    doubly_occupied: Annotated[tuple[Whole, ...], BeforeValidator(listed)] = ()

    # The reference
    coupling: Annotated[Combination | None, BeforeValidator(parse_coupling)] = None
    multiplicity: Annotated[int | None, within(whole_number, 1, 100)] = None
    ms: Annotated[float | None, BeforeValidator(_spin_projection)] = None
    relax_reference: Flag | None = None

    # The orbitals
    orbitals: Annotated[str, BeforeValidator(_orbitals)] = "rohf"
    functional: Annotated[str | None, BeforeValidator(_functional)] = None
    open_shells: Annotated[tuple[str, ...], BeforeValidator(_open_shells)] = ()
    occupation: dict[str, _AlphaBeta] = Field(default_factory=dict)
    localise: Flag = False
    stability: Annotated[str, one_of("check", "follow", "off", true="check", false="off")] = "check"
    frozen_core: Annotated[int | bool, BeforeValidator(_frozen_core)] = 0
    frozen_natural_orbitals: Annotated[float | None, BeforeValidator(_natural_threshold)] = None

    # The method
    truncation: _Truncations = (Truncation.model_validate("quadratic"),)
    excitations: _Excitations = "SD"
    redundancy: _Redundancy = None  # the default depends on the orbitals and the reference
    energy_term: Annotated[EnergyTerm, one_of("by-order", "whole")] = "by-order"
    normal_ordered: Flag = True
    triples: Flag | None = None
    compare: Annotated[tuple[_Comparison, ...], BeforeValidator(listed)] = ()
    solver: Solver = Solver.model_validate({})
    memory: Annotated[int | None, BeforeValidator(_memory)] = None  # bytes

    # Beyond the energy
    properties: Annotated[tuple[str, ...] | None, BeforeValidator(_properties)] = None
    optimise: Flag | None = None

    @property
    def keeps_amplitudes(self) -> bool:
        """Whether any step follows their solution."""
        return bool(self.triples or self.properties or self.optimise)

    @property
    def drops_virtuals(self) -> bool:
        """Whether it has frozen natural orbitals, with any threshold."""
        return self.frozen_natural_orbitals is not None

    @property
    def integral_file_key(self) -> str | None:
        """The key that names a file of integrals; None for a molecule."""
        return next((key for key in INTEGRAL_FILE_KEYS if getattr(self, key) is not None), None)

    @property
    def has_orbital_file(self) -> bool:
        """Whether `orbitals` is a path."""
        return self.orbitals not in ORBITAL_KINDS

    @property
    def localises(self) -> bool:
        """Whether either key asks for localised open shells."""
        return self.localise or self.orbitals == "localised"

    @property
    def broken_symmetry(self) -> str | None:
        """The earliest of the broken-symmetry methods in `compare`, if there is one."""
        return next((name for name in self.compare if name in BROKEN_SYMMETRY), None)

    @property
    def convergence(self) -> Convergence:
        """The keys below `solver`, as the solver takes them."""
        return Convergence(**self.solver.model_dump())

    @classmethod
    def advice(cls, key: str) -> str:
        if key in Solver.model_fields:
            return "it belongs below 'solver:'"
        if key in FILE_KEYS:
            return "it belongs at the top level of the file"
        if key in Table.model_fields and key != "unit":  # that is likelier to be a slip for `units`
            return "it belongs below 'table:'"
        if key in _OTHER_PROGRAMS:
            return f"did you mean '{_OTHER_PROGRAMS[key]}'?"
        if named := [name for name in PROPERTIES if name.replace("-", "_") == key]:
            return f"write 'properties: [{named[0]}]'"
        if key == "spin":
            return "give 'multiplicity' (2S + 1) or 'coupling'"
        return suggestion(key, (*cls.model_fields, *FILE_KEYS))
