"""The choice of the virtual orbitals, against second order written out over spin orbitals."""

import numpy as np
import pytest
from models import from_arrays, random_hamiltonian, rotated, whole_repulsion
from scipy.linalg import block_diag
from scipy.stats import ortho_group

from noecc_cli.base.errors import InputError
from noecc_cli.solver.natural_virtuals import kept_occupations, natural_virtuals
from noecc_cli.solver.system import System
from noecc_cli.spin.csf import Reference

VIRTUAL = 5


def model(core, active, gap=3.0):
    """Random integrals that obey no Brillouin condition, with a gap between the spaces."""
    reference = Reference.single("+" * active)
    plain = random_hamiltonian(np.random.default_rng(7), reference, core, VIRTUAL)
    levels = np.repeat([-gap, 0, gap], [core, active, VIRTUAL])
    one_body = np.diag(levels) + plain.one_body / 3
    return from_arrays(0.0, one_body, whole_repulsion(plain) / 5, plain.electrons), reference


def slow_second_order(hamiltonian, core, active):
    """The energy, and the density over the virtual orbitals."""
    size = hamiltonian.orbitals
    up_and_down = np.eye(2)
    coulomb = np.kron(
        np.einsum("pq,rs->pqrs", up_and_down, up_and_down), whole_repulsion(hamiltonian)
    )
    g = coulomb.transpose(0, 2, 1, 3) - coulomb.transpose(0, 2, 3, 1)
    filled = np.concatenate([np.arange(size) < core + active, np.arange(size) < core])
    fock = np.kron(up_and_down, hamiltonian.one_body) + np.einsum("piqi,i->pq", g, filled)

    hole_energies, holes = np.linalg.eigh(fock[filled][:, filled])
    energies, particles = np.linalg.eigh(fock[~filled][:, ~filled])
    o, v = np.eye(2 * size)[:, filled] @ holes, np.eye(2 * size)[:, ~filled] @ particles
    gaps = hole_energies[:, None] - energies
    f = o.T @ fock @ v
    g = np.einsum("pqrs,pi,qj,ra,sb->ijab", g, o, o, v, v, optimize=True)
    t1, t2 = f / gaps, g / (gaps[:, None, :, None] + gaps[None, :, None, :])

    density = v @ (t1.T @ t1 + np.einsum("ijac,ijbc->ab", t2, t2) / 2) @ v.T
    summed = density[:size, :size] + density[size:, size:]
    return np.vdot(t1, f) + np.vdot(t2, g) / 4, summed[core + active :, core + active :]


@pytest.mark.parametrize(("core", "active"), [(2, 0), (2, 1), (0, 2), (1, 3)])
def test_the_kept_space_and_the_correction_are_those_of_spin_orbital_theory(core, active):
    hamiltonian, reference = model(core, active)
    whole, density = slow_second_order(hamiltonian, core, active)
    occupations, orbitals = np.linalg.eigh(density)
    wanted = orbitals[:, 2:]
    smaller = rotated(hamiltonian, block_diag(np.eye(core + active), wanted))
    within, _ = slow_second_order(smaller, core, active)

    system = System(hamiltonian, reference)
    found = natural_virtuals(system, threshold=occupations[1:3].mean())
    kept = found.rotation[:, : found.kept]
    np.testing.assert_allclose(kept @ kept.T, wanted @ wanted.T, atol=1e-9)
    assert found.correction == pytest.approx(whole - within, abs=1e-12)
    fock = system.averaged_fock[-VIRTUAL:, -VIRTUAL:]
    np.testing.assert_allclose(kept.T @ fock @ kept, np.diag(found.energies[:3]), atol=1e-12)


def test_rotations_within_the_spaces_change_nothing():
    hamiltonian, reference = model(2, 2)
    turns = [ortho_group.rvs(size, random_state=size) for size in (2, 2, VIRTUAL)]
    threshold = np.linalg.eigvalsh(slow_second_order(hamiltonian, 2, 2)[1])[1:3].mean()
    plain, turned = (
        natural_virtuals(System(each, reference), threshold)
        for each in (hamiltonian, rotated(hamiltonian, block_diag(*turns)))
    )
    assert turned.kept == plain.kept == 3
    assert turned.correction == pytest.approx(plain.correction, abs=1e-12)
    np.testing.assert_allclose(turned.energies, plain.energies, atol=1e-9)


def test_a_threshold_within_a_degenerate_set_keeps_all_of_it():
    occupations = np.array([1e-6, 1e-4 - 1e-12, 1e-4 + 1e-12, 1e-4, 1e-2])
    assert kept_occupations(occupations, 1e-4).tolist() == [False, True, True, True, True]


def test_a_determinant_without_a_gap_is_refused():
    with pytest.raises(InputError, match="remove this key"):
        natural_virtuals(System(*model(2, 1, gap=0.0)), 1e-4)
