"""Which basis set, or which file, the key `basis` gives to each element."""

import re
from pathlib import Path

from noecc_cli.base.errors import InputError
from noecc_cli.base.text import beside
from noecc_cli.job.converters import DEFAULT_BASIS
from noecc_cli.job.molecule import Atom, BasisByElement

# A run prints this once, however many states it holds for.
SPHERICAL_POPLE_NOTE = (
    "this Pople basis runs with five spherical d functions, where Gaussian's default is six "
    "Cartesian ones; 'cartesian: true' gives those"
)
# With any diffuse and polarising functions. Gaussian's 6-311G sets are spherical.
_CARTESIAN_IN_GAUSSIAN = re.compile(r"(321|621|431|631)\+{0,2}g")


def basis_by_element(
    names: dict[str, str], atoms: tuple[Atom, ...], folder: Path
) -> BasisByElement:
    """The basis of each element that is present, from one entry of the key `basis`."""
    basis: list[tuple[str, str | Path]] = []
    for symbol in sorted({atom.symbol for atom in atoms}):
        name = names.get(symbol, names.get(DEFAULT_BASIS))
        if name is None:
            raise InputError(
                f"none is given for {symbol}; add it, or an entry '{DEFAULT_BASIS}'", "basis"
            )
        is_file = "." in name or "/" in name
        basis.append((symbol, beside(folder, name).absolute() if is_file else name))
    return tuple(basis)


def is_cartesian_in_gaussian(name: str | Path) -> bool:
    """Whether this is a Pople set to which Gaussian gives six d functions.

    >>> is_cartesian_in_gaussian("6-31+G(d,p)"), is_cartesian_in_gaussian("6-311G*")
    (True, False)
    """
    if isinstance(name, Path):
        return False
    return _CARTESIAN_IN_GAUSSIAN.match(re.sub("[-_ ]", "", name.lower())) is not None
