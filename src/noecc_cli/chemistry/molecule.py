"""Build PySCF's molecule."""

from typing import Any

from pyscf import gto, scf
from pyscf.data import elements

from noecc_cli.base.errors import InputError
from noecc_cli.chemistry.basis import load_basis
from noecc_cli.job.job import Molecule

Mole = Any  # PySCF has no type annotations

# With the full groups, PySCF averages over degenerate orbitals and finds other references.
_ABELIAN = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}


def build_molecule(molecule: Molecule, unpaired: int) -> tuple[Mole, list[str]]:
    """The molecule in its high-spin state, and notes on its basis."""
    bases = {symbol: load_basis(name, symbol) for symbol, name in molecule.basis}
    names = [f"{'ghost-' * atom.ghost}{atom.symbol}" for atom in molecule.atoms]
    mol = gto.Mole(
        atom=[(name, atom.position) for name, atom in zip(names, molecule.atoms, strict=True)],
        unit="bohr",
        basis={name: bases[name.removeprefix("ghost-")].shells for name in names},
        ecp={symbol: basis.ecp for symbol, basis in bases.items() if basis.ecp and symbol in names},
        cart=molecule.cartesian,
        verbose=0,
    )
    mol.spin = None
    mol.build(parse_arg=False)
    electrons = mol.nelectron - molecule.charge
    if electrons < max(unpaired, 1) or (electrons - unpaired) % 2:
        raise InputError(
            f"{electrons} electrons lie outside the core potentials, which does not suit {unpaired} open "
            "shells; change the coupling or the charge",
            "coupling",
        )
    mol.charge, mol.spin = molecule.charge, unpaired
    mol.build(parse_arg=False)
    notes = [basis.note for basis in bases.values() if basis.note]
    notes += [
        f"an ECP replaces {b.ecp[0]} electrons of {symbol}" for symbol, b in bases.items() if b.ecp
    ]
    return _with_symmetry(mol) if molecule.symmetry else mol, notes


def _with_symmetry(mol: Mole) -> Mole:
    symmetric = mol.copy()
    try:
        symmetric.build(parse_arg=False, symmetry=True)
        if symmetric.groupname in _ABELIAN:
            symmetric.build(parse_arg=False, symmetry_subgroup=_ABELIAN[symmetric.groupname])
    except (RuntimeError, IndexError, AssertionError):  # geometries that are all but symmetric
        return mol
    return mol if symmetric.groupname == "C1" else symmetric


def independent_functions(mol: Mole) -> int:
    """How many orbitals the SCF keeps."""
    return int(scf.hf.check_linear_dependency(mol.intor("int1e_ovlp")).shape[1])


def chemical_core(mol: Mole) -> int:
    return int(elements.chemcore(mol))


def fingerprint(mol: Mole) -> dict[str, Any]:
    """All that determines the molecule's integrals and its symmetry."""
    return {
        "atoms": mol._atom,
        "basis": mol._basis,
        "ecp": mol._ecp,
        "cartesian": mol.cart,
        "charge": mol.charge,
        "unpaired": mol.spin,
        "group": mol.groupname,
    }
