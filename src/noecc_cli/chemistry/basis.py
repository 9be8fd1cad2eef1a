"""Basis sets and their effective core potentials (ECPs).

They come from a file, from PySCF's library, or failing that from the Basis Set Exchange.
"""

import re
import warnings
from collections.abc import Callable
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from pyscf.gto import basis as library

from noecc_cli.base.errors import InputError
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.formats.basis_file import parse_basis, read_basis

_SUGGESTED = (
    "STO-3G",
    "6-31G",
    "6-31G*",
    "cc-pVDZ",
    "cc-pVTZ",
    "cc-pVQZ",
    "cc-pCVDZ",
    "cc-pCVTZ",
    "aug-cc-pVDZ",
    "def2-SVP",
    "def2-TZVP",
    "def2-TZVPP",
    "def2-QZVP",
)
_EXCHANGE = "basis_set_exchange"
# These match library keys. PySCF builds a Pople set such as 6311++g(2df,p) from its name.
_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g(\*{0,2}|\((\d?[df])+(,(\d?[pd])+)?\))")
_CORE_VALENCE = re.compile(r"(aug)?ccpw?cv.z(dk)?")


class AtomicBasis(NamedTuple):
    """One element's basis, in PySCF's nested lists."""

    shells: list[Any]  # each is [angular momentum, [exponent, coefficients...], ...]
    ecp: list[Any]  # [electrons replaced, terms]; empty for an all-electron basis
    note: str  # for the user, or empty


def load_basis(name: str | Path, symbol: str) -> AtomicBasis:
    """An element's basis, by the set's name or from a file.

    Raises InputError if the set is unknown, lacks the element, or has neither a core nor an ECP.

    >>> load_basis("def2-SVP", "I").ecp[0]
    28
    >>> load_basis("cc-pCVDZ", "H").note
    'cc-pCVDZ has no core functions for H, which gets cc-pVDZ'
    """
    if isinstance(name, Path):
        shells, ecp = read_basis(name, symbol)
        basis = AtomicBasis(shells, ecp, "")
    else:
        basis = _named_basis(name, symbol)
    if not basis.shells:
        raise InputError(
            f"'{name}' has no functions for {symbol}; give it another basis, as in "
            f"{{default: {name}, {symbol}: def2-SVP}}",
            "basis",
        )
    if not basis.ecp and _lacks_core(basis.shells, symbol):
        raise InputError(
            f"'{name}' is a valence basis for {symbol} with no known ECP; try def2-SVP", "basis"
        )
    return basis


def library_key(name: str) -> str:
    """The spelling under which PySCF's library lists a set.

    >>> library_key("aug-cc-pVDZ")
    'augccpvdz'
    """
    return re.sub(r"[-_ ]", "", name.lower())


def library_shells(name: str, symbol: str) -> list[Any]:
    """An element's shells from PySCF's library; empty if that lacks the set, or the element."""
    key = library_key(name)
    if key not in library.ALIAS:
        return []
    return _from_library(library.load, key, symbol)


def _named_basis(name: str, symbol: str) -> AtomicBasis:
    key = library_key(name)
    if key not in library.ALIAS and not _POPLE.fullmatch(key):
        exchanged = _from_the_exchange(name, symbol)
        if exchanged is None:
            raise _unknown_basis(name)
        return exchanged

    note = ""
    if symbol in ("H", "He") and _CORE_VALENCE.fullmatch(key):
        key = re.sub("pw?cv", "pv", key)
        valence_name = re.sub("(?i)w?cv", "V", name)
        note = f"{name} has no core functions for {symbol}, which gets {valence_name}"
    shells = _from_library(library.load, key, symbol)
    if not shells:
        exchanged = _from_the_exchange(name, symbol)
        if exchanged is not None:
            return exchanged
    ecp = _from_library(library.load_ecp, _ecp_key(key), symbol)
    return AtomicBasis(shells, ecp, note)


def _unknown_basis(name: str) -> InputError:
    suggested = {choice.lower(): choice for choice in _SUGGESTED}
    close = get_close_matches(name.lower(), suggested, n=1)
    advice = "name one such as cc-pVDZ or def2-SVP"
    if close:
        advice = f"did you mean '{suggested[close[0]]}'?"
    searched = "PySCF's library"
    if find_spec(_EXCHANGE):
        searched += " or the Basis Set Exchange"
    else:
        advice += " (noecc's extra 'bse' adds the sets of the Basis Set Exchange)"
    return InputError(f"'{name}' is not in {searched}; {advice}", "basis")


def _from_the_exchange(name: str, symbol: str) -> AtomicBasis | None:
    """None if it is not installed or lacks the set. Its package holds the data: no network."""
    if not find_spec(_EXCHANGE):
        return None
    exchange = import_module(_EXCHANGE)
    names = {library_key(each): each for each in exchange.get_all_basis_names()}
    known = names.get(library_key(name))
    if not known:
        return None
    try:
        text = exchange.get_basis(known, elements=[symbol], fmt="nwchem", header=False)
    except KeyError:  # not for this element
        return AtomicBasis([], [], "")
    shells, ecp = parse_basis(text, known, symbol)
    return AtomicBasis(shells, ecp, f"{known} for {symbol} is from the Basis Set Exchange")


def _from_library(load: Callable[[str, str], Any], key: str, symbol: str) -> list[Any]:
    """What PySCF's `load` or `load_ecp` has for the element; empty if nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            # PySCF would prefer a file of this name in the working folder, and eval it; hence the
            # space.
            return list(load(key + " ", symbol))
        except (RuntimeError, KeyError, OSError, TypeError):  # its ways of saying there is none
            return []


def _ecp_key(key: str) -> str:
    """The library's entry that holds the ECP for a set. A family of sets shares one.

    >>> _ecp_key("augccpvtzpp"), _ecp_key("def2qzvp"), _ecp_key("lanl2dz")
    ('ccpvdzpp', 'def2svp', 'lanl2dz')
    """
    if key.endswith("pp") and "ccp" in key:
        return "ccpvdzpp"
    if key.startswith("bfd"):
        return "bfdpp"
    if family := re.match(r"ccecp(he|reg|28|36)?", key):
        return family[0]
    return "def2svp" if "def2" in key else key


def _lacks_core(shells: list[Any], symbol: str) -> bool:
    """Whether the s shells are too diffuse for a 1s core, which needs exponents beyond Z^2."""
    exponents = []
    for angular_momentum, *rows in shells:
        if angular_momentum == 0:
            # A whole number in place of a row is a relativistic shell's kappa.
            exponents += [row[0] for row in rows if not isinstance(row, int)]
    charge = atomic_number(symbol)
    return charge > 2 and max(exponents, default=0) < charge**2
