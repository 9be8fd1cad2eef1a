"""Which of a molecule's symmetries its amplitudes keep."""

from collections.abc import Sequence

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.spin.csf import Reference

# In Eh. Dropping integrals that break a symmetry changes the energy by their square.
_NEGLIGIBLE = 1e-5


def usable_irreps(
    parities: Sequence[Integers], reference: Reference, core: int, fock: Array
) -> Integers:
    """An irrep for each orbital. For each operation, `parities` has 1 for the orbitals that change sign."""
    irreps, count = np.zeros(len(fock), dtype=np.int64), 0
    spanned = {irreps.tobytes()}
    for odd in parities:
        signs = {
            sum(odd[core + u] for u, x in enumerate(csf) if x in "+-") % 2
            for csf, _ in reference.csfs
        }
        broken = np.linalg.norm(fock[np.not_equal.outer(odd, odd)]) > _NEGLIGIBLE
        if len(signs) == 1 and not broken and odd.tobytes() not in spanned:
            spanned |= {(np.frombuffer(other, dtype=np.int64) ^ odd).tobytes() for other in spanned}
            irreps, count = irreps | odd << count, count + 1
    return irreps
