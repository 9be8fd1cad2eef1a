"""The nine classes of excitation, and an orthonormal basis |mu> of each.

A class has a given number of core holes and virtual particles. These are its blocks of t1 and t2,
spelled upper indices first, with c for core, a for active and v for virtual:

                 0 particles    1 particle          2 particles
               +--------------+-------------------+-------------+
      0 holes  |  aa, aaaa    |  va, vaaa         |  vvaa  *    |
      1 hole   |  ac, aaca    |  vc, vaca, vaac   |  vvca  *    |
      2 holes  |  aacc  *     |  vacc  *          |  vvcc  *    |
               +--------------+-------------------+-------------+

States of different classes do not overlap, and within a class the overlap depends on active indices
alone. So the basis is found on a model with the real active space, two core orbitals and two
virtual ones, and it serves every choice of core and virtual orbitals.

Where two holes or two particles can be exchanged (*), the class splits into a symmetric and an
antisymmetric channel. Any other class is one channel.
"""

from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from noecc_cli.base.arrays import Array, Flags, Integers
from noecc_cli.equations.method import Method
from noecc_cli.solver.redundancy import least_amplitudes
from noecc_cli.solver.system import System
from noecc_cli.spin.operators import matrix_in_basis, operator_matrix
from noecc_cli.spin.vectors import Vectors
from noecc_cli.tensors.blocks import NOISE, block_span, independent_blocks, side_by_side
from noecc_cli.wick.names import ACTIVE, CORE, FOCK, VIRTUAL

SYMMETRIC = 1
ANTISYMMETRIC = -1
NO_EXCHANGE = 0

_TWO_FILLED_ORBITALS = 0b1111  # a determinant has two bits to an orbital


class Channel(NamedTuple):
    """Orthonormal excited states |mu> that diagonalise the active-space Hamiltonian.

    A row of either matrix is one choice of the active indices of one block, with the blocks in the
    order of `ExcitationClass.blocks`. For two active orbitals, the class (vc, vaca, vaac) has
    1 + 4 + 4 rows.
    """

    sign: int  # SYMMETRIC, ANTISYMMETRIC or NO_EXCHANGE
    energies: Array  # [mu]: eps_mu - E_act of equation (23) of docs/theory.md, in Eh
    amplitudes: Array  # [row, mu]: those with T|0> = |mu> that the redundancy rule picks
    projector: Array  # [row, mu]: takes the residuals R_I to R_mu
    overlaps: Array  # [row, mu]: takes any amplitudes to c_mu = <mu|T|0>


def block_rank(block: str) -> int:
    """1 for a block of the singles, such as "vc"; 2 for one of the doubles, such as "vaca"."""
    return len(block) // 2


@dataclass(frozen=True)
class ExcitationClass:
    """One cell of the table above.

    >>> ExcitationClass(holes=1, particles=1).blocks(singles=True)
    ['vc', 'vaca', 'vaac']
    >>> ExcitationClass(holes=1, particles=2).external
    'vvc'
    >>> ExcitationClass(holes=2, particles=1).external
    'ccv'
    """

    holes: int
    particles: int

    @property
    def purely_active(self) -> bool:
        return self.holes == 0 and self.particles == 0

    @property
    def external(self) -> str:
        """The spaces of the core and virtual indices, with the pair that is exchanged in front."""
        cores = CORE * self.holes
        virtuals = VIRTUAL * self.particles
        return virtuals + cores if self.particles == 2 else cores + virtuals

    def blocks(self, singles: bool) -> list[str]:
        """The amplitude blocks, singles first, without those that the swap of two columns gives."""
        ranks = (1, 2) if singles else (2,)
        blocks = []
        for rank in ranks:
            if max(self.holes, self.particles) > rank:
                continue
            upper = (VIRTUAL * self.particles).ljust(rank, ACTIVE)
            lower = (CORE * self.holes).ljust(rank, ACTIVE)
            blocks.append(upper + lower)
            if rank == 2 and self.holes == self.particles == 1:
                # The hole may stand in the particle's column or in the other.
                blocks.append(upper + lower[::-1])
        return blocks

    def channels(self, system: System, method: Method, cutoff: float = NOISE) -> list[Channel]:
        """The channels that hold any state, the symmetric one before the antisymmetric.

        In the purely active class, the reference itself is the last state, with an energy of zero.
        A state is left out if amplitudes of length one give less than `cutoff` of it.
        """
        has_pair = 2 in (self.holes, self.particles)
        signs = (SYMMETRIC, ANTISYMMETRIC) if has_pair else (NO_EXCHANGE,)
        channels = [self._channel(system, method, sign, cutoff) for sign in signs]
        return [channel for channel in channels if len(channel.energies)]

    def _channel(self, system: System, method: Method, sign: int, cutoff: float) -> Channel:
        model = _Model(system)
        blocks = self.blocks(method.singles)
        families = [self._excite(model, block, sign) for block in blocks]
        determinants = np.unique(
            np.concatenate([model.reference.bits, *(family.bits for family in families)])
        )

        # As [determinant, row]: what an amplitude of one in each row adds to T|0>.
        widths = [family.count for family in families]
        weights = np.repeat([self._weight(block) for block in blocks], widths)
        excited = sparse.hstack([family.matrix(determinants) for family in families]) * weights
        is_single = np.repeat([block_rank(block) == 1 for block in blocks], widths)
        reference = model.reference.matrix(determinants)

        parts = _channel_parts(excited, reference, cutoff)
        states = [(part.determinants, part.states) for part in parts]
        chosen = [
            (part.rows, part.amplitudes(is_single, self._copies, method, cutoff)) for part in parts
        ]
        basis = side_by_side(states, len(determinants))

        # The Hamiltonian is not to mix the reference with the other states.
        count = basis.shape[1] - any(part.is_reference for part in parts)
        energies, rotation = diagonalise_hamiltonian(system, determinants, basis[:, :count])
        if count < basis.shape[1]:
            energies = np.append(energies, 0.0)
            rotation = block_diag(rotation, 1.0)
        amplitudes = side_by_side(chosen, len(weights)) @ rotation
        overlaps = (excited.T @ basis) @ rotation
        return Channel(sign, energies, amplitudes, weights[:, None] * amplitudes, overlaps)

    @property
    def _copies(self) -> int:
        """How often a block of doubles occurs in t2: once if it is its own mirror image."""
        return 2 if 1 in (self.holes, self.particles) else 1

    def _weight(self, block: str) -> float:
        """The factor of one of the block's amplitudes in T, equation (1) of docs/theory.md.

        The sums in T reach two given holes, or two given particles, in both orders. The 1/2 of the
        doubles stays unless the block has a mirror image to cancel it.
        """
        orderings = factorial(self.holes) * factorial(self.particles)
        if block_rank(block) == 1:
            return orderings
        return orderings * self._copies / 2

    def _excite(self, model: "_Model", block: str, sign: int) -> Vectors:
        """E|0> for each row of a block, made symmetric or antisymmetric in the exchanged pair."""
        straight = model.excite(block)
        if sign == NO_EXCHANGE:
            return straight
        crossed = model.excite(block, exchanged=self.external[0])
        return Vectors.sum([straight.scaled(1 / 2), crossed.scaled(sign / 2)])


