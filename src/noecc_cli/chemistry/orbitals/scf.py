"""Restricted open-shell Hartree-Fock orbitals of the high-spin state."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pyscf import lib, scf

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.electric_field import ElectricField, add_field
from noecc_cli.chemistry.molecule import MeanField, Mole
from noecc_cli.chemistry.orbitals.guess import starting_density
from noecc_cli.chemistry.orbitals.neighbours import aufbau
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser, symmetric_optimiser
from noecc_cli.chemistry.repulsion.exact_fields import ExactFields
from noecc_cli.chemistry.repulsion.fitted_fields import FittedFields
from noecc_cli.machine.workspace import Workspace
from noecc_cli.spin.csf import Reference

MAX_CYCLES = 60

_DIIS_VECTORS = 12
_ENERGY_TOLERANCE = 1e-9  # Eh
_GRADIENT_TOLERANCE = 5e-9
_SAME_ENERGY = 1e-10  # Eh; of two cycles this close, the later counts as the better
_SADDLES_FOLLOWED = 5
_KICK = 0.2  # radians, away from a saddle point
_ROUGH_CYCLES = 20
_SOFT_ROTATION = 3  # per Eh; at most about this times the squared gradient is left to be gained


class Solution(NamedTuple):
    """A high-spin determinant."""

    energy: float  # Eh
    orbitals: Array  # doubly occupied, open, then empty


class HighSpinScf:
    """The SCF solutions of a molecule, with all its `mol.spin` unpaired electrons spin up.

    Orbitals come as doubly occupied, open, then empty; each canonical and in order of energy. A
    method that returns orbitals raises OrbitalsNotConverged if it finds none.

    `occupation` fixes the (alpha, beta) electrons of the irreps that it names, and `auxiliary` is
    a basis for density fitting. The repulsion integrals are kept in the `workspace`.
    """

    def __init__(
        self,
        mol: Mole,
        x2c: bool,
        occupation: Mapping[str, tuple[int, int]],
        auxiliary: dict[str, Any] | None = None,
        electric_field: ElectricField = (),
        workspace: Workspace | None = None,
    ) -> None:
        field = _plain_field(mol)
        if x2c:
            field = field.sfx2c1e()
        if auxiliary:
            field = field.density_fit(auxiliary)
        # PySCF would make it anew for every energy, which is slow with X2C or a core potential.
        one_body = field.get_hcore()
        field.get_hcore = lambda *_: one_body
        if electric_field:
            add_field(field, electric_field)
        set_tolerances(field)
        if hasattr(field, "with_df"):
            FittedFields(field.with_df, workspace or Workspace()).serve(field)
        else:
            ExactFields(mol, workspace or Workspace()).serve(field)
        if occupation and mol.spin:
            field.irrep_nelec = dict(occupation)
        elif occupation:
            field.irrep_nelec = {name: alpha + beta for name, (alpha, beta) in occupation.items()}
        self.field = field
        self._energy = OrbitalEnergy(field, Reference.single("+" * mol.spin))

    def lowest(self) -> Array:
        """By DIIS; where that fails, downhill from its best cycle and then by Newton's method."""
        orbitals = self._iterate(starting_density(self.field)).orbitals
        if not self.field.converged:
            orbitals = symmetric_optimiser(self._energy, orbitals).downhill(orbitals)
        return self._polish(orbitals)

    def nearest(self, start: Array) -> Array:
        """The solution with the occupation of `start`, held by maximum overlap with it."""
        orbitals = self._iterate_near(start).orbitals
        return self._polish(orbitals if self.field.converged else start)

    def roughly_nearest(self, start: Array, tolerance: Callable[[float], float]) -> Solution:
        """The best of a few cycles towards `nearest`.

        `tolerance` says, for the energy reached, how much lower it may still go unnoticed.
        """

        def is_settled(cycle: dict[str, Any]) -> bool:
            last_step = abs(cycle["e_tot"] - cycle["last_hf_e"])
            left_to_gain = last_step + _SOFT_ROTATION * cycle["norm_gorb"] ** 2
            return bool(left_to_gain < tolerance(cycle["e_tot"]))

        with lib.temporary_env(self.field, max_cycle=_ROUGH_CYCLES, check_convergence=is_settled):
            return self._iterate_near(start)

    def occupation_of(self, orbitals: Array) -> Integers:
        """The electrons in each of a solution's orbitals."""
        return aufbau(self.field, orbitals.shape[1])

    def energy(self, orbitals: Array) -> float:
        """Of the high-spin determinant, in Eh."""
        density = self.field.make_rdm1(orbitals, self.occupation_of(orbitals).astype(float))
        return float(self.field.energy_tot(density))

    def is_saddle(self, orbitals: Array) -> bool:
        """For real rotations that keep the spin, whether or not they keep the point group."""
        pairs = self._energy.independent_pairs(orbitals.shape[1])
        return Optimiser(self._energy, pairs).descent(orbitals) is not None

    def follow_saddles(self, orbitals: Array) -> Array:
        """From a solution down to a minimum within the point group, past a few saddles at most."""
        for _ in range(_SADDLES_FOLLOWED):
            optimiser = symmetric_optimiser(self._energy, orbitals)
            direction = optimiser.descent(orbitals)
            if direction is None:
                break
            kicked = optimiser.rotated(orbitals, _KICK * direction)
            orbitals = self._polish(optimiser.downhill(kicked))
        return orbitals

    def _iterate_near(self, start: Array) -> Solution:
        """`_iterate`, occupying in each cycle the orbitals that overlap those of `start` most."""
        active = self._energy.active
        projector = (self.field.get_ovlp() @ start).T
        start_occupations = self.occupation_of(start).astype(float)

        def occupy(_energies: Array, orbitals: Array) -> Array:
            weights = (projector @ np.asarray(orbitals)) ** 2  # [orbital of start, new orbital]
            occupied_weights = weights[start_occupations > 0].sum(axis=0)
            occupied = np.argsort(-occupied_weights)[: active.stop]
            open_weights = weights[active][:, occupied].sum(axis=0)
            open_shells = occupied[np.argsort(-open_weights)[: self.field.mol.spin]]
            occupations = np.zeros_like(start_occupations)
            occupations[occupied] = 2
            occupations[open_shells] = 1
            return occupations

        self.field.get_occ = occupy
        try:
            return self._iterate(self.field.make_rdm1(start, start_occupations))
        finally:
            del self.field.get_occ

    def _iterate(self, density: Array) -> Solution:
        """PySCF's converged orbitals, or else those of the cycle with the least energy."""
        best: dict[str, Any] = {}

        def keep_best(cycle: dict[str, Any]) -> None:
            if cycle["scf_conv"] or not best or cycle["e_tot"] < best["energy"] + _SAME_ENERGY:
                by_occupation = np.argsort(-cycle["mo_occ"], kind="stable")
                best["energy"] = cycle["e_tot"]
                best["orbitals"] = np.asarray(cycle["mo_coeff"])[:, by_occupation]

        self.field.callback = keep_best
        try:
            self.field.kernel(density)
        except np.linalg.LinAlgError:  # a singular DIIS matrix
            self.field.converged = False
        return Solution(float(best["energy"]), np.asarray(best["orbitals"]))

    def _polish(self, start: Array) -> Array:
        """Converge tightly by Newton's method, and make the orbitals canonical."""
        energy = self._energy
        orbitals = symmetric_optimiser(energy, start).stationary(start)
        if orbitals is None:
            raise OrbitalsNotConverged(
                "the ROHF orbitals did not converge; check the geometry, charge and coupling, or "
                "fix the electrons with 'occupation'"
            )
        return energy.canonical(orbitals, (energy.core, energy.active, energy.virtual))


def set_tolerances(field: MeanField) -> None:
    """Make PySCF's iteration a tight one, which writes no file."""
    field.chkfile = None
    field.max_cycle = MAX_CYCLES
    field.diis_space = _DIIS_VECTORS
    field.conv_check = False
    field.conv_tol = _ENERGY_TOLERANCE
    field.conv_tol_grad = _GRADIENT_TOLERANCE


def _plain_field(mol: Mole) -> MeanField:
    # Not scf.ROHF(), which for one electron gives a class that ignores the occupation asked for.
    if mol.symmetry:
        return scf.hf_symm.ROHF(mol) if mol.spin else scf.hf_symm.RHF(mol)
    return scf.rohf.ROHF(mol) if mol.spin else scf.hf.RHF(mol)
