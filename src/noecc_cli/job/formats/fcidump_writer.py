"""Write a Hamiltonian as an FCIDUMP file."""

from pathlib import Path

import numpy as np

from noecc_cli.integrals.hamiltonian import Hamiltonian

_NEGLIGIBLE = 1e-14


def write_fcidump(path: Path, hamiltonian: Hamiltonian, twice_spin: int) -> None:
    """Without symmetry labels, whose numbering differs between programs."""
    size = hamiltonian.orbitals
    pairs = [f"{p + 1:4d}{q + 1:4d}" for p, q in zip(*np.tril_indices(size), strict=True)]
    nothing = f"{0:4d}" * 2
    with path.open("w") as file:
        file.write(f" &FCI NORB={size},NELEC={hamiltonian.electrons},MS2={twice_spin},\n")
        file.write(f"  ORBSYM={'1,' * size}\n  ISYM=1,\n &END\n")
        rows = (row for p in range(size) for row in hamiltonian.two_body.slab(p))
        for count, (left, row) in enumerate(zip(pairs, rows, strict=True), 1):
            (kept,) = np.nonzero(np.abs(row[:count]) > _NEGLIGIBLE)
            file.writelines(f"{row[n]:24.16e}{left}{pairs[n]}\n" for n in kept)
        for pair, value in zip(pairs, hamiltonian.one_body[np.tril_indices(size)], strict=True):
            file.write(f"{value:24.16e}{pair}{nothing}\n")
        file.write(f"{hamiltonian.constant:24.16e}{nothing}{nothing}\n")
