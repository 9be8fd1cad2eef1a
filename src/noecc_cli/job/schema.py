"""A JSON Schema of the input, for editors. It describes the usual spelling; the program accepts more."""

from typing import Any

Schema = dict[str, Any]


def _kind(*types: str) -> Schema:
    return {"type": list(types)}


def _words(*words: str) -> Schema:
    return {"enum": list(words)}


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


def _by_name(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _section(**keys: tuple[str, Schema]) -> Schema:
    properties = {key: {"description": text} | schema for key, (text, schema) in keys.items()}
    return {"type": "object", "properties": properties, "additionalProperties": False}


_TEXT, _FLAG, _WHOLE = _kind("string", "number"), _kind("boolean"), _kind("integer")
_NUMBER = _kind("number", "string")  # YAML 1.1 reads 1e-8 as text
_ORDER = {
    "anyOf": [
        _words("linear", "quadratic", "cubic", "quartic", "full"),
        {"type": "integer", "minimum": 1},
    ]
}
_EXCITATIONS, _UNIT = _words("SD", "D"), _words("Eh", "mEh", "eV", "kcal/mol", "kJ/mol", "cm-1")
_TRUNCATION = _section(
    order=("The order.", _ORDER),
    excitations=("SD or D.", _EXCITATIONS),
    normal_ordered=("As for a state.", _FLAG),
)
_RANGE = _section(**dict.fromkeys(("from", "to", "step", "points"), ("Of the range.", _NUMBER)))

_SOLVER = _section(
    energy_tolerance=("In Eh; 1e-8 by default.", _NUMBER),
    max_iterations=("100 by default.", _WHOLE),
    diis=("Vectors kept; 20 by default, and 0 turns DIIS off.", _kind("integer", "boolean")),
    level_shift=("In Eh, added to every denominator.", _NUMBER),
)

_STATE = _section(
    name=("The state's name in the results.", _TEXT),
    geometry=(
        "Atoms or a Z-matrix, or the path of a file that holds them.",
        _kind("string", "array"),
    ),
    variables=("Values of the variables in the geometry.", _by_name(_NUMBER)),
    scan=(
        "For variables of the geometry, a list or a range.",
        _by_name({"anyOf": [_one_or_more(_NUMBER), _RANGE]}),
    ),
    units=("Of the geometry.", _words("angstrom", "bohr")),
    basis=(
        "A name, a file, or one for each element; or a list.",
        _one_or_more({"anyOf": [_TEXT, _by_name(_TEXT)]}),
    ),
    charge=("Of the molecule.", _WHOLE),
    symmetry=("Use D2h or a subgroup; true by default.", _FLAG),
    cartesian=("Six d and ten f functions.", _FLAG),
    x2c=("The spin-free one-electron X2C Hamiltonian.", _FLAG),
    density_fitting=("true, or the name of an auxiliary basis.", _kind("boolean", "string")),
    fcidump=("The path of an FCIDUMP file, in place of a geometry and a basis.", _TEXT),
    doubly_occupied=("The numbers of an FCIDUMP file's core orbitals.", _one_or_more(_WHOLE)),
    coupling=(
        'A sign for each open shell, as in "++-"; or a combination.',
        _kind("string", "array", "object", "integer"),
    ),
    multiplicity=("2S + 1. Alone, it means the high-spin coupling.", _WHOLE),
    ms=("The spin projection; S by default.", _NUMBER),
    orbitals=(
        "A kind, or the path of a file.",
        {"anyOf": [_words("rohf", "localised", "csf", "casscf"), _TEXT]},
    ),
    open_shells=(
        "In coupling order: by number, symmetry or atomic character.",
        _one_or_more(_TEXT),
    ),
    occupation=("Electrons of the high-spin state, by symmetry.", _by_name(_one_or_more(_WHOLE))),
    localise=("Localise the open shells.", _FLAG),
    stability=(
        "What to do about a saddle point of the SCF.",
        {"anyOf": [_words("check", "follow", "off"), _FLAG]},
    ),
    frozen_core=(
        "A number of orbitals, or true for the chemical core.",
        _kind("integer", "boolean"),
    ),
    truncation=(
        "The order of the exponential, or a list.",
        _one_or_more({"anyOf": [_ORDER, _TRUNCATION]}),
    ),
    excitations=("Singles and doubles, or doubles alone.", _EXCITATIONS),
    redundancy=(
        "Which of the equivalent amplitudes to take.",
        _words("singles-first", "minimum-norm"),
    ),
    energy_term=("The energy in the amplitude equations.", _words("by-order", "whole")),
    normal_ordered=("false keeps the contractions between cluster operators.", _FLAG),
    compare=(
        "Other methods, run on the same orbitals.",
        _one_or_more(_words("uccsd", "uccd", "fci")),
    ),
    solver=("Convergence settings.", _SOLVER),
    memory=("A budget, such as 8 GB.", _TEXT),
)

_TABLE = _section(
    energy=("Which energies to show.", _words("total", "correlation")),
    unit=("Of the table.", _UNIT),
    decimals=("For values in the table's unit.", _WHOLE),
    columns=("These come before the others.", _kind("array")),
    rows=(
        "Derived rows: gap: [upper, lower] or sum: {state: factor}.",
        {"type": "array", "items": _kind("object")},
    ),
    spin_ladder=("States whose Heisenberg coupling is wanted.", _kind("array")),
    quoted=("Columns of published values.", _by_name(_kind("object"))),
    expected=("Values for --check: source, tolerance and values.", _kind("object")),
)


def input_schema() -> Schema:
    whole = _section(
        title=("Of the results.", _TEXT),
        states=(
            "Each entry may override the keys of the file.",
            {"type": "array", "items": _STATE},
        ),
        table=("How results are shown, combined and compared.", _TABLE),
    )
    whole["properties"] |= _STATE["properties"]
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "noecc input"} | whole
