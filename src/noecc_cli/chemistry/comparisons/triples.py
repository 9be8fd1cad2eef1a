"""PySCF's correction (T) to UCCSD, within a workspace."""

from functools import partialmethod

import numpy as np
from pyscf import lib
from pyscf.cc import uccsd

from noecc_cli.base.arrays import Array, rotate_axes
from noecc_cli.base.errors import ScratchError
from noecc_cli.base.units import format_bytes
from noecc_cli.chemistry.comparisons.amplitudes import SinglesAndDoubles
from noecc_cli.chemistry.comparisons.blocks import FOR_TRIPLES, StoredBlock
from noecc_cli.chemistry.comparisons.footprint import LARGEST_TILES, SpinSizes, reserved
from noecc_cli.chemistry.molecule import PYSCF_MEGABYTE
from noecc_cli.chemistry.threads import pyscf_threads

SPINS_OF_DOUBLES = ((0, 0), (0, 1), (1, 1))  # in the order of PySCF's blocks
_TILES_OVERLAP = 2  # PySCF holds the last tiles while it reads the next


class _ByVirtual:
    """(ia|bc) for a range of a, read when PySCF takes `[:, a]`. It asks for up to 2 GB at once."""

    def __init__(self, block: StoredBlock, virtuals: slice) -> None:
        self._block = block
        self._first = virtuals.start

    def __getitem__(self, where: tuple[slice, int]) -> Array:
        occupied, place = where
        a = self._first + place
        return np.asarray(lib.unpack_tril(self._block[occupied, a : a + 1][:, 0]))


class _Integrals(uccsd._ChemistsERIs):  # type: ignore[misc]
    def _by_virtual(self, name: str, _occupied: slice, virtuals: slice) -> _ByVirtual:
        return _ByVirtual(getattr(self, name), virtuals)

    get_ovvv = partialmethod(_by_virtual, "ovvv")
    get_ovVV = partialmethod(_by_virtual, "ovVV")
    get_OVvv = partialmethod(_by_virtual, "OVvv")
    get_OVVV = partialmethod(_by_virtual, "OVVV")


def triples_correction(solver: SinglesAndDoubles) -> float:
    """(T) for a solver from `run_cc` that has converged. Raises ScratchError."""
    field = solver._scf
    sizes = solver.sizes
    orbitals, t1, t2 = _semicanonical(solver)
    frozen = solver.frozen
    if not all(block.shape[1] for block in t1):
        # PySCF divides by each spin's number of virtuals. A spin that has none is frozen instead.
        up, down = (len(block) if block.shape[1] else 0 for block in t1)
        frozen = [list(range(frozen if block.shape[1] else orbitals.shape[2])) for block in t1]
        t1 = [t1[0][:up], t1[1][:down]]
        t2 = [t2[0][:up, :up], t2[1][:up, :down], t2[2][:down, :down]]
    solver = SinglesAndDoubles(field, frozen)
    integrals = _Integrals()
    solver.add_fock(integrals, orbitals)

    workspace = field.fields.workspace
    copy, tiles = _share_out(sizes, workspace.available)
    solver.incore_complete = copy == sizes.sorted_bytes
    with reserved(sizes.triples().fixed + copy + tiles, workspace):
        solver.add_blocks(integrals, FOR_TRIPLES)
        # PySCF takes off all that the process holds, which by then includes the copy.
        allowed = copy + tiles / _TILES_OVERLAP
        solver.max_memory = lib.current_memory()[0] + allowed / PYSCF_MEGABYTE
        try:
            with pyscf_threads():
                return float(solver.ccsd_t(t1, t2, integrals))
        except OSError as error:
            raise ScratchError(
                f"cannot keep {format_bytes(sizes.sorted_bytes)} in the scratch folder "
                f"{lib.param.TMPDIR} ({error.strerror or error}); choose another with --scratch, "
                "or allow more memory"
            ) from None


def _share_out(sizes: SpinSizes, available: int) -> tuple[int, float]:
    """PySCF sorts a copy of the integrals, and reads tiles of that. These are the bytes for each.

    The copy has none if it is to be a file.
    """
    spare = max(0, available - sizes.triples().fixed)
    tiles = min(spare, LARGEST_TILES * sizes.sorted_bytes)
    return (sizes.sorted_bytes if sizes.sorted_bytes + tiles <= spare else 0), tiles


def _semicanonical(solver: SinglesAndDoubles) -> tuple[Array, list[Array], list[Array]]:
    """The orbitals, t1 and t2, as Watts, Gauss and Bartlett's ROHF-CCSD(T) has them.

    PySCF takes the diagonal of the Fock matrix for the orbital energies.
    """
    orbitals = np.array(solver.mo_coeff)
    rotations = []  # for each spin, of its occupied orbitals and of its virtual ones
    for own, fock, count in zip(orbitals, solver._scf.get_fock(), solver.nocc, strict=True):
        spaces = np.hsplit(own[:, solver.frozen :], [count])  # views
        rotations.append([np.linalg.eigh(space.T @ fock @ space)[1] for space in spaces])
        for space, rotation in zip(spaces, rotations[-1], strict=True):
            space[...] = space @ rotation

    t1 = [o.T @ block @ v for block, (o, v) in zip(solver.t1, rotations, strict=True)]
    t2 = []
    for block, (one, other) in zip(solver.t2, SPINS_OF_DOUBLES, strict=True):
        (i, a), (j, b) = rotations[one], rotations[other]
        t2.append(np.ascontiguousarray(rotate_axes(block, (i, j, a, b))))
    return orbitals, t1, t2
