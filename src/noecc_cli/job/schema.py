"""A JSON Schema of the input, for editors.

It describes the usual spelling; the program accepts more, and checks an input without it.
"""

from typing import Any

from noecc_cli.job.converters import ORBITAL_KINDS, PROPERTIES
from noecc_cli.job.ladder_key import SHARED_ORBITALS
from noecc_cli.job.settings import COMPARISONS

Schema = dict[str, Any]


def _of_type(*types: str) -> Schema:
    return {"type": list(types)}


def _words(*words: str) -> Schema:
    return {"enum": list(words)}


def _either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _one_or_more(item: Schema) -> Schema:
    return _either(item, _list_of(item))


def _by_name(value: Schema) -> Schema:
    """A mapping whose keys the user chooses."""
    return {"type": "object", "additionalProperties": value}


def _section(**keys: tuple[str, Schema]) -> Schema:
    """A mapping with these keys and no others, each given as (description, schema)."""
    properties = {}
    for key, (description, schema) in keys.items():
        properties[key] = {"description": description} | schema
    return {"type": "object", "properties": properties, "additionalProperties": False}


_TEXT = _of_type("string", "number")
_FLAG = _of_type("boolean")
_WHOLE = _of_type("integer")
_WHOLE_OR_FLAG = _of_type("integer", "boolean")
_NUMBER = _of_type("number", "string")  # YAML 1.1 reads 1e-8 as text

_UNIT = _words("Eh", "mEh", "eV", "kcal/mol", "kJ/mol", "cm-1")
_EXCITATIONS = _words("SD", "D")
_NAMED_ORDER = _words("linear", "quadratic", "cubic", "quartic", "full")
_ORDER = _either(_NAMED_ORDER, {"type": "integer", "minimum": 1})
_RANGE = _section(**dict.fromkeys(("from", "to", "step", "points"), ("Of the range.", _NUMBER)))
_SCAN = _by_name(_either(_one_or_more(_NUMBER), _RANGE))
_GEOMETRY = _of_type("string", "array")
_BASIS = _either(_TEXT, _by_name(_TEXT))
_COUPLING = _of_type("string", "array", "object", "integer")
_ORBITALS = _either(_words(*ORBITAL_KINDS), _TEXT)
_STABILITY = _either(_words("check", "follow", "off"), _FLAG)
_REDUNDANCY = _words("singles-first", "minimum-norm", "high-spin")
_COMPARISON = _words(*COMPARISONS)
_VECTOR = _list_of(_NUMBER) | {"minItems": 3, "maxItems": 3}

_TRUNCATION = _section(
    order=("The order.", _ORDER),
    excitations=("SD or D.", _EXCITATIONS),
    normal_ordered=("As for a state.", _FLAG),
)
_TRUNCATIONS = _one_or_more(_either(_ORDER, _TRUNCATION))

_SOLVER = _section(
    energy_tolerance=("In Eh; 1e-8 by default.", _NUMBER),
    max_iterations=("100 by default.", _WHOLE),
    diis=("Vectors kept; 20 by default, and 0 turns DIIS off.", _WHOLE_OR_FLAG),
    level_shift=("In Eh, added to every denominator.", _NUMBER),
)

