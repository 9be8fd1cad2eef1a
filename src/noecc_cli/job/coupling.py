"""From `coupling`, `multiplicity` and `ms` to a reference state."""

import math

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import number, plain_minus, twice
from noecc_cli.spin.csf import Reference, electron_count, twice_spin

Combination = tuple[tuple[str, float], ...]

_ARROWS = str.maketrans(
    "udUD", "+-+-", " ,\u2018\u2019\u201c\u201d"
)  # a word processor's quotes are not YAML's


def parse_coupling(value: object) -> Combination:
    if isinstance(value, list):
        return ((_occupations("".join(map(_step, value))), 1.0),)
    if not isinstance(value, dict):
        return ((_occupations(str(value)), 1.0),)
    csfs = [(_occupations(key), number(coefficient)) for key, coefficient in value.items()]
    if len(dict(csfs)) < len(csfs):
        raise ValueError("one CSF is given twice; keep one")
    for quantity, measure in (
        ("orbitals", len),
        ("electrons", electron_count),
        ("total spin", twice_spin),
    ):
        if len({measure(occupations) for occupations, _ in csfs}) > 1:
            raise ValueError(f"the CSFs differ in their {quantity}; combine CSFs that agree")
    norm = math.hypot(*(coefficient for _, coefficient in csfs))
    if not 0 < norm < math.inf:
        raise ValueError('no coefficient to normalise; write a mapping such as {"20": 1, "02": 1}')
    return tuple(
        (occupations, coefficient / norm) for occupations, coefficient in csfs if coefficient
    )


def _step(item: object) -> str:
    if isinstance(item, str) and (sign := plain_minus(item).translate(_ARROWS)) in ("+", "-"):
        return sign
    if abs(step := twice(item)) != 1:
        raise ValueError(f"{item!r} is no step of a coupling vector; each is 1/2 or -1/2")
    return "+" if step > 0 else "-"


def _occupations(text: str) -> str:
    occupations = plain_minus(text).translate(_ARROWS)
    if not set(occupations) <= set("+-20") or len(occupations) > 100:
        raise ValueError(
            f"'{text}' is not a coupling; write + or - for each open shell, such as \"++-\""
        )
    for length in range(1, len(occupations) + 1):
        if twice_spin(occupations[:length]) < 0:
            raise ValueError(
                f"'{text}' takes the spin below zero at orbital {length}; reading from the left, there must "
                "never be more - than +"
            )
    return occupations


def make_reference(
    coupling: Combination | None, multiplicity: int | None, twice_ms: int | None, electrons: int
) -> Reference:
    key = "coupling" if coupling is not None else "multiplicity"
    if coupling is None:
        coupling = (("+" * (electrons % 2 if multiplicity is None else multiplicity - 1), 1.0),)
    occupations = coupling[0][0]
    spin, active = twice_spin(occupations), electron_count(occupations)
    if multiplicity is not None and multiplicity != spin + 1:
        raise InputError(
            f"{multiplicity} does not suit coupling '{occupations}', whose multiplicity is {spin + 1}; "
            "leave it out, or change the coupling",
            "multiplicity",
        )
    if active > electrons or (electrons - active) % 2:
        raise InputError(
            f"the open shells hold {active} of the system's {electrons} electrons, and the rest cannot be "
            f"paired; choose an {'odd' if electrons % 2 else 'even'} number of open shells, at most "
            f"{electrons}, or change the charge",
            key,
        )
    if twice_ms is not None and (abs(twice_ms) > spin or (spin - twice_ms) % 2):
        allowed = ", ".join(f"{m / 2:g}" for m in range(spin, -spin - 1, -2))
        raise InputError(
            f"{twice_ms / 2:g} is no projection of spin {spin / 2:g}; choose from {allowed}", "ms"
        )
    return Reference(coupling, spin if twice_ms is None else twice_ms)
