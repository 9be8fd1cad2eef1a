"""Write a Hamiltonian as an FCIDUMP file; fcidump.py describes the lines."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.job.formats.fcidump_text import Header

_NEGLIGIBLE = 1e-14  # Eh; a repulsion integral up to this size is left out
_NO_PAIR = f"{0:4d}{0:4d}"


# For each point group, Molpro's numbers of its irreps. These are in PySCF's order, as shown.
MOLPRO_NUMBERS = {
    "D2h": (1, 4, 6, 7, 8, 5, 3, 2),  # Ag B1g B2g B3g Au B1u B2u B3u
    "C2v": (1, 4, 2, 3),  # A1 A2 B1 B2
    "C2h": (1, 4, 2, 3),  # Ag Bg Au Bu
    "D2": (1, 4, 3, 2),  # A B1 B2 B3
    "Cs": (1, 2),  # A' A"
    "C2": (1, 2),  # A B
    "Ci": (1, 2),  # Ag Au
    "C1": (1,),
}

# How a file starts that is written here. A mark of our own in the header would stop Fortran codes.
_OWN_LAYOUT = re.compile(
    r" &FCI NORB=\d+,NELEC=\d+,MS2=\d+,\n  ORBSYM=[\d,]+\n  ISYM=\d,\n &END\n"
    r" [ -]\d\.\d{16}e[+-]\d\d[ \d]{16}\n"
)


def is_own_export(header: Header) -> bool:
    """Whether `write_fcidump` wrote the file, whose orbitals are then core, active, virtual."""
    return bool(_OWN_LAYOUT.fullmatch(header.text + header.next_line))


def write_fcidump(
    path: Path, hamiltonian: Hamiltonian, twice_spin: int, labels: Sequence[int], state_label: int
) -> None:
    """Write each distinct integral once, with every digit. The labels are ORBSYM and ISYM."""
    size = hamiltonian.orbitals
    lower_triangle = np.tril_indices(size)
    pairs = [f"{p + 1:4d}{q + 1:4d}" for p, q in zip(*lower_triangle, strict=True)]
    with path.open("w") as file:
        file.write(f" &FCI NORB={size},NELEC={hamiltonian.electrons},MS2={twice_spin},\n")
        file.write(f"  ORBSYM={','.join(map(str, labels))},\n  ISYM={state_label},\n &END\n")
        file.writelines(_two_body_lines(hamiltonian, pairs))
        for pair, value in zip(pairs, hamiltonian.one_body[lower_triangle], strict=True):
            file.write(f"{value:24.16e}{pair}{_NO_PAIR}\n")
        file.write(f"{hamiltonian.constant:24.16e}{_NO_PAIR}{_NO_PAIR}\n")


def _two_body_lines(hamiltonian: Hamiltonian, pairs: list[str]) -> Iterator[str]:
    """The lines of (pq|rs) for rs <= pq. `pairs` has the printed indices of each packed pair."""
    pq = 0
    for slab in hamiltonian.two_body.slabs():
        for row in slab:
            (kept,) = np.nonzero(np.abs(row[: pq + 1]) > _NEGLIGIBLE)
            for rs in kept:
                yield f"{row[rs]:24.16e}{pairs[pq]}{pairs[rs]}\n"
            pq += 1
