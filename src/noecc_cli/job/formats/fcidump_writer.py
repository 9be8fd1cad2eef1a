"""Write a Hamiltonian as an FCIDUMP file; fcidump.py describes the lines."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from noecc_cli.integrals.hamiltonian import Hamiltonian

_NEGLIGIBLE = 1e-14  # Eh; a repulsion integral up to this size is left out
_NO_PAIR = f"{0:4d}{0:4d}"


def write_fcidump(path: Path, hamiltonian: Hamiltonian, twice_spin: int) -> None:
    """Write each distinct integral once, with every digit.

    All orbitals get the symmetry label 1, since programs number the labels differently.
    """
    size = hamiltonian.orbitals
    lower_triangle = np.tril_indices(size)
    pairs = [f"{p + 1:4d}{q + 1:4d}" for p, q in zip(*lower_triangle, strict=True)]
    with path.open("w") as file:
        file.write(f" &FCI NORB={size},NELEC={hamiltonian.electrons},MS2={twice_spin},\n")
        file.write(f"  ORBSYM={'1,' * size}\n  ISYM=1,\n &END\n")
        file.writelines(_two_body_lines(hamiltonian, pairs))
        for pair, value in zip(pairs, hamiltonian.one_body[lower_triangle], strict=True):
            file.write(f"{value:24.16e}{pair}{_NO_PAIR}\n")
        file.write(f"{hamiltonian.constant:24.16e}{_NO_PAIR}{_NO_PAIR}\n")


def _two_body_lines(hamiltonian: Hamiltonian, pairs: list[str]) -> Iterator[str]:
    """The lines of (pq|rs) for rs <= pq. `pairs` has the printed indices of each packed pair."""
    pq = 0
    for p in range(hamiltonian.orbitals):
        for row in hamiltonian.two_body.slab(p):
            (kept,) = np.nonzero(np.abs(row[: pq + 1]) > _NEGLIGIBLE)
            for rs in kept:
                yield f"{row[rs]:24.16e}{pairs[pq]}{pairs[rs]}\n"
            pq += 1
