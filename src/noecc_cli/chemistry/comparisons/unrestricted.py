"""Coupled cluster in spin orbitals on a restricted determinant, by PySCF."""

from collections.abc import Iterator, Sequence

import numpy as np

from noecc_cli.base.arrays import Array
from noecc_cli.chemistry.comparisons.amplitudes import SinglesAndDoubles, run_cc
from noecc_cli.chemistry.comparisons.field import orbital_orders, unrestricted_field
from noecc_cli.chemistry.comparisons.triples import SPINS_OF_DOUBLES, triples_correction
from noecc_cli.integrals.hamiltonian import Hamiltonian
from noecc_cli.machine.workspace import Workspace
from noecc_cli.results.outcomes import Outcome
from noecc_cli.results.wave_function import (
    Determinants,
    Replacement,
    excited,
    leading_terms,
    reference_determinants,
)
from noecc_cli.solver.convergence import Convergence
from noecc_cli.spin.csf import Reference


def unrestricted_cc(
    hamiltonian: Hamiltonian,
    reference: Reference,
    kind: type[SinglesAndDoubles],
    settings: Convergence,
    workspace: Workspace,
    triples: bool = False,
) -> tuple[Outcome, Determinants]:
    """The correlation energy and leading determinants of uCCSD, uCCD or rCCSD.

    The reference must be one determinant. The outcome has no energy if the amplitudes do not
    converge. With `triples`, its diagnostics have the correction (T).
    """
    core = (hamiltonian.electrons - reference.electrons) // 2
    origin = reference_determinants(reference, core)
    occupations = _occupations(origin, hamiltonian.orbitals)
    if not has_excitations(occupations):
        return Outcome(0.0, 0, {"triples_energy": 0.0} if triples else {}), origin

    solver = run_cc(unrestricted_field(hamiltonian, occupations, workspace), kind, settings)
    if not solver.converged:
        return Outcome(None, int(solver.cycles)), {}
    determinants = excited(origin, _replacements(solver.t1, solver.t2, occupations))
    diagnostics = {"triples_energy": triples_correction(solver)} if triples else {}
    return Outcome(float(solver.e_corr), int(solver.cycles), diagnostics), determinants


def has_excitations(occupations: Array) -> bool:
    """Whether any electron of a determinant, as [spin, orbital], has an orbital to move to."""
    return bool(occupations.sum(axis=1) @ (1 - occupations).sum(axis=1))


def _replacements(
    t1: Sequence[Array], t2: Sequence[Array], occupations: Array
) -> Iterator[Replacement]:
    """The largest terms of T + T1 T1 / 2, from PySCF's blocks [i, a] and [i, j, a, b] by spin."""
    bits = [(2 * order + spin).tolist() for spin, order in enumerate(orbital_orders(occupations))]
    filled = [own[: len(singles)] for own, singles in zip(bits, t1, strict=True)]
    empty = [own[len(singles) :] for own, singles in zip(bits, t1, strict=True)]
    for spin, singles in enumerate(t1):
        for value, (i, a) in leading_terms(singles):
            yield Replacement(value, (empty[spin][a],), (filled[spin][i],))
    for (one, other), doubles in zip(SPINS_OF_DOUBLES, t2, strict=True):
        products = np.einsum("ia,jb->ijab", t1[one], t1[other])
        if one == other:  # each excitation is there four times
            coefficients = (doubles + products - products.swapaxes(0, 1)) / 4
        else:
            coefficients = doubles + products
        for value, (i, j, a, b) in leading_terms(coefficients):
            targets = (empty[one][a], empty[other][b])
            sources = (filled[one][i], filled[other][j])
            yield Replacement(value, targets, sources)


def _occupations(determinant: Determinants, orbitals: int) -> Array:
    """[spin, orbital] is 1 where the determinant has an electron. Spin up comes first."""
    (bits,) = determinant
    occupations = np.zeros((2, orbitals))
    for spin in (0, 1):
        for orbital in range(orbitals):
            occupations[spin, orbital] = bits >> (2 * orbital + spin) & 1
    return occupations
