"""The exact state that overlaps the reference most, with PySCF's Hamiltonian action.

PySCF holds a state as a matrix [spin-up string, spin-down string], where a string is a set of
occupied orbitals. The vectors here are those of its elements that have the state's symmetry.
"""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from pyscf.fci import cistring, direct_spin1, direct_spin1_symm

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.chemistry.comparisons.footprint import FciSizes, reserved
from noecc_cli.chemistry.davidson import Restart, RitzPair, davidson, root_most_like_start
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.outcomes import Outcome
from noecc_cli.results.wave_function import (
    MOST_DETERMINANTS,
    Determinants,
    is_near,
    reference_determinants,
)
from noecc_cli.solver.convergence import Convergence
from noecc_cli.solver.diagnostics import largest_indices
from noecc_cli.spin.csf import Reference

_KEPT_SHARE = 5  # a restart keeps one vector in this many as a low root, and as many by weight
_ITERATION_FACTOR = 3  # FCI may take this many times the iterations allowed to the amplitudes
_LEAST_ROOT_GAP = 1e-3  # Eh; other roots are taken to be at least this far away
_LEAST_DENOMINATOR = 0.05  # Eh, in the preconditioner
_UNAMBIGUOUS_WEIGHT = 0.5  # above this, no other root can hold as much of the reference
_AMBIGUOUS = "the reference is less than half of this root, so another root may match it as well"


def exact_energy(
    hamiltonian: Hamiltonian,
    reference: Reference,
    irreps: Sequence[int | None],
    settings: Convergence,
    workspace: Workspace,
) -> tuple[Outcome, Determinants]:
    """The FCI correlation energy and leading determinants of the root most like the reference.

    `irreps` has an entry for each orbital of the Hamiltonian. Symmetry is used if none is None and
    the reference has one irrep. The outcome has no energy if the iterations run out.
    """
    size = hamiltonian.orbitals
    spin = reference.twice_spin
    electrons = ((hamiltonian.electrons + spin) // 2, (hamiltonian.electrons - spin) // 2)
    core = (hamiltonian.electrons - reference.electrons) // 2
    strings = [_strings(size, count) for count in electrons]
    start = _reference_vector(Reference(reference.csfs, spin), core, strings)

    labels = np.array([0] * size if None in irreps else irreps)
    symmetry = _determinant_irreps(labels, strings)
    if len(set(symmetry[start != 0])) > 1:
        labels = np.zeros_like(labels)
        symmetry = np.zeros_like(symmetry)
    state_irrep = int(symmetry[start != 0][0])
    allowed = symmetry == state_irrep

    sizes = FciSizes(size, electrons, allowed.size / np.count_nonzero(allowed))
    subspace = sizes.subspace_within(workspace.available)
    restart = Restart(subspace, kept=subspace // _KEPT_SHARE)
    with reserved(sizes.memory(subspace), workspace), pyscf_threads():
        two_body = hamiltonian.two_body.packed()
        operator = direct_spin1.absorb_h1e(hamiltonian.one_body, two_body, size, electrons, 0.5)
        links = tuple(cistring.gen_linkstr_index_trilidx(range(size), count) for count in electrons)
        diagonal = direct_spin1.make_hdiag(hamiltonian.one_body, two_body, size, electrons)

        def apply(vector: Array) -> Array:
            full = np.zeros(allowed.shape)
            full[allowed] = vector
            if labels.any():
                image = direct_spin1_symm.contract_2e(
                    operator, full, size, electrons, links, labels, state_irrep
                )
            else:
                image = direct_spin1.contract_2e(operator, full, size, electrons, links)
            return np.asarray(image.reshape(allowed.shape)[allowed])

        diagonal = diagonal.reshape(allowed.shape)[allowed]
        outcome, root = _follow_root(apply, diagonal, start[allowed], restart, settings)
    state = np.zeros(allowed.shape)
    state[allowed] = root
    return outcome, _leading_determinants(state, strings, reference_determinants(reference, core))


def _strings(size: int, count: int) -> Integers:
    """The occupied orbitals of each string, as [string, electron], in PySCF's order."""
    return np.asarray(cistring.gen_occslst(range(size), count), dtype=np.int64)


def _determinant_irreps(labels: Integers, strings: list[Integers]) -> Integers:
    """[spin-up string, spin-down string]. A product of irreps is their bitwise exclusive or."""
    up = np.bitwise_xor.reduce(labels[strings[0]], axis=1)
    down = np.bitwise_xor.reduce(labels[strings[1]], axis=1)
    return np.asarray(np.bitwise_xor.outer(up, down))


def _addresses(strings: Integers) -> dict[tuple[int, ...], int]:
    """From a string's occupied orbitals to its place in the list."""
    return {tuple(occupied): place for place, occupied in enumerate(strings.tolist())}


def _reference_vector(reference: Reference, core: int, strings: list[Integers]) -> Array:
    """The reference above `core` closed shells, as [spin-up string, spin-down string]."""
    rows = _addresses(strings[0])
    columns = _addresses(strings[1])
    vector = np.zeros((len(rows), len(columns)))
    active = range(reference.orbitals)
    for bits, coefficient in reference.determinants().items():
        up = [core + u for u in active if bits >> (2 * u) & 1]
        down = [core + u for u in active if bits >> (2 * u + 1) & 1]
        row = rows[(*range(core), *up)]
        column = columns[(*range(core), *down)]
        vector[row, column] = coefficient * _reordering_sign(up, down)
    return vector


def _leading_determinants(
    state: Array, strings: list[Integers], reference: Determinants
) -> Determinants:
    """Those near the reference, among the largest in `state`."""
    leading = {}
    for row, column in largest_indices(state, MOST_DETERMINANTS):
        up = strings[0][row].tolist()
        down = strings[1][column].tolist()
        bits = sum(1 << 2 * p for p in up) + sum(2 << 2 * p for p in down)
        if is_near(bits, reference):
            leading[bits] = float(state[row, column]) * _reordering_sign(up, down)
    return leading


def _reordering_sign(up: list[int], down: list[int]) -> int:
    """PySCF has all creators of one spin before the others; ours alternate."""
    swaps = np.count_nonzero(np.greater.outer(up, down))
    return -1 if swaps % 2 else 1


def _follow_root(
    apply: Callable[[Array], Array],
    diagonal: Array,
    start: Array,
    restart: Restart,
    settings: Convergence,
) -> tuple[Outcome, Array]:
    """Davidson's method, taking in each iteration the root that is most like `start`."""

    def precondition(pair: RitzPair) -> Array:
        return pair.residual / np.maximum(np.abs(diagonal - pair.value), _LEAST_DENOMINATOR)

    limit = _ITERATION_FACTOR * settings.max_iterations
    pairs = davidson(apply, start, root_most_like_start, precondition, restart)
    for iteration, pair in enumerate(islice(pairs, limit), 1):
        if iteration == 1:  # the subspace holds the reference alone
            reference_energy = pair.value
        # The energy's error is the residual's squared norm over the gap to other roots.
        if pair.residual @ pair.residual < _LEAST_ROOT_GAP * settings.energy_tolerance:
            outcome = Outcome(
                pair.value - reference_energy,
                iteration,
                {"reference_weight": pair.weight},
                warnings=() if pair.weight > _UNAMBIGUOUS_WEIGHT else (_AMBIGUOUS,),
            )
            return outcome, pair.vector
    return Outcome(None, limit), pair.vector
