"""Compute the repulsion integrals over a symmetry-adapted basis, a panel at a time.

An adapted function m is a sum of N parts, one in each shell of its orbit, which the group takes
into each other. Where symmetry allows (mn|kl), every part gives the same share of it:

    (mn|kl) = N (m0 n|kl),   with m0 the part in the orbit's earliest shell

So that shell's integrals alone are computed.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from pyscf import gto
from scipy import sparse

from noecc_cli.base.arrays import BYTES_PER_VALUE, Array
from noecc_cli.chemistry.repulsion.adapted import AdaptedBasis, Orbit
from noecc_cli.chemistry.threads import each_in_threads
from noecc_cli.integrals.blocked import Blocked
from noecc_cli.integrals.repulsion import pair_count
from noecc_cli.machine.workspace import Workspace

PAIRS_AT_ONCE = 96  # pairs mn, each with all its kl


def evaluate(basis: AdaptedBasis, workspace: Workspace) -> Blocked:
    """Raises InputError if the workspace has too little memory."""
    repulsion = Blocked.unwritten(basis.blocks, workspace)
    workspace.ranks.everywhere(_fill_own_panels, basis, repulsion, workspace)
    return repulsion


def _fill_own_panels(basis: AdaptedBasis, repulsion: Blocked, workspace: Workspace) -> None:
    evaluator = _Evaluator(basis)
    own = repulsion.values.own

    def fill(panel: int) -> None:
        own[panel].write(0, evaluator.panel(panel))

    block = PAIRS_AT_ONCE * pair_count(repulsion.orbitals)
    bytes_each = BYTES_PER_VALUE * (max(repulsion.values.sizes) + 2 * block)
    with each_in_threads(workspace, bytes_each, "computing the integrals") as in_threads:
        in_threads(fill, sorted(own, key=lambda panel: -own[panel].size))


class _Evaluator:
    """What the panels share. They may be made in threads."""

    def __init__(self, basis: AdaptedBasis) -> None:
        self._basis = basis
        mol = basis.mol
        name = mol._add_suffix("int2e")
        tables = (mol._atm, mol._bas, mol._env)
        optimiser = gto.moleintor.make_cintopt(*tables, name)
        self._integrals = partial(gto.getints, name, *tables, aosym="s2ij", cintopt=optimiser)
        self._to_adapted_pairs = _pair_combinations(basis) if basis.blocks.order > 1 else None

    def panel(self, panel: int) -> Array:
        """Its flat array."""
        blocks = self._basis.blocks
        functions = blocks.panels[panel]
        values = np.empty(blocks.offsets(panel)[-1])
        matrices = blocks.matrices(panel, values)
        orbits = [each for each in self._basis.orbits if each.functions.stop <= functions.stop]
        every_shell = (0, orbits[-1].shells.stop)
        to_adapted = []
        for whole, matrix in zip(self._to_adapted_pairs or (), matrices, strict=False):
            to_adapted.append(whole[: len(matrix), : pair_count(functions.stop)])

        for count, orbit in enumerate(orbits, start=1):
            if orbit.functions.start < functions.start:
                continue
            shell = orbit.shells.start
            length = len(orbit.functions) // len(orbit.shells)
            for others in _joined(orbits[:count], PAIRS_AT_ONCE // length):
                where = (shell, shell + 1, others.shells.start, others.shells.stop)
                block = self._integrals(shls_slice=(*every_shell, *every_shell, *where))
                block = block.reshape(len(block), -1)  # [pair kl, (m0, n)]
                for irrep, matrix in enumerate(matrices):
                    rows = to_adapted[irrep] @ block if to_adapted else block
                    self._enter(rows, irrep, orbit, others.functions, matrix)
        return values

    def _enter(self, rows: Array, irrep: int, orbit: Orbit, others: range, matrix: Array) -> None:
        """From [adapted pair kl, (m0, n)] to the columns for the adapted pairs m >= n."""
        blocks = self._basis.blocks
        first_column = len(matrix) - matrix.shape[1]
        own = orbit.functions
        start, stop = blocks.below[irrep, [own.start, own.stop]]
        m = blocks.high[irrep][start:stop]
        n = blocks.low[irrep][start:stop]
        chosen = np.flatnonzero((others.start <= n) & (n < others.stop))
        if blocks.order > 1:
            combinations = self._basis.combinations
            left = combinations[own[: len(own) // len(orbit.shells)]][:, m[chosen]]
            right = combinations[others][:, n[chosen]]
            rows = rows @ (len(orbit.shells) * left[:, None] * right).reshape(rows.shape[1], -1)
        # The pairs with one m are neighbours, and a slice is much quicker than a list of places.
        for function in own:
            same = np.flatnonzero(m[chosen] == function)
            if same.size:
                source = same[0] if blocks.order > 1 else (function - own.start) * len(others)
                target = start + chosen[same[0]] - first_column
                matrix[:, target : target + len(same)] = rows[:, source : source + len(same)]


def _pair_combinations(basis: AdaptedBasis) -> list[sparse.csr_array]:
    """For each irrep, [adapted pair, packed pair of functions]."""
    blocks = basis.blocks
    size = len(blocks.irreps)
    by_adapted = sparse.csr_array(basis.combinations.T)
    products = sparse.kron(by_adapted, by_adapted, format="csr")
    high, low = np.maximum(*np.indices((size, size))), np.minimum(*np.indices((size, size)))
    packed = (high * (high + 1) // 2 + low).ravel()
    folding = sparse.csr_array((np.ones(size**2), (np.arange(size**2), packed)))
    return [products[m * size + n] @ folding for m, n in zip(blocks.high, blocks.low, strict=True)]


def _joined(orbits: list[Orbit], most: int) -> Iterator[Orbit]:
    """Runs of consecutive orbits with at most this many functions, or else single ones."""
    first = last = orbits[0]
    for orbit in orbits[1:]:
        if orbit.functions.stop - first.functions.start > most:
            yield _from_to(first, last)
            first = orbit
        last = orbit
    yield _from_to(first, last)


def _from_to(first: Orbit, last: Orbit) -> Orbit:
    shells = range(first.shells.start, last.shells.stop)
    return Orbit(shells, range(first.functions.start, last.functions.stop))
