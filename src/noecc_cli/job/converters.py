"""From the text of one key to its value. A `ValueError` says what to write instead.

`settings.py` attaches each converter to its key. Those that serve many keys are in `fields.py`.
"""

from contextlib import suppress

from noecc_cli.base.units import parse_bytes
from noecc_cli.job.elements import element
from noecc_cli.job.fields import choose, flag, listed
from noecc_cli.job.numerals import number, plain_minus, twice, whole_number
from noecc_cli.solver.convergence import Convergence

DEFAULT_BASIS = "default"  # in `basis`, stands for every element that is not named
DEFAULT_FUNCTIONAL = "pbe0"
DEFAULT_OCCUPATION = 1e-5  # below which `frozen_natural_orbitals: true` drops an orbital
ORBITAL_KINDS = ("rohf", "localised", "csf", "casscf", "brueckner", "kohn-sham")
PROPERTIES = ("dipole", "natural-orbitals", "spin-density", "gradient", "frequencies")

_STRONGEST_FIELD = 1.0
_HIGHEST_OCCUPATION = 0.01  # as a threshold; few virtual orbitals of any molecule have more
_ORDERS = {"linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4, "full": None}
_ORBITAL_SYNONYMS = {
    "localized": "localised",
    "rhf": "rohf",
    **dict.fromkeys(("brückner", "bruckner"), "brueckner"),
    **dict.fromkeys(("kohn_sham", "kohn sham"), "kohn-sham"),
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


def parse_bases(value: object) -> list[dict[str, str]]:
    bases = [_basis(each) for each in listed(value)]
    # Neither the order of the elements nor letter case makes another basis.
    distinct = {repr(sorted(basis.items())).lower() for basis in bases}
    if len(distinct) < len(bases):
        raise ValueError("one basis is listed twice; keep one")
    return bases


def parse_geometry(value: object) -> str:
    """One text, from text or from a list of atoms, each of them text or a list of fields."""
    lines = []
    for atom in listed(value):
        fields = listed(atom)
        if not all(isinstance(field, str) for field in fields):
            raise ValueError("expected atoms, one a line, or the path of a file")
        lines.append(" ".join(fields))
    return "\n".join(lines)


def parse_frozen_core(value: object) -> int | bool:
    """A number of orbitals, or True for the chemical core."""
    if _is_digits(value):
        return whole_number(value)
    try:
        return flag(value)
    except ValueError:
        raise ValueError(
            f"{value!r} is not known; write a number of orbitals, true or false"
        ) from None


def parse_density_fitting(value: object) -> bool | str:
    """A flag, or the name of an auxiliary basis."""
    if not _is_filled_text(value):
        raise ValueError("write true, false or the name of an auxiliary basis, such as cc-pVTZ-RI")
    try:
        return flag(value)
    except ValueError:
        return plain_minus(str(value)).strip()


def parse_natural_threshold(value: object) -> float | None:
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


def parse_orbitals(value: object) -> str:
    """One of the kinds, or else a path."""
    if not _is_filled_text(value):
        raise ValueError(f"expected one of {', '.join(ORBITAL_KINDS)}, or the path of a file")
    text = str(value).strip()
    kind = _ORBITAL_SYNONYMS.get(text.lower(), text.lower())
    return kind if kind in ORBITAL_KINDS else text


def parse_functional(value: object) -> str:
    """Whether PySCF knows it is checked along with the basis."""
    if not _is_filled_text(value):
        raise ValueError(f"expected the name of a functional, such as {DEFAULT_FUNCTIONAL}")
    return plain_minus(str(value)).strip().lower()


def parse_open_shells(value: object) -> list[str]:
    entries = listed(value)
    if not all(map(_is_filled_text, entries)):
        raise ValueError("expected a list such as [4, 5], [A1, B1] or [C1 2p, C4 2p]")
    return [" ".join(entry.split()) for entry in entries]


def parse_alpha_beta(value: object) -> tuple[int, int]:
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


def parse_diis(value: object) -> int:
    """The number of vectors. True stands for the default, and false for none."""
    try:
        return Convergence.diis if flag(value) else 0
    except ValueError:
        return whole_number(value)


def parse_spin_projection(value: object) -> float:
    return twice(value) / 2


def parse_properties(value: object) -> tuple[str, ...] | None:
    """Once each, in the order of PROPERTIES. An empty list is as good as no key."""
    if isinstance(value, str) and "," in value:
        raise ValueError(f"write the list in brackets: [{value}]")
    names = {choose(each, {name: name for name in PROPERTIES}) for each in listed(value)}
    return tuple(name for name in PROPERTIES if name in names) or None


def parse_electric_field(value: object) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError("give its x, y and z in atomic units, as in [0, 0, 0.001]")
    components = tuple(map(number, value))
    if max(map(abs, components)) > _STRONGEST_FIELD:
        raise ValueError(
            f"no molecule survives this; give at most {_STRONGEST_FIELD:g} in atomic units, "
            "of which one is 51.4 V per angstrom"
        )
    return components


def parse_memory(value: object) -> int:
    return parse_bytes(str(value))
