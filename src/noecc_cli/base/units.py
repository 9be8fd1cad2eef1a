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
    match = re.fullmatch(
        r"\s*([0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)\s*([kmgt])(i?)b?\s*", text.lower()
    )
    if not match:
        raise ValueError(
            f"'{text}' is not a size; write a number and a unit, such as 8 GB or 500 MB"
        )
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))


def format_bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} TB"


def format_duration(seconds: float) -> str:
    """To one digit, as befits an estimate."""
    value, unit = (
        (seconds, "s")
        if seconds < 60
        else (seconds / 60, "min")
        if seconds < 3600
        else (seconds / 3600, "h")
    )
    return f"{float(f'{value:.1g}'):g} {unit}"


def parse_duration(text: str) -> int:
    """In seconds, from 90min, 1.5h, 2d, 12:00:00 or 2-12:00:00."""
    seconds = 0.0
    if match := re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]+)?)\s*(s|m|min|h|d)\s*", text.lower()):
        seconds = float(match[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[match[2][0]]
    elif match := re.fullmatch(
        r"\s*(?:([0-9]{1,4})-)?([0-9]{1,5}):([0-5][0-9]):([0-5][0-9])\s*", text
    ):
        seconds = sum(
            int(part or 0) * unit
            for part, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True)
        )
    if seconds < 60:
        raise ValueError(
            f"'{text}' is not a time of a minute or more; write one such as 90min, 12h or 12:00:00"
        )
    return round(seconds)
