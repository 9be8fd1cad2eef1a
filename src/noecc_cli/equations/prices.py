"""Which densities are stored, and the typical sizes by which the planner prices contractions.

One plan serves every reference with the same `DensityRanks`, so a typical one has to guide it.
Memory is not reckoned from this: `ReferenceTensors` counts what a given reference has.
"""

from math import factorial, perm
from typing import NamedTuple

from noecc_cli.equations.limits import MOST_ACTIVE_ORBITALS
from noecc_cli.spin.csf import Reference, csf_count
from noecc_cli.tensors.plan.costs import CostModel
from noecc_cli.tensors.sparse import WORTH_DENSE
from noecc_cli.wick.links import END_RANK
from noecc_cli.wick.names import (
    ACTIVE,
    AMPLITUDE,
    CORE,
    DENSITY,
    GENERATOR,
    NEAR_STATE,
    PARTICLE,
    RING_AMPLITUDE,
    STATE,
    TRANSITION,
    VIRTUAL,
)

GROWING = frozenset({CORE, PARTICLE, VIRTUAL})  # the spaces that grow with the molecule

# Up to this many active electrons, every density is stored whole. Beyond, they are sparse, which
# rules out symmetry blocks.
MOST_WITH_BLOCKS = 4
_MOST_SPARSE = 6  # active electrons, for which the densities of one configuration are all stored
_HIGHEST_BESIDE_CHAINS = 4  # the rank of a density


class DensityRanks(NamedTuple):
    """Densities exist up to the rank `electrons`, and those above `stored` become chains.

    >>> DensityRanks.of(Reference.single("+++---")), DensityRanks.usual(electrons=8)
    (DensityRanks(electrons=6, stored=6), DensityRanks(electrons=8, stored=4))
    """

    electrons: int
    stored: int

    @classmethod
    def usual(cls, electrons: int) -> "DensityRanks":
        """For a single CSF."""
        return cls(electrons, electrons if electrons <= _MOST_SPARSE else _HIGHEST_BESIDE_CHAINS)

    @classmethod
    def of(cls, reference: Reference) -> "DensityRanks":
        """The densities of a mixture of configurations have few zeros, so fewer can be stored."""
        electrons = reference.electrons
        if reference.mixes_configurations and reference.orbitals > MOST_WITH_BLOCKS:
            return cls(electrons, min(electrons, _HIGHEST_BESIDE_CHAINS))
        return cls.usual(electrons)

    @property
    def has_chains(self) -> bool:
        return self.stored < self.electrons


def contraction_prices(ranks: DensityRanks) -> CostModel:
    """For a molecule of middling size; a smaller one where there are chains, which cost more."""
    active = min(ranks.electrons, MOST_ACTIVE_ORBITALS)
    core, particles = (10, 50) if ranks.has_chains else (12, 80)
    sizes = {CORE: core, ACTIVE: active, PARTICLE: particles, VIRTUAL: particles - active}
    sparse = {}
    if active > MOST_WITH_BLOCKS:
        # Chains for so few electrons are those of a mixture, whose densities are dense matrices.
        is_mixture = ranks.has_chains and active <= _MOST_SPARSE
        for rank in range(3, ranks.stored + 1):
            # In one CSF of open shells, the lower indices permute the upper ones.
            of_one_csf = perm(active, rank) * factorial(rank)
            as_costly_as_dense = round(WORTH_DENSE * active ** (2 * rank))
            sparse[DENSITY, 2 * rank * ACTIVE] = as_costly_as_dense if is_mixture else of_one_csf
    if ranks.has_chains:
        sizes[STATE] = csf_count(active, active, active % 2)
        sizes[NEAR_STATE] = min(sizes[STATE], active**4 // 3)
        if active > MOST_WITH_BLOCKS:
            sparse |= _nonzeros_of_links(sizes)
    return CostModel(
        sizes=sizes,
        varying=frozenset({AMPLITUDE, RING_AMPLITUDE}),
        growing=GROWING,
        max_power=6,
        max_stored_power=4,
        widest=PARTICLE,
        sparse=sparse,
    )


def _nonzeros_of_links(sizes: dict[str, int]) -> dict[tuple[str, str], int]:
    """Roughly as in a singlet of eight or ten open shells."""
    pairs = sizes[ACTIVE] ** 2
    nonzeros = {
        (GENERATOR, ACTIVE + NEAR_STATE + ACTIVE + NEAR_STATE): pairs * sizes[NEAR_STATE],
        (GENERATOR, ACTIVE + NEAR_STATE + ACTIVE + STATE): 2 * pairs * sizes[NEAR_STATE],
        (GENERATOR, ACTIVE + STATE + ACTIVE + STATE): pairs * sizes[STATE],
    }
    for rank in range(1, END_RANK + 1):
        nonzeros[TRANSITION, 2 * rank * ACTIVE + NEAR_STATE] = 5 * pairs**rank
    return nonzeros
