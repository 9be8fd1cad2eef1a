"""Notice a geometry that was written in one unit and read in the other."""

import numpy as np
from pyscf.data.radii import COVALENT

from noecc_cli.base.units import BOHR_IN_ANGSTROM
from noecc_cli.job.elements import atomic_number
from noecc_cli.job.job import Molecule

_BOND = 0.76, 1.25  # of the sum of the covalent radii
_SQUEEZED = 0.66


def unit_warning(molecule: Molecule, units: str, stated: bool) -> list[str]:
    """`stated` says that the user has named the unit."""
    atoms = [
        atom
        for atom in molecule.atoms
        if not atom.ghost and atomic_number(atom.symbol) < len(COVALENT)
    ]
    if len(atoms) < 2:
        return []
    positions, radii = (
        np.array([a.position for a in atoms]),
        COVALENT[[atomic_number(a.symbol) for a in atoms]],
    )
    distances = np.linalg.norm(positions[:, None] - positions, axis=2) + np.diag(
        [np.inf] * len(atoms)
    )
    nearest = (distances / np.add.outer(radii, radii)).min(axis=1)
    shortest = f"the shortest distance is {distances.min() * BOHR_IN_ANGSTROM:.3g} angstrom"
    if nearest.max() < _SQUEEZED:
        advice = (
            "if the coordinates are in angstrom, set units: angstrom"
            if units == "bohr"
            else "check the unit"
        )
        return [f"{shortest}, far too short for a bond; {advice}"]
    # A stretched diatomic molecule looks just the same.
    as_bohr = nearest * BOHR_IN_ANGSTROM
    if (
        units != "bohr"
        and not (stated and len(atoms) == 2)
        and np.all((as_bohr > _BOND[0]) & (as_bohr < _BOND[1]))
    ):
        return [
            f"{shortest}, and no atom has a bond; if the coordinates are in bohr, set units: bohr"
        ]
    return []
