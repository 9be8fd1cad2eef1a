"""Read the orbitals in a PySCF checkpoint file. PySCF's own reader would eval parts of it."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from noecc_cli.base.arrays import Array


def is_hdf5(path: Path) -> bool:
    return bool(h5py.is_hdf5(path))


def read_checkpoint(path: Path) -> tuple[dict[str, Any], Array, Array]:
    """The molecule's attributes, the orbitals and their occupations: CASSCF ones if it has them."""
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        group = file["mcscf" if "mcscf" in file else "scf"]
        return (
            json.loads(file["mol"][()]),
            np.asarray(group["mo_coeff"]),
            np.asarray(group["mo_occ"]),
        )
