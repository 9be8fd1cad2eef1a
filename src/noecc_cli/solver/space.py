"""The unknowns: the components of T|0> in an orthonormal basis, as one flat vector.

The amplitudes are a fixed linear function of these, set by the redundancy rule. No step of the solver can
therefore move them along a redundant direction, whatever its settings.
"""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from noecc_cli.base.arrays import Array, Integers
from noecc_cli.equations.method import Method
from noecc_cli.solver.classes import CLASSES, Channel, ExcitationClass
from noecc_cli.solver.frame import SemicanonicalFrame
from noecc_cli.solver.pairs import PairClass
from noecc_cli.solver.system import VIRTUAL, Excitations, System
from noecc_cli.wick.names import ACTIVE, CORE


class _Segment(NamedTuple):
    channel: Channel
    where: slice  # in the flat vector
    pairs: tuple[Integers, Integers]  # the values of the exchanged pair that are stored


class _Layout(NamedTuple):
    kind: ExcitationClass
    blocks: list[str]
    external_shape: tuple[int, ...]
    segments: list[_Segment]


class AmplitudeSpace:
    def __init__(self, system: System, method: Method) -> None:
        self._system = system
        self._frame = SemicanonicalFrame(system)
        self._layouts: list[_Layout] = []
        self.size = 0
        self.active = slice(
            0, 0
        )  # the purely active class; its last element is along the reference
        self.active_amplitudes: Array = np.zeros((0, 0))
        self._pairs: PairClass | None = None  # at the end of the vector
        for kind in CLASSES:
            shape = tuple(system.sizes[space] for space in kind.external)
            channels = kind.channels(system, method) if all(shape) else []
            if channels and kind.holes == kind.particles == 2:
                self._pairs = PairClass(system, channels)
                self.size += self._pairs.size
            elif channels:
                segments = [self._allocate(channel, shape) for channel in channels]
                self._layouts.append(_Layout(kind, kind.blocks(method.singles), shape, segments))
                if kind.purely_active:
                    self.active, self.active_amplitudes = segments[0].where, channels[0].amplitudes

    def _allocate(self, channel: Channel, shape: tuple[int, ...]) -> _Segment:
        high, low = np.tril_indices(shape[0] if channel.sign else 0, 0 if channel.sign > 0 else -1)
        count = len(high) * prod(shape[2:]) if channel.sign else prod(shape)
        start, self.size = self.size, self.size + count * len(channel.energies)
        return _Segment(channel, slice(start, self.size), (high, low))

    def excitation_energies(self) -> Array:
        """The diagonal of Dyall's Hamiltonian, above the reference."""
        core, virtual = self._frame.core_energies, self._frame.virtual_energies
        result = np.empty(self.size)
        for layout in self._layouts:
            external = np.zeros(())
            for space in layout.kind.external:
                external = np.add.outer(external, {CORE: -core, VIRTUAL: virtual}[space])
            for channel, where, pairs in layout.segments:
                result[where] = np.add.outer(
                    external[pairs] if channel.sign else external, channel.energies
                ).ravel()
        if self._pairs:
            result[-self._pairs.size :] = self._pairs.excitation_energies(core, virtual)
        return result

    def project(self, residuals: Excitations) -> Array:
        """<I|...> for each basis state, from <0|E^+ ...> for each excitation operator."""
        return self._gather(residuals, lambda channel: channel.projector)

    def unknowns(self, amplitudes: Excitations) -> Array:
        """The inverse of `amplitudes`."""
        return self._gather(
            amplitudes, lambda channel: np.asarray(np.linalg.pinv(channel.amplitudes).T, float)
        )

    def _gather(self, excitations: Excitations, matrix: Callable[[Channel], Array]) -> Array:
        arrays = self._frame.enter(excitations)
        result = np.empty(self.size)
        for layout in self._layouts:
            views = [self._view(arrays, layout.kind, block) for block in layout.blocks]
            values = np.concatenate(
                [view.reshape(*layout.external_shape, -1) for view in views], axis=-1
            )
            for channel, where, (high, low) in layout.segments:
                part = (
                    (values[high, low] + channel.sign * values[low, high]) / 2
                    if channel.sign
                    else values
                )
                result[where] = np.dot(part.reshape(-1, values.shape[-1]), matrix(channel)).ravel()
        if pairs := self._pairs:
            pairs.gather(
                arrays.doubles,
                [matrix(channel).item() for channel in pairs.channels],
                result[-pairs.size :],
            )
        return result

    def amplitudes(self, vector: Array) -> Excitations:
        system = self._system
        result = Excitations(system.zeros(1), system.zeros(2))
        for layout in self._layouts:
            width = len(layout.segments[0].channel.amplitudes)
            values = np.zeros((*layout.external_shape, width))
            for channel, where, (high, low) in layout.segments:
                part = np.dot(
                    vector[where].reshape(-1, len(channel.energies)), channel.amplitudes.T
                )
                if not channel.sign:
                    values = part.reshape(values.shape)
                    continue
                part = part.reshape(len(high), *values.shape[2:])
                straight = values[high, low] + part
                values[low, high] += channel.sign * part
                values[high, low] = straight
            start = 0
            for block in layout.blocks:
                view = self._view(result, layout.kind, block)
                stop = start + system.sizes[ACTIVE] ** block.count(ACTIVE)
                view[...] = values[..., start:stop].reshape(view.shape)
                start = stop
                if len(block) == 4 and (mirror := block[1::-1] + block[:1:-1]) != block:
                    result.doubles[system.block(mirror)] = result.doubles[
                        system.block(block)
                    ].transpose(1, 0, 3, 2)
        if self._pairs:
            self._pairs.scatter(vector[-self._pairs.size :], result.doubles)
        return self._frame.leave(result)

    def _view(self, arrays: Excitations, kind: ExcitationClass, block: str) -> Array:
        """A block with its core and virtual axes in the class's order, then its active ones."""
        axes = sorted(
            range(len(block)), key=lambda axis: (kind.external + ACTIVE).index(block[axis])
        )
        return arrays[len(block) // 2 - 1][self._system.block(block)].transpose(axes)
