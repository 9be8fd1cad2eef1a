r"""The unknowns c of equation (21) of docs/theory.md, T|0> = sum c_mu |mu>, as one flat vector.

The classes of `classes.py` follow one another, here named by their holes and particles. One that
has no states takes no room. A class holds its channels in turn, and in a channel the state mu runs
fastest:

    | 0,0 | 0,1 | 0,2 | 1,0 | 1,1 |   1,2   | 2,0 |  2,1  |             2,2             |
       |                         /           \                 most of the vector
       |       | symmetric            | antisymmetric       |
       |       | [a >= b, i, mu]      | [a > b, i, mu]      |
       |
       the purely active class, whose last element is along |0> itself

The errors e are laid out alike. The amplitudes are a fixed linear function of the unknowns, set by
the redundancy rule, and under `high-spin` a constant besides. No step of the solver can therefore
move them along a redundant direction, whatever its settings.

Where an exchanged pair is one orbital twice, and in the class 2,2, an unknown is c_mu times
sqrt(2) or 2. Its error has the same factor, so the step (24) holds as it stands.
"""

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.equations.method import Method
from noecc_cli.solver.classes import CLASSES
from noecc_cli.solver.frame import SemicanonicalFrame
from noecc_cli.solver.layout import ChannelMatrix, ClassLayout, UnknownsLayout
from noecc_cli.solver.pairs import PairLayout
from noecc_cli.solver.system import Excitations, System
from noecc_cli.tensors.blocks import NOISE


class AmplitudeSpace:
    """The linear maps between the flat vector and whole arrays of singles and doubles.

    The arrays are over the system's own orbitals; the vector refers to semicanonical ones.

    Attributes:
        size: The length of the vector.
        active: Where the purely active class lies in it.
        active_amplitudes: [amplitude, unknown]; takes that class to its t1 and t2, flattened.
    """

    def __init__(self, system: System, method: Method, cutoff: float = NOISE) -> None:
        """`cutoff` is as `ExcitationClass.channels` takes it."""
        self.system = system
        self.cutoff = cutoff
        self._frame = SemicanonicalFrame(system)
        self._layouts: list[tuple[slice, UnknownsLayout]] = []
        # For t1 and for t2: places in the flattened array, and what is added there.
        self._offsets: list[tuple[Integers, Array]] = []
        self.size = 0
        self.active = slice(0, 0)
        self.active_amplitudes: Array = np.zeros((0, 0))
        for kind in CLASSES:
            if any(system.sizes[space] == 0 for space in kind.external):
                continue
            channels = kind.channels(system, method, cutoff)
            if not channels:
                continue
            if kind.holes == kind.particles == 2:
                where = self._append(PairLayout(system, channels))
            else:
                where = self._append(ClassLayout(system, kind, method.singles, channels))
            if kind.purely_active:
                self.active = where
                self.active_amplitudes = channels[0].amplitudes

    @property
    def along_reference(self) -> slice:
        """Where the element along |0> lies. It is empty if T cannot give |0> back."""
        return slice(max(self.active.start, self.active.stop - 1), self.active.stop)

    def amplitudes(self, vector: Array) -> Excitations:
        """The t1 and t2 with T|0> = sum c_mu |mu> that obey the redundancy rule."""
        amplitudes = Excitations(self.system.zeros(1), self.system.zeros(2))
        for where, layout in self._layouts:
            layout.scatter(vector[where], amplitudes)
        amplitudes = self._frame.leave(amplitudes)
        for array, (places, values) in zip(amplitudes, self._offsets, strict=False):
            array.flat[places] += values
        return amplitudes

    def unknowns(self, amplitudes: Excitations) -> Array:
        """The c_mu = <mu|T|0> of any t1 and t2. For those that obey the rule, their inverse."""
        return self._gather(amplitudes, lambda channel: channel.overlaps)

    def measure_from(self, origin: Excitations) -> None:
        """From now on, apply the rule to T less these amplitudes: equation (26) of docs/theory.md.

        The unknowns keep their meaning. So all that changes is that the amplitudes gain the part of
        `origin` that annihilates |0>.
        """
        self._offsets = []
        silent = self.amplitudes(self.unknowns(origin))
        for reached, whole in zip(silent, origin, strict=True):
            np.subtract(whole, reached, out=reached)
        silent.doubles[self.system.block("vvcc")] = 0  # never redundant, and most of the array
        for array in silent:
            places = np.flatnonzero(array)
            self._offsets.append((places, array.flat[places]))

    def project(self, residuals: Excitations) -> Array:
        """R_mu for each basis state, from R_I with <I| = <0|E_I^+ for each excitation operator."""
        return self._gather(residuals, lambda channel: channel.projector)

    def excitation_energies(self) -> Array:
        """The gaps of equation (23), in Eh: the diagonal of Dyall's Hamiltonian, above |0>."""
        gaps = np.empty(self.size)
        for where, layout in self._layouts:
            layout.fill_gaps(self._frame.core_energies, self._frame.virtual_energies, gaps[where])
        return gaps

    def weights(self) -> Array:
        """The w for which sum w c e = t1 . R1 + t2 . R2 / 2, with t from c and e from any R."""
        weights = np.empty(self.size)
        for where, layout in self._layouts:
            layout.fill_weights(weights[where])
        return weights

    def _append(self, layout: UnknownsLayout) -> slice:
        where = slice(self.size, self.size + layout.size)
        self._layouts.append((where, layout))
        self.size = where.stop
        return where

    def _gather(self, arrays: Excitations, matrix: ChannelMatrix) -> Array:
        semicanonical = self._frame.enter(arrays)
        vector = np.empty(self.size)
        for where, layout in self._layouts:
            layout.gather(semicanonical, matrix, vector[where])
        return vector