_STATE = _section(
    name=("The state's name in the results.", _TEXT),
    geometry=("Atoms or a Z-matrix, or the path of a file that holds them.", _GEOMETRY),
    variables=("Values of the variables in the geometry.", _by_name(_NUMBER)),
    scan=("For variables of the geometry, a list or a range.", _SCAN),
    units=("Of the geometry.", _words("angstrom", "bohr")),
    basis=("A name, a file, or one for each element; or a list.", _one_or_more(_BASIS)),
    charge=("Of the molecule.", _WHOLE),
    symmetry=("Use D2h or a subgroup; true by default.", _FLAG),
    cartesian=("Six d and ten f functions.", _FLAG),
    x2c=("The spin-free one-electron X2C Hamiltonian.", _FLAG),
    density_fitting=("true, or the name of an auxiliary basis.", _of_type("boolean", "string")),
    electric_field=("Its x, y and z, in atomic units.", _VECTOR),
    fcidump=("The path of an FCIDUMP file, in place of a geometry and a basis.", _TEXT),
    trexio=("The path of a TREXIO file with integrals, likewise.", _TEXT),
    doubly_occupied=("The numbers of such a file's core orbitals.", _one_or_more(_WHOLE)),
    coupling=('A sign for each open shell, as in "++-"; or a combination.', _COUPLING),
    multiplicity=("2S + 1. Alone, it means the high-spin coupling.", _WHOLE),
    ms=("The spin projection; S by default.", _NUMBER),
    relax_reference=("Let the reference's coefficients follow the correlation.", _FLAG),
    orbitals=("A kind, or the path of a file.", _ORBITALS),
    functional=("For Kohn-Sham orbitals; pbe0 by default.", _TEXT),
    open_shells=(
        "In coupling order: by number, symmetry or atomic character.",
        _one_or_more(_TEXT),
    ),
    occupation=("Electrons of the high-spin state, by symmetry.", _by_name(_one_or_more(_WHOLE))),
    localise=("Localise the open shells.", _FLAG),
    stability=("What to do about a saddle point of the SCF.", _STABILITY),
    frozen_core=("A number of orbitals, or true for the chemical core.", _WHOLE_OR_FLAG),
    frozen_natural_orbitals=(
        "Drop virtual orbitals below this occupation; true is 1e-5.",
        _either(_FLAG, _NUMBER),
    ),
    truncation=("The order of the exponential, or a list.", _TRUNCATIONS),
    excitations=("Singles and doubles, or doubles alone.", _EXCITATIONS),
    redundancy=("Which of the equivalent amplitudes to take.", _REDUNDANCY),
    energy_term=("The energy in the amplitude equations.", _words("by-order", "whole")),
    normal_ordered=("false keeps the contractions between cluster operators.", _FLAG),
    excitation_cutoff=("Leave out excited states that are reached with a smaller norm.", _NUMBER),
    triples=("Add the perturbative correction (T) to each truncation.", _FLAG),
    compare=("Other methods, run on the same orbitals.", _one_or_more(_COMPARISON)),
    solver=("Convergence settings.", _SOLVER),
    memory=("A budget, such as 8 GB.", _TEXT),
    properties=("What to compute beside the energy.", _one_or_more(_words(*PROPERTIES))),
    optimise=("Find this state's own geometry.", _FLAG),
)

_CENTRES = _by_name(_NUMBER) | {"minProperties": 2}
_ERROR_BAR = _either(_FLAG, _words(*SHARED_ORBITALS))
_LONG_LADDER = _section(
    centres=("Atoms, each with its local spin.", _CENTRES),
    error_bar=("Repeat the ladder on a second kind of orbitals.", _ERROR_BAR),
)
_LADDER = _either(_CENTRES, _LONG_LADDER)

_DERIVED_ROWS = _list_of(_of_type("object"))
_TABLE = _section(
    energy=("Which energies to show.", _words("total", "correlation")),
    unit=("Of the table.", _UNIT),
    decimals=("For values in the table's unit.", _WHOLE),
    columns=("These come before the others.", _of_type("array")),
    rows=("Derived rows: gap: [upper, lower] or sum: {state: factor}.", _DERIVED_ROWS),
    spin_ladder=("States whose Heisenberg coupling is wanted.", _of_type("array")),
    quoted=("Columns of published values.", _by_name(_of_type("object"))),
    expected=("Values for --check: source, tolerance and values.", _of_type("object")),
)


def input_schema() -> Schema:
    """What `noecc schema` prints. Any key of a state may stand at the top level too."""
    top_level = _section(
        title=("Of the results.", _TEXT),
        states=("Each entry may override the keys of the file.", _list_of(_STATE)),
        ladder=("In place of states: centres with their spins, as {Cu1: 1/2, Cu2: 1/2}.", _LADDER),
        table=("How results are shown, combined and compared.", _TABLE),
    )
    top_level["properties"] |= _STATE["properties"]
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "noecc input"}
    return heading | top_level
