"""Choose among the amplitudes that give one and the same T|0>.

The rules are equations (6) and (7) of docs/theory.md. All here is linear algebra on matrices whose
columns are states, written over determinants. The rule `high-spin` is (6) here; what it adds is in
`AmplitudeSpace.measure_from`.
"""

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.equations.method import Redundancy
from noecc_cli.tensors.blocks import NOISE, block_span


def least_amplitudes(
    singles: Array,
    doubles: Array,
    copies: float,
    targets: Array,
    rule: Redundancy,
    cutoff: float = NOISE,
) -> Array:
    """The amplitudes with singles @ t1 + doubles @ t2 = target that the rule picks.

    `singles` and `doubles` are [determinant, amplitude], and `targets` is [determinant, target].
    The result is [amplitude, target], with t1 above t2. Each of these doubles occurs `copies` times
    in the whole array, over which the norm is taken. Amplitudes of length one that give a state
    shorter than `cutoff` count as giving none.

    Let a single and a double, its twin with a spectator, both give the target:

    >>> state = np.array([[1.0]])
    >>> least_amplitudes(state, state, 1, state, "singles-first").ravel()
    array([1., 0.])
    >>> least_amplitudes(state, state, 1, state, "minimum-norm").ravel()
    array([0.5, 0.5])
    """
    if rule == "minimum-norm":
        return _minimum_norm(singles, doubles, copies, targets, cutoff)
    return _singles_first(singles, doubles, targets, cutoff)


def _singles_first(singles: Array, doubles: Array, targets: Array, cutoff: float) -> Array:
    """Equation (6): the doubles supply what no single can reach, and the singles the rest."""
    reached = block_span(singles, cutoff)
    t2 = _least_solution(doubles - reached @ (reached.T @ doubles), targets, cutoff)
    t1 = _least_solution(singles, targets - doubles @ t2, cutoff)
    return np.vstack([t1, t2])


def _minimum_norm(
    singles: Array, doubles: Array, copies: float, targets: Array, cutoff: float
) -> Array:
    """Equation (7), in variables that are scaled so that the norm is their plain length."""
    scale = np.repeat([1, copies**-0.5], [singles.shape[1], doubles.shape[1]])
    scaled = _least_solution(np.hstack([singles, doubles]) * scale, targets, cutoff)
    return np.asarray(scale[:, None] * scaled)


def _least_solution(vectors: Array, targets: Array, cutoff: float) -> Array:
    """The shortest x that brings vectors @ x nearest to each target: pinv(vectors) @ targets."""
    left, values, right = np.linalg.svd(vectors, full_matrices=False)
    kept = values > cutoff
    return np.asarray((right[kept].T / values[kept]) @ (left[:, kept].T @ targets))
