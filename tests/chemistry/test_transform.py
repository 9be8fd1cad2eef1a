"""The integrals in symmetry blocks, and all that is made from them, against PySCF's whole ones."""

from functools import cache

import numpy as np
import pytest
from models import OnDisk, whole_repulsion
from pyscf import ao2mo, gto, scf

from noecc_cli.chemistry.repulsion.exact_fields import ExactFields
from noecc_cli.chemistry.repulsion.fitted_fields import FittedFields
from noecc_cli.chemistry.transform import transform
from noecc_cli.integrals.occupied import OccupiedRepulsion
from noecc_cli.machine.workspace import Workspace, budget_for

pytestmark = pytest.mark.usefixtures("narrow_panels")

WATER = "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"
# The arguments of a molecule, and the number of blocks that its integrals must have.
MOLECULES = {
    "no symmetry": ({"atom": "O 0 0 0; H 0 0.2 1; H 0.9 0 -0.3", "symmetry": False}, 1),
    "cartesian": ({"atom": WATER, "cart": True}, 4),
    "askew": ({"atom": "O 0.1 0.2 0.3; H 0.7 0.9 0.6; H -0.6 0.8 0.6"}, 4),
    "nearly symmetric": ({"atom": WATER + "0001"}, 1),
    "D2h": ({"atom": "N 0 0 0.55; N 0 0 -0.55", "symmetry": "D2h"}, 8),
    "orbits of four": (
        {"atom": "H 1 0.6 0; H 1 -0.6 0; H -1 0.6 0; H -1 -0.6 0; C 0 0 0", "symmetry": "D2h"},
        8,
    ),
}


@cache
def converged(name):
    keys = {"basis": "cc-pVDZ", "symmetry": True, "verbose": 0} | MOLECULES[name][0]
    return scf.RHF(gto.M(**keys)).run()


def assert_transformed(field, orbitals, workspace):
    """Gives the number of blocks."""
    expected = ao2mo.restore(1, ao2mo.full(field.mol, orbitals[:, 1:]), orbitals.shape[1] - 1)
    ours = transform(field, orbitals, 1, workspace)
    np.testing.assert_allclose(whole_repulsion(ours), expected, atol=1e-10)
    everything = slice(None)
    for others in (3 * [everything], [slice(2, 9), slice(3, 5), slice(4, None)]):
        where = (slice(0, 4), *others)
        block = OccupiedRepulsion.of(ours.two_body, 4, workspace).block(*where)
        np.testing.assert_allclose(block, expected.transpose(0, 2, 1, 3)[where], atol=1e-10)
    return ours.two_body.blocks.order


@pytest.mark.parametrize("name", MOLECULES)
def test_the_transformation_on_disk(name):
    field = converged(name)
    blocks = assert_transformed(scf.RHF(field.mol), field.mo_coeff, OnDisk(budget_for(3_000_000)))
    assert blocks == MOLECULES[name][1]


def test_a_callers_own_integrals_are_used_and_left_to_it():
    field = converged("no symmetry")
    assert_transformed(field, field.mo_coeff, Workspace())
    assert field._eri is not None
    assert not hasattr(field, "fields")


def test_orbitals_that_mix_two_irreps_keep_the_blocks_of_a_subgroup():
    field = converged("D2h")
    orbitals = field.mo_coeff.copy()
    orbitals[:, 2:4] = orbitals[:, 2:4] @ [[0.6, 0.8], [-0.8, 0.6]]  # the 2s of each atom
    assert assert_transformed(scf.RHF(field.mol), orbitals, Workspace()) == 4


@pytest.mark.parametrize("name", MOLECULES)
@pytest.mark.parametrize("fitted", [False, True], ids=["exact", "fitted"])
def test_coulomb_and_exchange_of_densities_with_and_without_the_symmetry(name, fitted):
    field = converged(name)
    ours, theirs = (
        scf.RHF(field.mol).density_fit() if fitted else scf.RHF(field.mol) for _ in "12"
    )
    workspace = OnDisk()
    fields = FittedFields(ours.with_df, workspace) if fitted else ExactFields(field.mol, workspace)
    fields.serve(ours)
    noise = np.random.default_rng(0).normal(size=(2, *field.mo_coeff.shape))
    for density in (field.make_rdm1(), noise + noise.transpose(0, 2, 1)):
        expected = theirs.get_jk(field.mol, density)
        np.testing.assert_allclose(ours.get_jk(field.mol, density), expected, atol=1e-10)


def test_an_scf_with_no_room_on_disk_stores_no_integrals(tmp_path):
    field = converged("askew")
    fields = ExactFields(field.mol, Workspace(budget_for(100_000), tmp_path / "absent"))
    fields.serve(ours := scf.RHF(field.mol))
    assert ours.kernel() == pytest.approx(field.e_tot, abs=1e-9)
    spaces = 4 * (field.mo_coeff[:, :3],)
    expected = ao2mo.general(field.mol, spaces, compact=False)
    np.testing.assert_allclose(fields.over_orbitals(spaces), expected, atol=1e-11)


def test_integrals_over_four_sets_of_orbitals():
    mol = converged("askew").mol
    rng = np.random.default_rng(0)
    spaces = tuple(rng.normal(size=(mol.nao, count)) for count in (2, 3, 4, 5))
    ours = ExactFields(mol, Workspace()).over_orbitals(spaces)
    np.testing.assert_allclose(ours, ao2mo.general(mol, spaces, compact=False), atol=1e-9)