CLASSES = tuple(ExcitationClass(holes, particles) for holes in range(3) for particles in range(3))


class _Model:
    """The reference in the active orbitals, followed by two core orbitals and two virtual ones."""

    def __init__(self, system: System) -> None:
        self._active = system.sizes[ACTIVE]
        filled_core = _TWO_FILLED_ORBITALS << (2 * self._active)
        determinants = system.reference.determinants()
        self.reference = Vectors.of({bits | filled_core: c for bits, c in determinants.items()})

    def excite(self, block: str, exchanged: str | None = None) -> Vectors:
        """E|0> for each choice of a block's active indices.

        Every other index takes an orbital of its own. The two orbitals of the space `exchanged`
        change places.
        """
        active = self._active
        unused = {CORE: [active, active + 1], VIRTUAL: [active + 2, active + 3]}
        if exchanged:
            unused[exchanged].reverse()
        choices = [range(active) if space == ACTIVE else [unused[space].pop()] for space in block]
        rank = block_rank(block)
        return self.reference.excite(choices[:rank], choices[rank:])


class _Part(NamedTuple):
    """Orthonormal states of a channel, which no amplitudes reach but those of some of its rows."""

    determinants: Integers  # their places among the channel's
    rows: Integers
    excited: Array  # [determinant, row]
    states: Array  # [determinant, state]
    is_reference: bool = False

    def amplitudes(self, is_single: Flags, copies: int, method: Method, cutoff: float) -> Array:
        """[row, state]: those that the method's rule picks."""
        singles, doubles = np.hsplit(self.excited, [is_single[self.rows].sum()])
        return least_amplitudes(singles, doubles, copies, self.states, method.redundancy, cutoff)


def _channel_parts(
    excited: sparse.sparray, reference: sparse.csr_array, cutoff: float
) -> list[_Part]:
    """The states that are orthogonal to |0>; and then |0> itself, if T can give it back."""
    parts = []
    along_reference = []
    # As a last column, the reference ties into one block all that overlaps it.
    both = sparse.hstack([excited, reference], "csr")
    for determinants, rows, values in independent_blocks(both):
        if rows[-1] < excited.shape[1]:
            parts.append(_Part(determinants, rows, values, block_span(values, cutoff)))
            continue
        values, own = np.hsplit(values, [-1])
        overlaps = own.T @ values
        if overlaps.any():
            states = block_span(values - own @ overlaps, cutoff)
            parts.append(_Part(determinants, rows[:-1], values, states))
            along_reference.append(parts[-1]._replace(states=own, is_reference=True))
    return parts + along_reference


def diagonalise_hamiltonian(
    system: System, determinants: Integers, basis: sparse.sparray
) -> tuple[Array, Array]:
    """eps_mu - E_act, and the |mu> as [state, mu], in an orthonormal basis[determinant, state]."""
    if not basis.shape[1]:
        return np.zeros(0), np.zeros((0, 0))
    fock = system.constant(FOCK, 2 * ACTIVE)
    hamiltonian = operator_matrix(determinants, fock, system.active_repulsion)
    energies, rotation = np.linalg.eigh(matrix_in_basis(hamiltonian, basis))
    return energies - system.active_energy, rotation
