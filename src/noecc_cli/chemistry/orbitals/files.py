"""Orbitals from and to other programs: Molden files, and PySCF's checkpoints."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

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
_HIGHEST_MOLDEN_SHELL = 4  # g


class FileOrbitals(NamedTuple):
    """A full orthonormal set that starts with a file's orbitals, in the file's order."""

    coefficients: Array  # [basis function, orbital]
    occupations: Array  # NaN for those that the file lacks


def read_orbitals(path: Path, mol: Mole) -> FileOrbitals:
    """The orbitals of a Molden or PySCF checkpoint file, over the basis functions of `mol`.

    Raises InputError unless they are real, restricted, and for the same atoms and basis.
    """
    file_mol, orbitals, occupations = _load(path)
    if orbitals.ndim != 2 or np.iscomplexobj(orbitals):
        raise InputError(
            f"{path} holds unrestricted or complex orbitals; use RHF, ROHF or CASSCF ones", _KEY
        )
    if orbitals.shape != (file_mol.nao, len(occupations)) or not np.isfinite(orbitals).all():
        raise InputError(
            f"the orbitals in {path} do not fit its own basis; write the file again", _KEY
        )
    _check_same_molecule(path, file_mol, mol)

    # Through the overlap of the two bases, which may differ in the order and scale of their
    # functions.
    file_mol.cart = mol.cart
    orthonormal_basis = check_linear_dependency(mol.intor("int1e_ovlp"))
    given = orthonormal_basis.T @ gto.intor_cross("int1e_ovlp", mol, file_mol) @ orbitals
    _check_orthonormal(path, given)

    # The nearest orthonormal set, and then whatever the file's orbitals do not span.
    left, _, right = np.linalg.svd(given)
    count = len(right)
    complete = np.hstack([left[:, :count] @ right, left[:, count:]])
    padded = np.pad(occupations, (0, len(complete) - count), constant_values=np.nan)
    return FileOrbitals(orthonormal_basis @ complete, padded)


def _load(path: Path) -> tuple[Mole, Array, Array]:
    """The file's own molecule, its orbitals and their occupations, all unchecked."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # PySCF remarks on sections that it skips
            return read_checkpoint(path) if is_hdf5(path) else _read_molden(path)
    except Exception as error:  # the readers fail on a foreign file in every way there is
        raise InputError(
            f"cannot read {path} as a Molden or PySCF checkpoint file ({type(error).__name__}); "
            "write it again",
            _KEY,
        ) from None


def _read_molden(path: Path) -> tuple[Mole, Array, Array]:
    mol, _, orbitals, occupations, *_ = molden.load(str(path))
    if orbitals is None:
        raise ValueError("no orbitals")
    return mol, np.asarray(orbitals), np.asarray(occupations)


def _check_same_molecule(path: Path, file_mol: Mole, mol: Mole) -> None:
    if _atomic_numbers(file_mol) != _atomic_numbers(mol):
        raise InputError(f"{path} is for other atoms; list the same atoms in the same order", _KEY)
    shift = np.abs(file_mol.atom_coords() - mol.atom_coords()).max()
    if shift > _SAME_PLACE:
        raise InputError(
            f"the atoms in {path} are up to {shift:.2g} bohr away; use the file's coordinates", _KEY
        )
    if file_mol.nao != mol.nao:
        raise InputError(
            f"{path} has {file_mol.nao} basis functions, not {mol.nao}; check basis and cartesian",
            _KEY,
        )


def _atomic_numbers(mol: Mole) -> list[int]:
    """By symbol, since a core potential lowers an atom's charge."""
    return [int(gto.charge(mol.atom_pure_symbol(atom))) for atom in range(mol.natm)]


def _check_orthonormal(path: Path, orbitals: Array) -> None:
    """The orbitals are given in an orthonormal basis."""
    error = np.abs(orbitals.T @ orbitals - np.eye(orbitals.shape[1])).max()
    if error > _ORTHONORMAL:
        raise InputError(
            f"the orbitals in {path} are not orthonormal in this basis (off by {error:.1e}); "
            "check the basis. Some programs write Molden files with their own normalisation, "
            "which must be converted",
            _KEY,
        )


def check_molden_can_hold(mol: Mole) -> None:
    """Raise InputError if the basis has functions beyond g."""
    highest = max(mol.bas_angular(shell) for shell in range(mol.nbas))
    if highest > _HIGHEST_MOLDEN_SHELL:
        raise InputError("--molden: the format has no functions beyond g; use a smaller basis")


def write_molden(path: Path, mol: Mole, orbitals: Orbitals, occupations: list[float]) -> None:
    """Write every orbital. `occupations` may stop at the last that is not zero."""
    molden.from_mo(
        mol,
        str(path),
        orbitals.coefficients,
        symm=[orbital.symmetry or "A" for orbital in orbitals.described],
        ene=[orbital.energy for orbital in orbitals.described],
        occ=np.pad(occupations, (0, len(orbitals.described) - len(occupations))),
        ignore_h=False,
    )
