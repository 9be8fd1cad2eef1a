"""The estimate of the correlation energy, against PySCF's UMP2."""

import numpy as np
import pytest
from pyscf import mp, scf
from samples import CH2, WATER, molecule

from noecc_cli.chemistry.orbitals.second_order import second_order_energy
from noecc_cli.chemistry.repulsion.exact_fields import ExactFields
from noecc_cli.machine.workspace import Workspace


def by_pyscf(field):
    """UMP2 in orbitals that are canonical for each spin, and the single excitations."""
    unrestricted = scf.addons.convert_to_uhf(field)
    energies, orbitals = unrestricted.canonicalize(unrestricted.mo_coeff, unrestricted.mo_occ)
    unrestricted.mo_energy, unrestricted.mo_coeff = energies, orbitals
    unrestricted.converged = True
    singles = 0
    for count, levels, spin, fock in zip(
        field.mol.nelec, energies, orbitals, unrestricted.get_fock(), strict=True
    ):
        coupling = spin[:, :count].T @ fock @ spin[:, count:]
        singles += np.sum(coupling**2 / np.subtract.outer(levels[:count], levels[count:]))
    return singles + mp.UMP2(unrestricted).run().e_corr


@pytest.mark.parametrize(("job", "unpaired"), [(WATER, 0), (CH2, 2)], ids=["water", "methylene"])
@pytest.mark.parametrize("integrals", ["exact", "in batches", "fitted"])
def test_it_is_rmp2(job, unpaired, integrals):
    field = scf.ROHF(molecule(job, spin=unpaired))
    if integrals == "fitted":
        field = field.density_fit("cc-pvdz-ri")
    field.run(conv_tol=1e-11)
    expected = by_pyscf(field)
    if integrals != "fitted":
        ExactFields(field.mol, Workspace()).serve(field)
    if integrals == "in batches":
        field.max_memory = 0.25
    assert second_order_energy(field, field.mo_coeff) == pytest.approx(expected, abs=1e-9)


def test_one_electron_has_none():
    field = scf.rohf.ROHF(molecule({"geometry": "H", "basis": "6-31G"}, spin=1)).run(conv_tol=1e-14)
    ExactFields(field.mol, Workspace()).serve(field)
    assert second_order_energy(field, field.mo_coeff) == pytest.approx(0, abs=1e-12)
