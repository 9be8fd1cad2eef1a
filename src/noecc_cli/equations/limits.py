"""The largest references and orders that run. docs/performance.md has them as a table.

`workflow/planning/limits.py` refuses what is beyond them.
"""

from noecc_cli.spin.csf import Reference

MOST_ACTIVE_ORBITALS = 10  # of a single CSF
MOST_IN_A_COMBINATION = 6  # active orbitals; a combination's densities have few zeros
MOST_ACTIVE_ELECTRONS = 2 * MOST_IN_A_COMBINATION

# Active electrons, beyond which the equations take too long to generate.
MOST_AT_ANY_ORDER = 4
MOST_WITHOUT_NORMAL_ORDER = 4  # at quadratic order

# Active orbitals, unless the reference is one determinant. The states of the triples are found by
# applying four-body operators to every determinant.
MOST_LOW_SPIN_WITH_TRIPLES = 8
# Active orbitals, for the slopes by the coefficients of the CSFs: each takes two evaluations.
MOST_WITH_SLOPES = 4


def triples_can_run(reference: Reference) -> bool:
    """Whether the correction (T) is within its limit.

    >>> [triples_can_run(Reference.single(csf)) for csf in ("+++++-----", "++++++++++")]
    [False, True]
    """
    return reference.is_high_spin or reference.orbitals <= MOST_LOW_SPIN_WITH_TRIPLES
