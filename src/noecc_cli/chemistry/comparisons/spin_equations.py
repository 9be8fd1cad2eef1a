"""The spin equations of Szalay and Gauss's rCCSD, J. Chem. Phys. 107, 9028 (1997).

It has the amplitudes and the energy of UCCSD on a high-spin determinant. Let r(A) be the singles
and doubles of exp(-T) A exp(T)|0>, and let Z project those onto the vectors that S+ annihilates:

    Z r(H) = 0        (1 - Z) r(S-S+) = 0

S+ and S- are one-body operators that keep the orbital, so they only move blocks of the amplitudes,
and no step here goes beyond o^2 v^2 times the open shells.

Indices are PySCF's, with capitals for spin down. The open shells u lie where the spins differ:

    i: | core | open |          a:        | empty |
    I: | core |                 A: | open | empty |
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array


class SpinBlocks(NamedTuple):
    """Amplitudes or residuals. Doubles of one spin are antisymmetric in both pairs of indices."""

    up: Array  # [i, a]
    down: Array  # [I, A]
    up_up: Array  # [i, j, a, b]
    up_down: Array  # [i, J, a, B]
    down_down: Array  # [I, J, A, B]

    @property
    def core(self) -> int:
        """The number of doubly occupied orbitals."""
        return len(self.down)

    @property
    def shells(self) -> int:
        """The number of open ones."""
        return len(self.up) - len(self.down)


class _Raised(NamedTuple):
    """The singles and doubles that raise M by one."""

    single: Array  # [I, a]
    with_up: Array  # [i, J, a, b]
    with_down: Array  # [I, J, a, B]


def restricted_update(
    amplitudes: SpinBlocks, unrestricted: SpinBlocks, gaps: Sequence[Array]
) -> SpinBlocks:
    """The next amplitudes, which are the same ones just where both equations hold.

    `unrestricted` is UCCSD's update T - r(H) / D, and is overwritten. D comes from the `gaps`,
    e_a - e_i as [i, a] for each spin. With L for the linear part of r(S-S+), the result is

        T - Z (Z r(H) / D) - (1 - Z) r(S-S+) / L
    """
    step = unrestricted
    _add(step, amplitudes, factor=-1)
    for block, denominators in zip(step, _denominators(*gaps), strict=True):
        block *= denominators
    _relax(step)  # -Z r(H)
    for block, denominators in zip(step, _denominators(*gaps), strict=True):
        block /= denominators

    violation = spin_residuals(amplitudes)
    _add(violation, spin_pure(violation), factor=-1)
    _relax(step, violation)
    _add(step, amplitudes)
    return step


def spin_pure(vector: SpinBlocks) -> SpinBlocks:
    """Z times the vector."""
    copy = SpinBlocks(*(block.copy() for block in vector))
    _relax(copy)
    return copy


def spin_residuals(amplitudes: SpinBlocks) -> SpinBlocks:
    """r(S-S+). With a bar for exp(-T) ... exp(T), it is bar(S-) X|0>, where X|0> = bar(S+)|0>.

    S- de-excites nothing. So the triples of X drop out, and bar(S-) = S- + [S-, T].
    """
    t = amplitudes
    core, shells = t.core, t.shells
    raised = _raise(t)
    _add_products(raised, t)
    residuals = _lower(raised)

    commutator = np.zeros((core + shells, t.down.shape[1]))  # the singles of [S-, T], as [i, B]
    commutator[:, shells:] += t.up
    commutator[:core] -= t.down
    residuals.up_down[...] -= np.einsum("Ja,iB->iJaB", raised.single, commutator)
    return residuals


def _relax(vector: SpinBlocks, source: SpinBlocks | None = None) -> None:
    """Replace the vector by Z vector - source / L. Z must annihilate the source.

    L is S-S+ within the singles and doubles, and has few eigenvalues. The step
    x -> x - (L x + source) / value solves L x = -source exactly for one of them, and no later step
    undoes that. Those of the doubles are s (s + 1) - m (m + 1), for the spin of the two holes and
    two particles. A single excitation, with its spectator flips, may have the spin S + 1.
    """
    for value in sorted({2, 3, 6, vector.shells + 2}, reverse=True):
        error = _lower(_raise(vector))
        if source is not None:
            _add(error, source)
        _add(vector, error, factor=-1 / value)


def _raise(t: SpinBlocks) -> _Raised:
    """S+ T|0>"""
    core, shells = t.core, t.shells
    spectator_flips = np.einsum("uIau->Ia", t.up_down[core:, :, :, :shells])
    single = t.down[:, shells:] - t.up[:core] - spectator_flips

    to_empty = t.up_down[..., shells:]
    with_up = to_empty - to_empty.swapaxes(2, 3) - t.up_up[:, :core]
    from_core = t.up_down[:core]
    with_down = t.down_down[:, :, shells:] - from_core + from_core.swapaxes(0, 1)
    return _Raised(single, with_up, with_down)


def _add_products(raised: _Raised, t: SpinBlocks) -> None:
    """The terms of X in which S+ joins a hole u of one amplitude to the particle U of another."""
    core, shells = t.core, t.shells
    out_of = t.up[core:]  # [u, a]
    into = t.down[:, :shells]  # [I, U]
    raised.single[...] -= into @ out_of

    half = t.up_down[..., :shells] @ out_of
    raised.with_up[...] -= half - half.swapaxes(2, 3)
    raised.with_up[...] -= np.einsum("Ju,iuab->iJab", into, t.up_up[:, core:])
    half = np.einsum("Ju,uIaB->IJaB", into, t.up_down[core:])
    raised.with_down[...] += half - half.swapaxes(0, 1)
    raised.with_down[...] -= out_of.T @ t.down_down[:, :, :shells]


def _lower(raised: _Raised) -> SpinBlocks:
    """The singles and doubles of S- X|0>. This is the transpose of `_raise`."""
    single, with_up, with_down = raised
    occupied, core, empty, _ = with_up.shape
    shells = occupied - core

    up = np.pad(-single, ((0, shells), (0, 0)))
    down = np.pad(single, ((0, 0), (shells, 0)))

    up_up = np.zeros((occupied, occupied, empty, empty))
    up_up[:, :core] = -with_up
    up_up[:core] += with_up.swapaxes(0, 1)

    up_down = np.zeros((occupied, core, empty, shells + empty))
    up_down[..., shells:] = with_up
    up_down[:core] -= with_down
    for u in range(shells):
        up_down[core + u, :, :, u] -= single

    down_down = np.zeros((core, core, shells + empty, shells + empty))
    down_down[:, :, shells:] = with_down
    down_down[..., shells:] -= with_down.swapaxes(2, 3)
    return SpinBlocks(up, down, up_up, up_down, down_down)


def _denominators(up: Array, down: Array) -> SpinBlocks:
    """From those of the singles."""
    pairs = ((up, up), (up, down), (down, down))
    doubles = (one[:, None, :, None] + other[None, :, None, :] for one, other in pairs)
    return SpinBlocks(up, down, *doubles)


def _add(vector: SpinBlocks, other: SpinBlocks, factor: float = 1.0) -> None:
    for block, change in zip(vector, other, strict=True):
        block += factor * change
