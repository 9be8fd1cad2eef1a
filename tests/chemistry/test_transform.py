import numpy as np
import pytest
from models import OnDisk, whole_repulsion
from pyscf import ao2mo, gto, scf

from noecc_cli.chemistry import transform
from noecc_cli.integrals.repulsion import OccupiedRepulsion
from noecc_cli.machine.workspace import budget_for


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("cartesian", [True, False])
def test_the_transformation_in_many_passes_against_pyscf(monkeypatch, stored, cartesian):
    mol = gto.M(atom="O 0 0 0; H 0 0.2 1; H 0.9 0 -0.3", basis="cc-pVDZ", cart=cartesian, verbose=0)
    field = scf.RHF(mol).run()
    expected = ao2mo.restore(1, ao2mo.full(mol, field.mo_coeff[:, 1:]), mol.nao - 1)
    if not stored:
        field._eri = None
        field.max_memory = 0
    monkeypatch.setattr(transform, "_BLOCK", 3000)
    ours = transform.transform(field, field.mo_coeff, 1, OnDisk(budget_for(1_200_000)))
    assert (field._eri is not None) == stored
    np.testing.assert_allclose(whole_repulsion(ours), expected, atol=1e-11)

    occupied = OccupiedRepulsion(ours.two_body, 4, OnDisk(budget_for(320_000)))
    everything = slice(None)
    block = occupied.block(slice(0, 4), everything, everything, everything)
    np.testing.assert_allclose(block, expected[:4].transpose(0, 2, 1, 3), atol=1e-11)
