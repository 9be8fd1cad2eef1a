"""Results in MolSSI's QCSchema, version 1."""

from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.base.units import BOHR_IN_ANGSTROM
from noecc_cli.job.elements import element
from noecc_cli.report.saved import Document

NO_MOLECULE = (
    "--qcschema: the format needs a molecule, and a file of integrals has none; use --json"
)

# Every other key of the input is a keyword, so a new one cannot be forgotten.
_NOT_KEYWORDS = (
    *("name", "geometry", "variables", "units", "charge", "multiplicity"),  # in the molecule
    *("basis", "truncation", "excitations", "normal_ordered", "compare"),  # in the model
    "scan",  # long, and the same for all its points: `scan_start` stands for it
    "memory",  # changes no energy
)
_FROM_REFERENCE = ("coupling", "point_group", "orbital_counts")
_EXTRAS = (
    *("state", "reference_energy", "correlation_energy", "iterations", "warnings"),
    *("redundancy", "reference"),  # as they were in the end; earlier releases did not save them
    *("triples_energy", "frozen_natural_orbitals", "properties"),
)
_GHOST = "ghost-"


def to_qcschema(document: Document) -> list[dict[str, Any]]:
    """An AtomicResult for each result that converged, and a FailedOperation for each other.

    Raises InputError if a converged result came from an FCIDUMP file.
    """
    references = {reference["state"]: reference for reference in document.get("references", ())}
    records = []
    for result in document["results"]:
        if result["converged"]:
            reference = references[result["state"]]
            records.append(_atomic_result(result, reference, document))
        else:
            records.append(_failed_operation(result))
    return records


def _failed_operation(result: dict[str, Any]) -> dict[str, Any]:
    message = f"{result['method']} of {result['state']}: {'; '.join(result['warnings'])}"
    error = {"error_type": "convergence_error", "error_message": message}
    return {"success": False, "error": error}


def _atomic_result(
    result: dict[str, Any], reference: dict[str, Any], document: Document
) -> dict[str, Any]:
    if not reference["molecule"]:
        raise InputError(NO_MOLECULE)
    molecule = _molecule(result["state"], reference["molecule"])
    if result.get("geometry"):
        in_angstrom = [each for _, *position in result["geometry"] for each in position]
        molecule["geometry"] = [each / BOHR_IN_ANGSTROM for each in in_angstrom]
    gradient = [
        each for row in (result.get("properties") or {}).get("gradient") or () for each in row
    ]
    settings = _settings(result, document["input"]["states"])
    version = document["versions"]["noecc"]
    return {
        "schema_name": "qcschema_output",
        "schema_version": 1,
        "molecule": molecule,
        "driver": "gradient" if gradient else "energy",
        "model": {"method": result["method"], "basis": _basis_name(reference["molecule"]["basis"])},
        "keywords": settings | {key: reference[key] for key in _FROM_REFERENCE},
        "properties": {
            "return_energy": result["total_energy"],
            "calcinfo_natom": len(molecule["symbols"]),
            "calcinfo_nmo": sum(reference["orbital_counts"].values()),
            **({"return_gradient": gradient} if gradient else {}),
        },
        "return_result": gradient or result["total_energy"],
        "success": True,
        "provenance": {"creator": "noecc", "version": version, "routine": "noecc run"},
        "extras": {key: result[key] for key in _EXTRAS if key in result},
    }


def _settings(result: dict[str, Any], entries: list[dict[str, Any]]) -> dict[str, Any]:
    """The keys of the result's state, from the entries of the resolved input."""
    point = result["point"]
    is_scanned = point and point["variables"]  # then one entry holds all the points
    name = point["curve"] if is_scanned else result["state"]
    entry = {entry["name"]: entry for entry in entries}[name]
    settings = {key: value for key, value in entry.items() if key not in _NOT_KEYWORDS}
    if is_scanned:  # the orbitals are carried from there, which can decide the state
        settings["scan_start"] = {variable: values[0] for variable, values in entry["scan"].items()}
    return settings


def _molecule(name: str, molecule: dict[str, Any]) -> dict[str, Any]:
    """From a saved molecule, whose geometry has a line `label x y z` for each atom, in bohr."""
    labels = []
    coordinates: list[float] = []
    for line in molecule["geometry"].split("\n"):
        label, *position = line.split()
        labels.append(label)
        coordinates += map(float, position)
    return {
        "schema_name": "qcschema_molecule",
        "schema_version": 2,
        "name": name,
        "symbols": [element(label.removeprefix(_GHOST)) for label in labels],
        "real": [not label.startswith(_GHOST) for label in labels],
        "geometry": coordinates,
        "molecular_charge": molecule["charge"],
        "molecular_multiplicity": molecule["multiplicity"],
        "fix_com": True,
        "fix_orientation": True,
    }


def _basis_name(by_symbol: dict[str, str]) -> str:
    """One text for the whole molecule.

    >>> _basis_name({"O": "cc-pVDZ", "H": "cc-pVDZ"})
    'cc-pVDZ'
    >>> _basis_name({"O": "cc-pVTZ", "H": "cc-pVDZ"})
    'O:cc-pVTZ H:cc-pVDZ'
    """
    names = set(by_symbol.values())
    if len(names) == 1:
        return names.pop()
    return " ".join(map(":".join, by_symbol.items()))
