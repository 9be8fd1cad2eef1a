"""The amplitudes and the integrals with at most two upper indices, in the triples' orbitals."""

from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, rotate_axes
from noecc_cli.solver.frame import rotate
from noecc_cli.solver.system import Excitations, System
from noecc_cli.solver.triples.orbitals import TriplesOrbitals
from noecc_cli.wick.names import ACTIVE, CORE, FOCK, OCCUPIED, PARTICLE, REPULSION


class Operands(NamedTuple):
    """As in equations (28) to (30) of docs/theory.md. Upper indices come before lower ones."""

    t1: Array
    t2: Array
    f: Array  # [upper, lower], of the closed core
    v: Array  # v[p,q,r,s] = (pr|qs), shaped like t2
    # [c, l, k, j], where l is a lower index too: (ck|lj) if it is core, and R[c,l,k,j] if active.
    hole_vertex: Array

    @classmethod
    def of(cls, system: System, amplitudes: Excitations, orbitals: TriplesOrbitals) -> "Operands":
        """The amplitudes are over the system's own orbitals."""
        upper = orbitals.upper
        lower = orbitals.lower
        t1, t2 = rotate(amplitudes, upper, lower)
        f = system.constant(FOCK, PARTICLE + OCCUPIED)
        v = system.constant(REPULSION, 2 * OCCUPIED + 2 * PARTICLE).transpose(2, 3, 0, 1)
        f, v = rotate(Excitations(f, v), upper, lower)

        with_core = system.constant(REPULSION, 2 * OCCUPIED + PARTICLE + CORE)  # <kj|cl>
        with_core = with_core.transpose(2, 3, 0, 1)
        with_core = rotate_axes(with_core, (upper, orbitals.core, lower, lower))
        with_active = _first_order_residual(t2, v, orbitals, system.sizes[ACTIVE])
        return cls(t1, t2, f, v, np.concatenate([with_core, with_active], axis=1))


def _first_order_residual(t2: Array, v: Array, orbitals: TriplesOrbitals, count: int) -> Array:
    """R[c,u,k,j] of equation (28), for the `count` active orbitals u."""
    active = slice(0, count)
    t2 = t2[:, active]
    upper_fock = orbitals.upper_fock
    lower_fock = orbitals.lower_fock
    residual = v[:, active] + np.tensordot(upper_fock, t2, 1)
    residual += np.einsum("uw,cwkj->cukj", upper_fock[active, active], t2)
    residual -= lower_fock @ t2 + t2 @ lower_fock
    return np.asarray(residual)
