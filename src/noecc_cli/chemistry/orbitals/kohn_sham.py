"""Restricted open-shell Kohn-Sham orbitals of the high-spin state.

Hartree-Fock theory chooses the state, by the rules that hold for all other orbitals, and the
functional then relaxes its orbitals. Nothing but the orbitals leaves this file: the energies and
the Fock matrices of all later steps are those of the true Hamiltonian.
"""

import numpy as np
from pyscf import dft

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.molecule import MeanField
from noecc_cli.chemistry.orbitals.neighbours import aufbau, by_spin
from noecc_cli.chemistry.orbitals.objective import EnergyExpansion, OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import symmetric_optimiser
from noecc_cli.chemistry.orbitals.scf import HighSpinScf, set_tolerances
from noecc_cli.spin.csf import Reference

# The grid gives a slope of up to about this to a rotation that should be free, such as that of a
# pi orbital about its axis. No SCF gets below it then.
_GRID_NOISE = 1e-5  # Eh per radian


class KohnShamEnergy(OrbitalEnergy):
    """The energy of the high-spin determinant under the functional of `field`."""

    def __init__(self, field: MeanField) -> None:
        super().__init__(field, Reference.single("+" * field.mol.spin))

    def __call__(self, orbitals: Array) -> EnergyExpansion:
        """Its `fock` is the mean of the Kohn-Sham matrices F[s] of the two spins.

        With n[s,p] electrons in each orbital, the gradient is 2 sum (n[s,q] - n[s,p]) F[s,p,q].
        """
        field = self._field
        occupation = aufbau(field, orbitals.shape[1])
        density = field.make_rdm1(orbitals, occupation.astype(float))
        potential = field.get_veff(self.mol, density)
        fock = orbitals.T @ (self._bare + np.asarray(potential)) @ orbitals
        fock = np.broadcast_to(fock, (2, *fock.shape[-2:]))  # a closed shell has one for both
        gradient = np.zeros_like(fock[0])
        curvature = np.zeros_like(fock[0])
        for electrons, matrix in zip(by_spin(occupation), fock, strict=True):
            flow = np.subtract.outer(electrons, electrons)
            gradient -= 2 * flow * matrix
            curvature -= 2 * flow * np.subtract.outer(matrix.diagonal(), matrix.diagonal())
        energy = float(field.energy_tot(density, self._bare, potential))
        return EnergyExpansion(energy, gradient, curvature, fock.mean(axis=0), self._reference)


class KohnShamScf(HighSpinScf):
    """It shares the integrals of the `hartree_fock` object, with their X2C and density fitting."""

    def __init__(self, hartree_fock: MeanField, functional: str) -> None:
        mol = hartree_fock.mol
        if mol.symmetry:
            field = dft.rks_symm.ROKS(mol) if mol.spin else dft.rks_symm.RKS(mol)
        else:
            field = dft.roks.ROKS(mol) if mol.spin else dft.rks.RKS(mol)
        field.xc = functional
        field.disp = False  # some functionals bring a dispersion energy, which moves no orbital
        if hasattr(hartree_fock, "with_df"):
            field = field.density_fit(with_df=hartree_fock.with_df)
        hartree_fock.fields.serve(field)
        field.get_hcore = hartree_fock.get_hcore
        field.energy_nuc = hartree_fock.energy_nuc
        set_tolerances(field)
        self.field = field
        self._energy = KohnShamEnergy(field)

    def nearest(self, start: Array) -> Array:
        """The solution with the occupation of `start`, canonical for the Kohn-Sham matrix."""
        energy = self._energy
        best = self._iterate_near(start).orbitals
        orbitals = best if self._is_stationary(best) else self._by_newton(best)
        return energy.canonical(orbitals, (energy.core, energy.active, energy.virtual))

    def _is_stationary(self, orbitals: Array) -> bool:
        if self.field.converged:
            return True
        return bool(np.linalg.norm(np.tril(self._energy(orbitals).gradient)) < _GRID_NOISE)

    def _by_newton(self, start: Array) -> Array:
        orbitals = symmetric_optimiser(self._energy, start).stationary(start)
        if orbitals is None:
            raise OrbitalsNotConverged(
                f"the Kohn-Sham orbitals of {self.field.xc} did not converge; try a functional "
                "with more exact exchange, such as pbe0 or bhandhlyp, or other orbitals"
            )
        return orbitals
