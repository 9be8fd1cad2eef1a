"""Basis sets and their effective core potentials, from PySCF's library or a file."""

import re
import warnings
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from pyscf.gto import basis as library

from noecc_cli.base.errors import InputError
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.formats.basis_file import parse_basis, read_basis

_COMMON = (
    "STO-3G",
    "6-31G",
    "6-31G*",
    "cc-pVDZ",
    "cc-pVTZ",
    "cc-pVQZ",
    "cc-pCVDZ",
    "cc-pCVTZ",
    "aug-cc-pVDZ",
)
_COMMON_DEF2 = ("def2-SVP", "def2-TZVP", "def2-TZVPP", "def2-QZVP")
_EXCHANGE = "basis_set_exchange"
_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g(\*{0,2}|\((\d?[df])+(,(\d?[pd])+)?\))")


class AtomicBasis(NamedTuple):
    shells: list[Any]
    ecp: list[Any]  # empty for an all-electron basis
    note: str


def load_basis(name: str | Path, symbol: str) -> AtomicBasis:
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
    return re.sub(r"[-_ ]", "", name.lower())


def library_shells(name: str, symbol: str) -> list[Any]:
    """None if the library lacks the set, or the element."""
    return (
        _from_library(library.load, library_key(name), symbol)
        if library_key(name) in library.ALIAS
        else []
    )


def _named_basis(name: str, symbol: str) -> AtomicBasis:
    key, note = library_key(name), ""
    if key not in library.ALIAS and not _POPLE.fullmatch(key):
        if exchanged := _from_the_exchange(name, symbol):
            return exchanged
        common = {choice.lower(): choice for choice in _COMMON + _COMMON_DEF2}
        close = get_close_matches(name.lower(), common, n=1)
        advice = (
            f"did you mean '{common[close[0]]}'?"
            if close
            else "name one such as cc-pVDZ or def2-SVP"
        )
        elsewhere = " or the Basis Set Exchange" if find_spec(_EXCHANGE) else ""
        hint = "" if elsewhere else " (noecc's extra 'bse' adds the sets of the Basis Set Exchange)"
        raise InputError(f"'{name}' is not in PySCF's library{elsewhere}; {advice}{hint}", "basis")
    if symbol in ("H", "He") and re.fullmatch(r"(aug)?ccpw?cv.z(dk)?", key):
        key = re.sub("pw?cv", "pv", key)
        note = (
            f"{name} has no core functions for {symbol}, which gets {re.sub('(?i)w?cv', 'V', name)}"
        )
    shells = _from_library(library.load, key, symbol)
    if not shells and (exchanged := _from_the_exchange(name, symbol)):
        return exchanged
    return AtomicBasis(shells, _from_library(library.load_ecp, _ecp_name(key), symbol), note)


def _from_the_exchange(name: str, symbol: str) -> AtomicBasis | None:
    """Its Python package holds the data, so this needs no network."""
    if not find_spec(_EXCHANGE):
        return None
    exchange = import_module(_EXCHANGE)
    known = {library_key(each): each for each in exchange.get_all_basis_names()}.get(
        library_key(name)
    )
    if not known:
        return None
    try:
        text = exchange.get_basis(known, elements=[symbol], fmt="nwchem", header=False)
    except KeyError:  # not for this element
        return AtomicBasis([], [], "")
    return AtomicBasis(
        *parse_basis(text, known, symbol), f"{known} for {symbol} is from the Basis Set Exchange"
    )


def _from_library(load: Any, key: str, symbol: str) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            # PySCF would prefer a file of this name in the working folder, and eval it; hence the space.
            return list(load(key + " ", symbol))
        except (
            RuntimeError,
            KeyError,
            OSError,
            TypeError,
        ):  # its ways of saying that there is none
            return []


def _ecp_name(key: str) -> str:
    if key.endswith("pp") and "ccp" in key:
        return "ccpvdzpp"
    if key.startswith("bfd"):
        return "bfdpp"
    if family := re.match(r"ccecp(he|reg|28|36)?", key):
        return family[0]
    return "def2svp" if "def2" in key else key


def _lacks_core(shells: list[Any], symbol: str) -> bool:
    """A 1s orbital needs exponents beyond Z^2."""
    exponents = [
        row[0] for shell in shells if shell[0] == 0 for row in shell[1:] if not isinstance(row, int)
    ]
    return atomic_number(symbol) > 2 and max(exponents, default=0) < atomic_number(symbol) ** 2
