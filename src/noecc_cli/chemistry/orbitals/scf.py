"""Restricted open-shell Hartree-Fock orbitals of the high-spin state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyscf import scf

from noecc_cli.base.arrays import Array
from noecc_cli.base.errors import OrbitalsNotConverged
from noecc_cli.chemistry.molecule import Mole
from noecc_cli.chemistry.orbitals.character import same_symmetry
from noecc_cli.chemistry.orbitals.objective import OrbitalEnergy
from noecc_cli.chemistry.orbitals.optimise import Optimiser
from noecc_cli.spin.csf import Reference

MAX_CYCLES = 60

_SADDLES_FOLLOWED = 5
_KICK = 0.2  # radians


class HighSpin:
    """Orbitals come as doubly occupied, open, then empty; each canonical and in order of energy."""

    def __init__(
        self, mol: Mole, x2c: bool, occupation: Mapping[str, tuple[int, int]], auxiliary: Any = None
    ) -> None:
        # Not scf.ROHF(), which for one electron gives a class that ignores the occupation asked for.
        module = (
            (scf.hf_symm.ROHF, scf.hf_symm.RHF) if mol.symmetry else (scf.rohf.ROHF, scf.hf.RHF)
        )
        field = module[not mol.spin](mol)
        field = field.sfx2c1e() if x2c else field
        self.field = field = field.density_fit(auxiliary) if auxiliary else field
        field.chkfile, field.max_cycle, field.diis_space, field.conv_check = (
            None,
            MAX_CYCLES,
            12,
            False,
        )
        field.conv_tol, field.conv_tol_grad = 1e-9, 5e-9
        if occupation:
            field.irrep_nelec = {
                name: pair if mol.spin else sum(pair) for name, pair in occupation.items()
            }
        self._energy = OrbitalEnergy(field, Reference.single("+" * mol.spin))

    def lowest(self) -> Array:
        """By DIIS; where that fails, downhill from its best point and then by Newton's method."""
        orbitals = self._iterate(None)
        return self._polish(
            orbitals if self.field.converged else self._optimiser(orbitals).downhill(orbitals)
        )

    def nearest(self, start: Array) -> Array:
        """The solution with the occupation of `start`, held by maximum overlap with it."""
        energy, dual = self._energy, self.field.get_ovlp() @ start
        numbers = np.zeros(start.shape[1])
        numbers[energy.core], numbers[energy.active] = 2, 1

        def occupy(_: Array, orbitals: Array) -> Array:
            weights, result = (dual.T @ np.asarray(orbitals)) ** 2, np.zeros_like(numbers)
            occupied = np.argsort(-weights[numbers > 0].sum(axis=0))[: energy.active.stop]
            result[occupied] = 2
            result[
                occupied[
                    np.argsort(-weights[energy.active][:, occupied].sum(axis=0))[
                        : self.field.mol.spin
                    ]
                ]
            ] = 1
            return result

        self.field.get_occ = occupy
        try:
            orbitals = self._iterate(self.field.make_rdm1(start, numbers))
        finally:
            del self.field.get_occ
        return self._polish(orbitals if self.field.converged else start)

    def is_saddle(self, orbitals: Array) -> bool:
        """For real rotations that keep the spin, whether or not they keep the point group."""
        pairs = self._energy.independent_pairs(orbitals.shape[1])
        return Optimiser(self._energy, pairs).descent(orbitals) is not None

    def follow_saddles(self, orbitals: Array) -> Array:
        """Down to a minimum within the point group."""
        for _ in range(_SADDLES_FOLLOWED):
            optimiser = self._optimiser(orbitals)
            if (direction := optimiser.descent(orbitals)) is None:
                break
            orbitals = self._polish(
                optimiser.downhill(optimiser.rotated(orbitals, _KICK * direction))
            )
        return orbitals

    def _iterate(self, density: Array | None) -> Array:
        """The converged orbitals, or else those of the cycle with the least energy."""
        cycles: list[tuple[float, Array]] = []

        def keep_best(cycle: dict[str, Any]) -> None:
            orbitals = np.asarray(cycle["mo_coeff"])[:, np.argsort(-cycle["mo_occ"], kind="stable")]
            if cycle["scf_conv"] or not cycles or cycle["e_tot"] < cycles[0][0] + 1e-10:
                cycles[:] = [(cycle["e_tot"], orbitals)]

        self.field.callback = keep_best
        try:
            self.field.kernel(density)
        except np.linalg.LinAlgError:  # a singular DIIS matrix
            self.field.converged = False
        return cycles[0][1]

    def _optimiser(self, orbitals: Array) -> Optimiser:
        pairs = self._energy.independent_pairs(orbitals.shape[1])
        return Optimiser(self._energy, pairs * same_symmetry(self.field.mol, orbitals))

    def _polish(self, start: Array) -> Array:
        orbitals, energy = self._optimiser(start).stationary(start), self._energy
        if orbitals is None:
            raise OrbitalsNotConverged(
                "the ROHF orbitals did not converge; check the geometry, charge and coupling, or fix the "
                "electrons with 'occupation'"
            )
        return energy.canonical(orbitals, (energy.core, energy.active, energy.virtual))
