"""Results in MolSSI's QCSchema, version 1: an AtomicResult each, or a FailedOperation."""

from typing import Any

from noecc_cli.base.errors import InputError
from noecc_cli.job.elements import element
from noecc_cli.report.saved import Document

NO_MOLECULE = "--qcschema: the format needs a molecule, and an FCIDUMP file has none; use --json"

_KEYWORDS = ("coupling", "point_group", "orbital_counts")


def to_qcschema(document: Document) -> list[dict[str, Any]]:
    references = {reference["state"]: reference for reference in document.get("references", ())}
    entries = []
    for result in document["results"]:
        if not result["converged"]:
            message = f"{result['method']} of {result['state']}: {'; '.join(result['warnings'])}"
            entries.append(
                {
                    "success": False,
                    "error": {"error_type": "convergence_error", "error_message": message},
                }
            )
        else:
            entries.append(
                _atomic_result(result, references[result["state"]], document["versions"]["noecc"])
            )
    return entries


def _atomic_result(
    result: dict[str, Any], reference: dict[str, Any], version: str
) -> dict[str, Any]:
    if not (molecule := reference["molecule"]):
        raise InputError(NO_MOLECULE)
    atoms = [line.split() for line in molecule["geometry"].split("\n")]
    names = molecule["basis"]
    basis = (
        next(iter(names.values()))
        if len(set(names.values())) == 1
        else " ".join(map(":".join, names.items()))
    )
    return {
        "schema_name": "qcschema_output",
        "schema_version": 1,
        "molecule": {
            "schema_name": "qcschema_molecule",
            "schema_version": 2,
            "name": result["state"],
            "symbols": [element(atom[0].removeprefix("ghost-")) for atom in atoms],
            "real": [not atom[0].startswith("ghost-") for atom in atoms],
            "geometry": [float(x) for atom in atoms for x in atom[1:]],
            "molecular_charge": molecule["charge"],
            "molecular_multiplicity": molecule["multiplicity"],
            "fix_com": True,
            "fix_orientation": True,
        },
        "driver": "energy",
        "model": {"method": result["method"], "basis": basis},
        "keywords": {key: reference[key] for key in _KEYWORDS},
        "properties": {
            "return_energy": result["total_energy"],
            "calcinfo_natom": len(atoms),
            "calcinfo_nmo": sum(reference["orbital_counts"].values()),
        },
        "return_result": result["total_energy"],
        "success": True,
        "provenance": {"creator": "noecc", "version": version, "routine": "noecc run"},
        "extras": {
            key: result[key]
            for key in ("state", "reference_energy", "correlation_energy", "iterations", "warnings")
        },
    }
