"""The exact state that overlaps the reference most, with PySCF's Hamiltonian action."""

from collections.abc import Callable, Sequence

import numpy as np
from pyscf.fci import cistring, direct_spin1, direct_spin1_symm

from noecc_cli.base.arrays import Array, Integers, orthonormal_to
from noecc_cli.chemistry.threads import pyscf_threads
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.results.outcomes import Outcome
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference

_SUBSPACE = 40
_KEPT_AT_RESTART = 8
_AMBIGUOUS = "the reference is less than half of this root, so another root may match it as well"


def exact_energy(
    hamiltonian: Hamiltonian,
    reference: Reference,
    irreps: Sequence[int | None],
    settings: Convergence,
) -> Outcome:
    size, spin = hamiltonian.orbitals, reference.twice_spin
    electrons = ((hamiltonian.electrons + spin) // 2, (hamiltonian.electrons - spin) // 2)
    strings = [_strings(size, count) for count in electrons]
    start = _reference_vector(
        Reference(reference.csfs, spin), (hamiltonian.electrons - reference.electrons) // 2, strings
    )
    labels = np.array([0] * size if None in irreps else irreps)
    symmetry = np.bitwise_xor.outer(
        *(np.bitwise_xor.reduce(labels[each], axis=1) for each in strings)
    )
    if len(set(symmetry[start != 0])) > 1:
        labels, symmetry = 0 * labels, 0 * symmetry
    state_irrep = int(symmetry[start != 0][0])
    allowed = symmetry == state_irrep

    two_body = hamiltonian.two_body.packed()
    with pyscf_threads():
        operator = direct_spin1.absorb_h1e(hamiltonian.one_body, two_body, size, electrons, 0.5)
        links = tuple(cistring.gen_linkstr_index_trilidx(range(size), count) for count in electrons)
        diagonal = direct_spin1.make_hdiag(hamiltonian.one_body, two_body, size, electrons)

        def apply(vector: Array) -> Array:
            full = np.zeros(allowed.shape)
            full[allowed] = vector
            if labels.any():
                result = direct_spin1_symm.contract_2e(
                    operator, full, size, electrons, links, labels, state_irrep
                )
            else:
                result = direct_spin1.contract_2e(operator, full, size, electrons, links)
            return np.asarray(result.reshape(allowed.shape)[allowed])

        return _follow_root(
            apply, diagonal.reshape(allowed.shape)[allowed], start[allowed], settings
        )


def _strings(size: int, count: int) -> Integers:
    """The occupied orbitals of each string, in PySCF's order."""
    return np.asarray(cistring.gen_occslst(range(size), count), dtype=np.int64)


def _reference_vector(reference: Reference, core: int, strings: list[Integers]) -> Array:
    addresses = [
        {tuple(row): number for number, row in enumerate(each.tolist())} for each in strings
    ]
    vector = np.zeros([len(each) for each in strings])
    for bits, coefficient in reference.determinants().items():
        up, down = (
            [u for u in range(reference.orbitals) if bits >> (2 * u + spin) & 1] for spin in (0, 1)
        )
        row, column = (
            lookup[(*range(core), *(core + u for u in occupied))]
            for lookup, occupied in zip(addresses, (up, down), strict=True)
        )
        # PySCF has all creators of one spin before the others; ours alternate.
        vector[row, column] = coefficient * (-1) ** sum(d < u for u in up for d in down)
    return vector


def _follow_root(
    apply: Callable[[Array], Array], diagonal: Array, start: Array, settings: Convergence
) -> Outcome:
    """Davidson's method, taking at each step the Ritz vector that is most like `start`."""
    basis, images = start[None], apply(start)[None]
    reference_energy = start @ images[0]
    for iteration in range(1, 3 * settings.max_iterations + 1):
        values, vectors = np.linalg.eigh(basis @ images.T)
        weights = (basis @ start @ vectors) ** 2
        root = weights.argmax()
        error = vectors[:, root] @ images - values[root] * (vectors[:, root] @ basis)
        # The energy's error is the squared norm over the gap to other roots, taken to be at least 1 mEh.
        if error @ error < 1e-3 * settings.energy_tolerance:
            doubt = () if weights[root] > 0.5 else (_AMBIGUOUS,)
            return Outcome(
                float(values[root] - reference_energy),
                iteration,
                {"reference_weight": float(weights[root])},
                warnings=doubt,
            )
        if len(basis) == _SUBSPACE:
            # The roots below must stay, or they would have to be found again.
            kept = sorted(
                {root, *np.argsort(-weights)[:_KEPT_AT_RESTART], *range(_KEPT_AT_RESTART)}
            )
            basis, images = vectors[:, kept].T @ basis, vectors[:, kept].T @ images
        gaps = diagonal - values[root]
        direction = orthonormal_to(basis, error / np.maximum(np.abs(gaps), 0.05))
        basis, images = np.vstack([basis, direction]), np.vstack([images, apply(direction)])
    return Outcome(None, iteration)
