"""The overlaps of a class's states with H T - X, equation (31) of docs/theory.md.

Each of its terms is a *pair factor*, t2 or v, times a *partner*:

    pair factor   partners                  operator
    t2            v                         four-body: {V T2}
    v             t2                        the same, with the particles shared out the other way
    t2            R                         three-body, with a sum over one active orbital
    t2, v         f, t1                     three-body: {f T2} and {V T1}

The partner holds one of the class's particles, the *lone* one, or none. The pair factor holds the
others. Either way, a sparse matrix gives all the overlaps. The lone particle is the model's leading
one; the terms with another follow by permuting the particles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.solver.triples.model import Basis, Model


class Coupling(NamedTuple):
    """<state|H T - X|0> = sum matrix[(state, m), n] pair factor[m] partner[n].

    The tuples have an array for each index of the elements m and n that occur at all.
    """

    pair_elements: tuple[Integers, ...]  # its active upper indices, flattened; its two labels
    partner_elements: tuple[Integers, ...]  # its leading upper index if active; layer; two labels
    matrix: sparse.csr_array

    def for_states(self, states: Integers) -> "Coupling":
        """Its part for these states, with the elements of the pair factor that they need."""
        count = len(self.pair_elements[0])
        rows = count * states[:, None] + np.arange(count)
        is_needed = np.diff(self.matrix.indptr)[rows].any(axis=0)
        elements = tuple(index[is_needed] for index in self.pair_elements)
        return self._replace(pair_elements=elements, matrix=self.matrix[rows[:, is_needed].ravel()])


class _Entries(NamedTuple):
    """Some entries of a coupling. An index that is the same for all of them may be a number."""

    states: Integers
    pair: tuple[Integers | int, ...]  # two upper indices and two labels
    partner: tuple[Integers | int, ...]  # an upper index, a layer and two labels
    values: Array


def layer_count(active: int) -> int:
    """The partners are stacked in layers, as [layer, lower, lower, leading upper index].

    Layer u is v or t2 with the second upper index u. Layer `active` + u is R likewise. The last is
    f or t1, which has no use for the second lower index.
    """
    return 2 * active + 1


def coupling(model: Model, basis: Basis, has_lone: bool) -> Coupling:
    """The one in which the partner holds the leading particle, or else none."""
    others = model.virtuals[1:] if has_lone else model.virtuals
    pair_uppers = model.uppers(others, 2)
    leading = model.virtuals[:1] if has_lone else model.active
    uppers = [*pair_uppers, leading]
    entries = list(_three_body(model, basis, uppers))
    if model.active:
        weight = _two_body_factor(has_lone)
        if len(others) < 2:  # then the same product is met again, with the factors' roles swapped
            weight /= 2
        entries.append(_four_body(model, basis, uppers, weight))

    labels = [len(model.labels)] * 2
    pair_shape = [len(choices) for choices in pair_uppers] + labels
    partner_shape = [len(leading), layer_count(len(model.active)), *labels]
    pairs, rows = _numbered([np.ravel_multi_index(each.pair, pair_shape) for each in entries])
    partners, columns = _numbered(
        [np.ravel_multi_index(each.partner, partner_shape) for each in entries]
    )
    rows += len(pairs) * np.concatenate([each.states for each in entries])
    values = np.concatenate([each.values for each in entries]) * _two_body_factor(bool(others))
    shape = (basis.vectors.shape[1] * len(pairs), len(partners))
    return Coupling(
        np.unravel_index(pairs, [pair_shape[0] * pair_shape[1], *labels]),
        np.unravel_index(partners, partner_shape),
        sparse.csr_array((values, (rows, columns)), shape=shape),
    )


def _two_body_factor(has_particle: bool) -> float:
    """The 1/2 of T2 and of V cancels if a particle is there to tell the two columns apart."""
    return 1 if has_particle else 1 / 2


def _three_body(model: Model, basis: Basis, uppers: list[list[int]]) -> Iterator[_Entries]:
    """The terms that multiply E^{abc}_{ijk}, where c is the partner's."""
    states, (a, b, c), (i, j, k), values = model.overlaps(basis, uppers)
    active = len(model.active)
    # t2[a,b,i,j] f[c,k], and v[a,b,i,j] t1[c,k]
    yield _Entries(states, (a, b, i, j), (c, 2 * active, k, 0), values)
    for u in model.active:
        label = model.kind.holes + u
        # t2[a,b,i,u] R[c,u,k,j], and its mirror image t2[a,b,u,j] R[c,u,k,i]
        yield _Entries(states, (a, b, i, label), (c, active + u, k, j), values)
        yield _Entries(states, (a, b, label, j), (c, active + u, k, i), values)


def _four_body(model: Model, basis: Basis, uppers: list[list[int]], weight: float) -> _Entries:
    """t2[a,b,i,j] v[c,u,k,n] and v[a,b,i,j] t2[c,u,k,n], which multiply E^{abcu}_{ijkn}."""
    states, (a, b, c, u), (i, j, k, n), values = model.overlaps(basis, [*uppers, model.active])
    return _Entries(states, (a, b, i, j), (c, u, k, n), weight * values)


def _numbered(parts: list[Integers]) -> tuple[Integers, Integers]:
    """The distinct values in all these arrays, and the place of each element among them."""
    return np.unique(np.concatenate(parts), return_inverse=True)
