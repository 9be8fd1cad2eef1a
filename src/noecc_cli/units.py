"""Conversion factors (CODATA 2018), and amounts of memory."""

import re

# PySCF's value, so that a geometry in angstrom gives the energies that PySCF gives.
BOHR_IN_ANGSTROM = 0.52917721092

PER_HARTREE = {
    "Eh": 1.0,
    "mEh": 1000.0,
    "eV": 27.211386245988,
    "kcal/mol": 2625.4996394799 / 4.184,
    "kJ/mol": 2625.4996394799,
    "cm-1": 219474.6313632,
}


def parse_bytes(text: str) -> int:
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt])(i?)b?\s*", text.lower())
    if not match:
        raise ValueError(f"'{text}' is not a size; write a number and a unit, such as 8 GB or 500 MB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))


def format_bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} TB"
