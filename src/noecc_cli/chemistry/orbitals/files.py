"""Orbitals from and to other programs."""

import contextlib
import io
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.scf.hf import check_linear_dependency
from pyscf.tools import molden

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.pyscf_checkpoint import is_hdf5, read_checkpoint
from noecc_cli.integrals.source import Orbitals

_KEY = "orbitals"
_SAME_PLACE = 1e-4  # bohr
_ORTHONORMAL = 1e-4  # files often hold six decimals
_HIGHEST_MOLDEN_SHELL = 4


def read_orbitals(path: Path, mol: Mole) -> tuple[Array, Array]:
    """A full orthonormal set that starts with the file's orbitals, and its occupations."""
    source, orbitals, occupations = _load(path)
    if orbitals.ndim != 2 or np.iscomplexobj(orbitals):
        raise InputError(
            f"{path} holds unrestricted or complex orbitals; use RHF, ROHF or CASSCF ones", _KEY
        )
    if orbitals.shape != (source.nao, len(occupations)) or not np.isfinite(orbitals).all():
        raise InputError(
            f"the orbitals in {path} do not fit its own basis; write the file again", _KEY
        )
    if [_element(source, n) for n in range(source.natm)] != [
        _element(mol, n) for n in range(mol.natm)
    ]:
        raise InputError(f"{path} is for other atoms; list the same atoms in the same order", _KEY)
    if (shift := np.abs(source.atom_coords() - mol.atom_coords()).max()) > _SAME_PLACE:
        raise InputError(
            f"the atoms in {path} are up to {shift:.2g} bohr away; use the file's coordinates", _KEY
        )
    if source.nao != mol.nao:
        raise InputError(
            f"{path} has {source.nao} basis functions, not {mol.nao}; check basis and cartesian",
            _KEY,
        )

    # Through the overlap of the two bases, which may differ in the order and scale of their functions.
    source.cart = mol.cart
    overlap = mol.intor("int1e_ovlp")
    basis = check_linear_dependency(overlap)
    given = basis.T @ gto.intor_cross("int1e_ovlp", mol, source) @ orbitals
    if (error := np.abs(given.T @ given - np.eye(given.shape[1])).max()) > _ORTHONORMAL:
        raise InputError(
            f"the orbitals in {path} are not orthonormal in this basis (off by {error:.1e}); check the basis. "
            "Some programs write Molden files with their own normalisation, which must be converted",
            _KEY,
        )
    left, _, right = np.linalg.svd(given)
    complete = np.hstack([left[:, : len(right)] @ right, left[:, len(right) :]])
    return basis @ complete, np.pad(
        occupations, (0, len(complete) - len(right)), constant_values=np.nan
    )


def _element(mol: Mole, atom: int) -> int:
    return int(gto.charge(mol.atom_pure_symbol(atom)))


def _load(path: Path) -> tuple[Mole, Array, Array]:
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # PySCF remarks on sections that it skips
            return _load_checkpoint(path) if is_hdf5(path) else _load_molden(path)
    except Exception as error:  # the readers fail on a foreign file in every way there is
        raise InputError(
            f"cannot read {path} as a Molden or PySCF checkpoint file ({type(error).__name__}); write it again",
            _KEY,
        ) from None


def _load_molden(path: Path) -> tuple[Mole, Array, Array]:
    mol, _, orbitals, occupations, *_ = molden.load(str(path))
    if orbitals is None:
        raise ValueError("no orbitals")
    return mol, np.asarray(orbitals), np.asarray(occupations)


def _load_checkpoint(path: Path) -> tuple[Mole, Array, Array]:
    attributes, orbitals, occupations = read_checkpoint(path)
    # Rebuilt from numbers, since PySCF would parse any text here as a basis or a geometry.
    atoms = [
        (str(symbol), [float(x) for x in position]) for symbol, position in attributes["_atom"]
    ]
    basis = {
        symbol: [
            [int(shell[0]), *([float(x) for x in row] for row in shell[1:])] for shell in shells
        ]
        for symbol, shells in attributes["_basis"].items()
    }
    cartesian = bool(attributes.get("cart"))
    mol = gto.M(
        atom=atoms, basis=basis, unit="bohr", spin=None, cart=cartesian, verbose=0, parse_arg=False
    )
    return mol, orbitals, occupations


def check_molden_can_hold(mol: Mole) -> None:
    if max(map(mol.bas_angular, range(mol.nbas))) > _HIGHEST_MOLDEN_SHELL:
        raise InputError("--molden: the format has no functions beyond g; use a smaller basis")


def write_molden(path: Path, mol: Mole, orbitals: Orbitals, occupations: list[float]) -> None:
    """`occupations` may stop at the last that is not zero."""
    molden.from_mo(
        mol,
        str(path),
        orbitals.coefficients,
        symm=[orbital.symmetry or "A" for orbital in orbitals.described],
        ene=[orbital.energy for orbital in orbitals.described],
        occ=np.pad(occupations, (0, len(orbitals.described) - len(occupations))),
        ignore_h=False,
    )
