"""The keys that describe one state, each checked alone. `converters.py` reads their text.

docs/input.md says what they mean. Their names and defaults enter `Job.fingerprint`, and their order
decides which of several faults is reported.
"""

from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, model_validator

from noecc_cli.base.errors import suggestion
from noecc_cli.equations.method import EnergyTerm, Redundancy
from noecc_cli.job.converters import (
    ORBITAL_KINDS,
    PROPERTIES,
    parse_alpha_beta,
    parse_bases,
    parse_density_fitting,
    parse_diis,
    parse_electric_field,
    parse_frozen_core,
    parse_functional,
    parse_geometry,
    parse_memory,
    parse_natural_threshold,
    parse_open_shells,
    parse_orbitals,
    parse_order,
    parse_properties,
    parse_spin_projection,
)
from noecc_cli.job.coupling import Combination, parse_coupling
from noecc_cli.job.fields import Flag, Number, Section, Whole, listed, one_of, within
from noecc_cli.job.numerals import number, whole_number
from noecc_cli.job.scan import named_variables, scan_values
from noecc_cli.job.table import Table
from noecc_cli.solver.convergence import Convergence

# With their printed names.
COMPARISONS = {
    "uccsd": "uCCSD",
    "uccsd(t)": "uCCSD(T)",
    "uccd": "uCCD",
    "rccsd": "rCCSD",
    "fci": "FCI",
    "bs-uccsd": "BS-UCCSD",
    "bs-uccsd(t)": "BS-UCCSD(T)",
}
BROKEN_SYMMETRY = ("bs-uccsd", "bs-uccsd(t)")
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
_UNIT_SYNONYMS = {
    **dict.fromkeys(("au", "bohrs"), "bohr"),
    **dict.fromkeys(("angstroms", "ångström", "ang", "å"), "angstrom"),
}


class Solver(Section):
    """The keys below `solver`, which become a `Convergence`. Energies are in Eh."""

    energy_tolerance: Annotated[float, within(number, 1e-13, 1e-2)] = Convergence.energy_tolerance
    max_iterations: Annotated[int, within(whole_number, 1, 100_000)] = Convergence.max_iterations
    diis: Annotated[int, within(parse_diis, 0, 100)] = Convergence.diis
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
_AlphaBeta = Annotated[tuple[int, int], BeforeValidator(parse_alpha_beta)]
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
    geometry: Annotated[str | None, BeforeValidator(parse_geometry)] = None
    variables: _Variables = Field(default_factory=dict)
    scan: _Scan = Field(default_factory=dict)
    units: Annotated[str, one_of("angstrom", "bohr", **_UNIT_SYNONYMS)] = "angstrom"
    basis: Annotated[tuple[dict[str, str], ...], BeforeValidator(parse_bases)] = ()
    charge: Whole = 0
    symmetry: Flag = True
    cartesian: Flag = False
    x2c: Flag = False
    density_fitting: Annotated[bool | str, BeforeValidator(parse_density_fitting)] = False
    electric_field: Annotated[tuple[float, ...] | None, BeforeValidator(parse_electric_field)] = (
        None
    )
    fcidump: str | None = None
    trexio: str | None = None
    doubly_occupied: Annotated[tuple[Whole, ...], BeforeValidator(listed)] = ()

    # The reference
    coupling: Annotated[Combination | None, BeforeValidator(parse_coupling)] = None
    multiplicity: Annotated[int | None, within(whole_number, 1, 100)] = None
    ms: Annotated[float | None, BeforeValidator(parse_spin_projection)] = None
    relax_reference: Flag | None = None

    # The orbitals
    orbitals: Annotated[str, BeforeValidator(parse_orbitals)] = "rohf"
    functional: Annotated[str | None, BeforeValidator(parse_functional)] = None
    open_shells: Annotated[tuple[str, ...], BeforeValidator(parse_open_shells)] = ()
    occupation: dict[str, _AlphaBeta] = Field(default_factory=dict)
    localise: Flag = False
    stability: Annotated[str, one_of("check", "follow", "off", true="check", false="off")] = "check"
    frozen_core: Annotated[int | bool, BeforeValidator(parse_frozen_core)] = 0
    frozen_natural_orbitals: Annotated[float | None, BeforeValidator(parse_natural_threshold)] = (
        None
    )

    # The method
    truncation: _Truncations = (Truncation.model_validate("quadratic"),)
    excitations: _Excitations = "SD"
    redundancy: _Redundancy = None  # the default depends on the orbitals and the reference
    energy_term: Annotated[EnergyTerm, one_of("by-order", "whole")] = "by-order"
    normal_ordered: Flag = True
    excitation_cutoff: Annotated[float | None, within(number, 0, 0.1)] = None
    triples: Flag | None = None
    compare: Annotated[tuple[_Comparison, ...], BeforeValidator(listed)] = ()
    solver: Solver = Solver.model_validate({})
    memory: Annotated[int | None, BeforeValidator(parse_memory)] = None  # bytes

    # Beyond the energy
    properties: Annotated[tuple[str, ...] | None, BeforeValidator(parse_properties)] = None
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
