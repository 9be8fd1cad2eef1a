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
    """An irrep for each orbital, numbered so that a product is a bitwise exclusive or.

    For each operation, `parities` has 1 for the orbitals that change sign. An operation gets a bit
    of the irrep if both the reference and the Fock matrix respect it, and it is not a product of
    those that have one already. `core` is the number of orbitals below the active ones.

    Here the third operation is the product of the other two:

    >>> parities = np.array([[0, 1, 0, 1], [0, 0, 1, 1], [0, 1, 1, 0]])
    >>> usable_irreps(list(parities), Reference.single("+"), core=1, fock=np.eye(4)).tolist()
    [0, 1, 2, 3]
    """
    irreps = np.zeros(len(fock), dtype=np.int64)
    group = [np.zeros_like(irreps)]  # the parities of every product of the operations taken
    bit = 0
    for odd in parities:
        if not _has_definite_parity(reference, odd[core:]) or _breaks_symmetry(fock, odd):
            continue
        if any(np.array_equal(odd, member) for member in group):
            continue
        group += [member ^ odd for member in group]
        irreps |= odd << bit
        bit += 1
    return irreps


def _has_definite_parity(reference: Reference, odd: Integers) -> bool:
    """Whether all its CSFs change sign alike. `odd` starts with the active orbitals."""
    parities = set()
    for csf, _ in reference.csfs:
        open_shells = [u for u, symbol in enumerate(csf) if symbol in "+-"]
        parities.add(sum(odd[u] for u in open_shells) % 2)
    return len(parities) == 1


def _breaks_symmetry(fock: Array, odd: Integers) -> bool:
    even_with_odd = fock[np.not_equal.outer(odd, odd)]
    return bool(np.linalg.norm(even_with_odd) > _NEGLIGIBLE)
